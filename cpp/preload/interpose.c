// The libc functions that this library intercepts.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../world/sockets.h"
#include "preload.h"

// The next definition of this function, which is normally libc's.
#define REAL(name)                                                                               \
    ({                                                                                           \
        static void* known;                                                                      \
        void* found = __atomic_load_n(&known, __ATOMIC_RELAXED);                                 \
        if (!found) __atomic_store_n(&known, found = dlsym(RTLD_NEXT, #name), __ATOMIC_RELAXED); \
        (__typeof__(&name))found;                                                                \
    })

static struct device* devices;

// As on a device, a forked child cannot use its parent's open of the driver.
static void forget_devices(void) {
    devices = NULL;
    tap_forget();
}

static void start_once(void) {
    find_world();
    pthread_atfork(NULL, NULL, forget_devices);
}

// Another library's constructor may open the driver before this one's has run.
__attribute__((constructor)) static void start(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_once);
}

static struct device* first_device(void) { return __atomic_load_n(&devices, __ATOMIC_ACQUIRE); }

static struct device* find_device(int descriptor) {
    struct device* device = first_device();
    struct stat64 status;
    if (!device || descriptor < 0 || fstat64(descriptor, &status) < 0) return NULL;
    while (device && (device->inode != status.st_ino || device->filesystem != status.st_dev)) {
        device = device->next;
    }
    return device;
}

static bool starts_with(const char* text, const char* prefix) {
    return text && strncmp(text, prefix, strlen(prefix)) == 0;
}

EXPORT bool aidl_interop_is_strict(void) { return start(), world_has("-strict-"); }

// ProcessState::isVndservicemanagerEnabled looks for this file, and logs an error if it is missing.
static bool is_vndservicemanager(const char* path) {
    return path && strcmp(path, "/vendor/bin/vndservicemanager") == 0 && (start(), world_has("-vndbinder-"));
}

// These files tell libbinder and rsbinder what the host's kernel supports
// (ProcessState::isDriverFeatureEnabled). The embedded driver has none of those features, so its worlds must
// not see them. Sets `errno` if the path is hidden.
static bool is_hidden(const char* path) {
    if (!starts_with(path, "/dev/binderfs/features")) return false;
    start();
    return is_world_embedded() && (errno = ENOENT);
}

static int open_driver(bool is_vndbinder, int flags) {
    struct device* device;
    int descriptor = open_device(is_vndbinder, flags, &device);
    if (descriptor < 0) return -1;
    if (device->is_embedded) {
        make_spare_links(device, descriptor);
        fchmod(descriptor, is_vndbinder ? UNUSED_VNDBINDER : UNUSED_BINDER);
    }
    device->next = first_device();
    while (!__atomic_compare_exchange_n(&devices, &device->next, device, true, __ATOMIC_RELEASE,
                                        __ATOMIC_ACQUIRE)) {
    }
    return descriptor;
}

static enum world_file file_at(const char* path) {
    return starts_with(path, "/dev/") ? (start(), world_file_at(path)) : NOT_OURS;
}

static int open_world_file(enum world_file file, int flags) {
    return file == PROPERTIES ? open_properties() : open_driver(file == VNDBINDER, flags);
}

#define MODE(flags)                                                                                   \
    ({                                                                                                \
        va_list rest;                                                                                 \
        va_start(rest, flags);                                                                        \
        mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0; \
        va_end(rest);                                                                                 \
        mode;                                                                                         \
    })

static int open_path(const char* path, int flags, mode_t mode) {
    if (is_hidden(path)) return -1;
    enum world_file file = file_at(path);
    return file ? open_world_file(file, flags) : REAL(open)(path, flags, mode);
}

static int open_path_at(int folder, const char* path, int flags, mode_t mode) {
    if (is_hidden(path)) return -1;
    enum world_file file = file_at(path);
    return file ? open_world_file(file, flags) : REAL(openat)(folder, path, flags, mode);
}

EXPORT int open(const char* path, int flags, ...) { return open_path(path, flags, MODE(flags)); }

EXPORT int openat(int folder, const char* path, int flags, ...) {
    return open_path_at(folder, path, flags, MODE(flags));
}

// What _FORTIFY_SOURCE turns `open` into.
EXPORT int __open_2(const char* path, int flags) {
    if (is_hidden(path)) return -1;
    enum world_file file = file_at(path);
    return file ? open_world_file(file, flags) : REAL(__open_2)(path, flags);
}

EXPORT int access(const char* path, int mode) {
    if (is_hidden(path)) return -1;
    return file_at(path) || is_vndservicemanager(path) ? 0 : REAL(access)(path, mode);
}

EXPORT FILE* fopen(const char* path, const char* mode) {
    return is_hidden(path) ? NULL : REAL(fopen)(path, mode);
}

static int write_read(struct device* device, int descriptor, struct binder_write_read* exchange) {
    if (!is_mapped((uintptr_t)exchange, sizeof *exchange) ||
        !is_mapped(exchange->write_buffer, exchange->write_size) ||
        !is_mapped(exchange->read_buffer, exchange->read_size)) {
        return errno = EFAULT, -1;
    }
    if (device->is_embedded && !__atomic_exchange_n(&device->is_used, true, __ATOMIC_RELAXED)) {
        fchmod(descriptor, S_IRWXU);
    }
    tap_commands(commands_in(exchange->write_buffer, exchange->write_consumed, exchange->write_size));
    binder_size_t read_before = exchange->read_consumed;
    int result = device->is_embedded ? embedded_write_read(device, descriptor, exchange)
                                     : REAL(ioctl)(descriptor, BINDER_WRITE_READ, exchange);
    if (result == 0 && exchange->read_consumed <= exchange->read_size) {
        tap_returns(commands_in(exchange->read_buffer, read_before, exchange->read_consumed));
    }
    return result;
}

EXPORT int ioctl(int descriptor, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void* argument = va_arg(rest, void*);
    va_end(rest);
    // The kernel uses only the low 32 bits of the request, and some callers sign-extend it.
    uint32_t command = request;
    struct device* device = _IOC_TYPE(command) == 'b' ? find_device(descriptor) : NULL;
    if (device && command == BINDER_WRITE_READ) return write_read(device, descriptor, argument);
    int result = device && device->is_embedded ? embedded_ioctl(device, descriptor, command, argument)
                                               : REAL(ioctl)(descriptor, request, argument);
    if (device && result == 0 &&
        (command == BINDER_SET_CONTEXT_MGR || command == BINDER_SET_CONTEXT_MGR_EXT)) {
        tap_context_manager();
    }
    return result;
}

static void* map(void* address, size_t size, int protection, int flags, int descriptor, off64_t offset) {
    struct device* device = flags & MAP_ANONYMOUS ? NULL : find_device(descriptor);
    return device && device->is_embedded ? embedded_mmap(device, descriptor, address, size, protection)
                                         : real_mmap(address, size, protection, flags, descriptor, offset);
}

EXPORT void* mmap(void* address, size_t size, int protection, int flags, int descriptor, off_t offset) {
    return map(address, size, protection, flags, descriptor, offset);
}

EXPORT int munmap(void* address, size_t size) { return real_munmap(address, size); }

// Closing any descriptor of the driver wakes the process's threads (binder_flush). This makes the system call
// directly, since `close` may be called after `fork` or in a signal handler, where dlsym is not safe.
EXPORT int close(int descriptor) {
    struct device* device = find_device(descriptor);
    if (device && device->is_embedded) embedded_flush(descriptor);
    return syscall(SYS_close, descriptor);
}

// Whether the driver is readable depends on which threads have polled it (binder_poll), so the broker is told
// about each one.
static void note_poll(int descriptor) {
    struct device* device = find_device(descriptor);
    if (device && device->is_embedded) embedded_poll(device, descriptor);
}

static void note_select(int count, const fd_set* readable) {
    for (int descriptor = 0; readable && first_device() && descriptor < count; descriptor++) {
        if (descriptor < FD_SETSIZE && FD_ISSET(descriptor, readable)) note_poll(descriptor);
    }
}

static void note_polls(const struct pollfd* watched, nfds_t count) {
    for (nfds_t index = 0; first_device() && index < count; index++) note_poll(watched[index].fd);
}

// glibc declares the array write-only, though `poll` has to read it.
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

EXPORT int poll(struct pollfd* watched, nfds_t count, int timeout) {
    note_polls(watched, count);
    return REAL(poll)(watched, count, timeout);
}

EXPORT int ppoll(struct pollfd* watched, nfds_t count, const struct timespec* timeout, const sigset_t* mask) {
    note_polls(watched, count);
    return REAL(ppoll)(watched, count, timeout, mask);
}

// What _FORTIFY_SOURCE turns `poll` and `ppoll` into.
EXPORT int __poll_chk(struct pollfd* watched, nfds_t count, int timeout, size_t size) {
    if (count <= size / sizeof *watched) note_polls(watched, count);
    return REAL(__poll_chk)(watched, count, timeout, size);
}

EXPORT int __ppoll_chk(struct pollfd* watched, nfds_t count, const struct timespec* timeout,
                       const sigset_t* mask, size_t size) {
    if (count <= size / sizeof *watched) note_polls(watched, count);
    return REAL(__ppoll_chk)(watched, count, timeout, mask, size);
}

EXPORT int select(int count, fd_set* readable, fd_set* writable, fd_set* failed, struct timeval* timeout) {
    note_select(count, readable);
    return REAL(select)(count, readable, writable, failed, timeout);
}

EXPORT int pselect(int count, fd_set* readable, fd_set* writable, fd_set* failed,
                   const struct timespec* timeout, const sigset_t* mask) {
    note_select(count, readable);
    return REAL(pselect)(count, readable, writable, failed, timeout, mask);
}

EXPORT int epoll_ctl(int epoll, int operation, int descriptor, struct epoll_event* event) {
    if (operation == EPOLL_CTL_ADD) note_poll(descriptor);
    return REAL(epoll_ctl)(epoll, operation, descriptor, event);
}

// On a 64-bit CPU `O_LARGEFILE` is 0, and these are the same functions as those above.
EXPORT int open64(const char* path, int flags, ...) {
    return open_path(path, flags | O_LARGEFILE, MODE(flags));
}

EXPORT int openat64(int folder, const char* path, int flags, ...) {
    return open_path_at(folder, path, flags | O_LARGEFILE, MODE(flags));
}

EXPORT void* mmap64(void* address, size_t size, int protection, int flags, int descriptor, off64_t offset) {
    return map(address, size, protection, flags, descriptor, offset);
}

EXPORT int __open64_2(const char* path, int flags) { return __open_2(path, flags | O_LARGEFILE); }

EXPORT FILE* fopen64(const char* path, const char* mode) {
    return is_hidden(path) ? NULL : REAL(fopen64)(path, mode);
}
