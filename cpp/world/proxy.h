// An open of the driver that the supervisor uses on a program's behalf. Each of the program's threads has a
// proxy: a thread here that copies the memory of its `ioctl`s, and makes them as the preload would.
#pragma once

#include <pthread.h>

#include "../preload/preload.h"
#include "notification.h"

struct raw_open {
    struct raw_open* next;
    pid_t pid;
    int pidfd;
    struct device* device;
    // The connection to the broker. The program has a copy, so that it can poll it.
    int socket;
    // That of `device->memory`, or 0.
    ino_t buffer_inode;

    // Guards `device->memory`, `buffer_inode` and all that follows.
    pthread_mutex_t lock;
    bool is_handed_over, is_closed;
    // The receive buffer, where the program has mapped it and where the broker takes it to be.
    uint64_t their_buffer;
    uint8_t* own_buffer;
    size_t buffer_size;
    struct proxy* proxies;
};

// Passes a Binder `ioctl` to its thread's proxy, which answers it.
void pass_to_proxy(struct raw_open* open, const notification* call, uid_t euid);

// Ends the open. It is freed when its last proxy has ended.
void close_raw_open(struct raw_open* open);
