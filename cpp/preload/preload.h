// The library that is preloaded into every process of a world. It redirects opens of the Binder device to the
// world's driver, and records each transaction in the tap.
#pragma once

#include <linux/android/binder.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/types.h>

#define EXPORT __attribute__((visibility("default")))

enum { SPARE_LINKS = 2 };

// One open file of the driver. These are never freed, because a process opens the driver only once or twice.
struct device {
    struct device* next;
    // Identifies the open file, from `fstat`. Unlike a descriptor number, this is the same after `dup` and is
    // not reused.
    dev_t filesystem;
    ino64_t inode;
    bool is_embedded;
    // For the embedded driver: a writable view of the receive buffer, and the eventfd that wakes the broker.
    uint8_t* buffer;
    int doorbell;
    // The memory file that holds that buffer, or -1.
    int memory;
    // Whether the process has sent any command through this library.
    bool is_used;
    // Links for threads that start when the process can open no more descriptors. A used one is NULL.
    struct link* spare_links[SPARE_LINKS];
};

// The file modes of a socket that this library has opened as the driver, until it is used. If the process
// then makes a raw system call on it, cpp/world/raw_calls.c knows it by these and takes it over.
enum { UNUSED_BINDER = 01600, UNUSED_VNDBINDER = 01660 };

// The name of a device's memory file, with the inode of its socket.
#define BUFFER_NAME "aidl-interop-buffer-%llu"

// The thread on whose behalf this one uses the driver. It is set only in the supervisor.
struct principal {
    pid_t pid, tid;
    uid_t euid;
};
extern __thread struct principal principal;

// A sequence of `BC_` or `BR_` commands.
struct commands {
    const uint8_t* next;
    const uint8_t* end;
};

// The driver's addresses have 64 bits, in a 32-bit process too.
static inline uint8_t* pointer_to(binder_uintptr_t address) { return (uint8_t*)(uintptr_t)address; }

static inline struct commands commands_in(binder_uintptr_t buffer, binder_size_t from, binder_size_t to) {
    const uint8_t* start = pointer_to(buffer);
    return (struct commands){start + (from < to ? from : to), start + to};
}

// Steps to the next whole command and returns its argument, or NULL at the end.
static inline const uint8_t* next_command(struct commands* commands, uint32_t* command) {
    size_t left = commands->end - commands->next;
    if (left < sizeof *command) return NULL;
    memcpy(command, commands->next, sizeof *command);
    if (left - sizeof *command < _IOC_SIZE(*command)) return NULL;
    const uint8_t* argument = commands->next + sizeof *command;
    commands->next = argument + _IOC_SIZE(*command);
    return argument;
}

static inline bool is_transaction(uint32_t command) {
    return command == BC_TRANSACTION || command == BC_TRANSACTION_SG;
}

static inline bool is_reply(uint32_t command) { return command == BC_REPLY || command == BC_REPLY_SG; }

// join.c. `find_world` comes before the others.
enum world_file { NOT_OURS, BINDER, VNDBINDER, PROPERTIES };
void find_world(void);
bool world_has(const char* word);
bool is_world_embedded(void);
enum world_file world_file_at(const char* path);
// Both return a descriptor, or -1 with `errno` set.
int open_device(bool is_vndbinder, int flags, struct device** opened);
int open_properties(void);

// memory.c. The kernel answers a bad pointer with an error, so this library must not crash on one.
bool is_mapped(binder_uintptr_t address, binder_size_t size);
// Whether the data and the offsets are mapped, and together take at most `largest` bytes.
bool has_readable_payload(const struct binder_transaction_data* transaction, size_t largest);
void* real_mmap(void* address, size_t size, int protection, int flags, int descriptor, off64_t offset);
int real_munmap(void* address, size_t size);

// tap.c
void tap_start(void);
void tap_open(int descriptor, bool is_vndbinder);
void tap_forget(void);
void tap_commands(struct commands commands);
void tap_returns(struct commands returns);
void tap_context_manager(void);
void tap_file_not_taken(int cause);

// embedded.c. These report errors as the system calls that they replace do.
int embedded_ioctl(struct device* device, int descriptor, uint32_t command, void* argument);
int embedded_write_read(struct device* device, int descriptor, struct binder_write_read* exchange);
void* embedded_mmap(struct device* device, int descriptor, void* address, size_t size, int protection);
// Gives the device its memory file, unless it has one.
bool embedded_make_buffer(struct device* device, size_t size);
// Tells the broker that the device is the principal's.
int embedded_hand_over(struct device* device, int descriptor);
void embedded_poll(struct device* device, int descriptor);
void embedded_flush(int descriptor);

// link.c
void make_spare_links(struct device* device, int descriptor);
