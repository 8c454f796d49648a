// One thread's connection to the broker. harness/src/runtime/world/broker/link.rs is the other end.
//
// Most messages go through the mailbox, which is memory that the two share. A message that is large or
// carries descriptors goes through a socket.
#pragma once

#include "../world/sockets.h"
#include "preload.h"

struct link {
    struct link* next;
    struct device* device;
    int socket;
    struct mailbox* mailbox;
    // An unanswered request went through the socket, so later ones have to as well, to stay in order.
    bool must_use_socket;
    // The message being sent or received. It starts with its size.
    uint8_t* bytes;
    size_t size, capacity;
    struct files files;

    // For embedded.c: the flags of the last answer, and the buffer of a reply in it that had no objects.
    uint32_t flags;
    binder_uintptr_t plain_reply;
    bool has_polled;
};

// Returns this thread's link, and creates it on first use. On failure, returns NULL and sets `errno`.
struct link* link_to(struct device* device, int descriptor);

// Appends bytes to the message being built.
void link_put(struct link* link, const void* bytes, size_t size);

// Both return false once the broker has ended. If `can_wait`, the broker is not woken, and reads the request
// when it next wakes.
bool link_send(struct link* link, bool can_wait);
bool link_receive(struct link* link);
