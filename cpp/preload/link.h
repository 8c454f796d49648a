// One thread's line to the broker. harness/src/runtime/world/broker/link.rs is the other end.
//
// Most messages go through memory that the two share. One that is large, or has files, goes on a socket.
#pragma once

#include "../world/sockets.h"
#include "preload.h"

struct link {
    struct link* next;
    struct device* device;
    int socket;
    struct mailbox* mailbox;
    // A request since the last answer went on the socket, and the next must not overtake it.
    bool keeps_to_socket;
    // The message being sent or received. It starts with its size.
    uint8_t* bytes;
    size_t size, capacity;
    struct files files;

    // For embedded.c: the flags of the last answer, and the buffer of a reply in it that had no objects.
    uint32_t flags;
    binder_uintptr_t plain_reply;
    bool has_polled;
};

// This thread's, made at its first use. NULL, with `errno`, if that fails.
struct link* link_to(struct device* device, int descriptor);

// Adds to the message.
void link_put(struct link* link, const void* bytes, size_t size);

// Both are false once the broker has gone. A request that `can_wait` is read when the broker next wakes.
bool link_send(struct link* link, bool can_wait);
bool link_receive(struct link* link);
