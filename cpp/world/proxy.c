#include "proxy.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "sockets.h"

// A larger payload counts as unreadable. The driver takes no more than 4 MB, but the tap records more.
enum { LARGEST_COPIED = 256 << 20 };
// One read returns at most one transaction, and leaves what does not fit for the next.
enum { LARGEST_READ = 4096 };
// How often in a row an answer is taken to have been lost to a signal. See `is_repeat`.
enum { MOST_REPEATS = 3 };
// How often an idle proxy looks whether its thread has ended.
enum { IDLE_NANOSECONDS = 200 * 1000 * 1000 };

struct proxy {
    struct proxy* next;
    struct raw_open* open;
    pid_t tid;
    // These are guarded by the open's lock.
    pthread_cond_t woken;
    notification call;
    uid_t euid;
    bool has_call;
    // Atomic: whether it waits for the driver. `before` does not change meanwhile.
    bool is_in_driver;

    // The last BINDER_WRITE_READ, as it came and as it is to be written back.
    struct binder_write_read before, after;
    int result;
    bool is_answered;
    int repeats;
    // What the driver has returned and the program has yet to get, with this process's pointers.
    uint8_t returns[LARGEST_READ];
    size_t returns_size;
    // How many of the descriptors among those have become the program's.
    size_t files_given;
};

static bool is_delivery(uint32_t command) {
    return command == BR_TRANSACTION || command == BR_TRANSACTION_SEC_CTX || command == BR_REPLY;
}

// Returns the next descriptor's object in a payload of this process's memory, or NULL. `at` starts as 0.
static uint8_t* next_file(const struct binder_transaction_data* transaction, size_t* at) {
    for (binder_size_t offset; *at + sizeof offset <= transaction->offsets_size;) {
        memcpy(&offset, (uint8_t*)transaction->data.ptr.offsets + *at, sizeof offset);
        *at += sizeof offset;
        if (offset > transaction->data_size ||
            transaction->data_size - offset < sizeof(struct binder_fd_object))
            continue;
        uint8_t* object = (uint8_t*)transaction->data.ptr.buffer + offset;
        if (memcmp(object, &(uint32_t){BINDER_TYPE_FD}, sizeof(uint32_t)) == 0) return object;
    }
    return NULL;
}

static int number_in(const uint8_t* object) {
    int number;
    memcpy(&number, object + offsetof(struct binder_fd_object, fd), sizeof number);
    return number;
}

static void set_number(uint8_t* object, int number) {
    memcpy(object + offsetof(struct binder_fd_object, fd), &number, sizeof number);
}

// Returns a copy of the program's memory, or NULL, which the driver refuses as the kernel does a bad pointer.
static void* copy_of(pid_t tid, uint64_t address, uint64_t size) {
    void* copy = size <= LARGEST_COPIED ? malloc(size + 1) : NULL;
    if (copy && read_memory(tid, address, copy, size)) return copy;
    free(copy);
    return NULL;
}

// Makes the pointers in `commands` this process's.
static void copy_payloads(const struct proxy* proxy, struct commands commands) {
    uint32_t command;
    for (uint8_t* argument; (argument = (uint8_t*)next_command(&commands, &command));) {
        if (command == BC_FREE_BUFFER) {
            binder_uintptr_t buffer;
            memcpy(&buffer, argument, sizeof buffer);
            buffer += (uintptr_t)proxy->open->own_buffer - proxy->open->their_buffer;
            memcpy(argument, &buffer, sizeof buffer);
        } else if (is_transaction(command) || is_reply(command)) {
            struct binder_transaction_data sent;
            memcpy(&sent, argument, sizeof sent);
            sent.data.ptr.buffer = (uintptr_t)copy_of(proxy->tid, sent.data.ptr.buffer, sent.data_size);
            sent.data.ptr.offsets = (uintptr_t)copy_of(proxy->tid, sent.data.ptr.offsets, sent.offsets_size);
            memcpy(argument, &sent, sizeof sent);
        }
    }
}

static bool next_sent(struct commands* commands, struct binder_transaction_data* sent) {
    uint32_t command;
    for (const uint8_t* argument; (argument = next_command(commands, &command));) {
        if (is_transaction(command) || is_reply(command)) return memcpy(sent, argument, sizeof *sent), true;
    }
    return false;
}

// Makes the descriptors in `commands` this process's. One that cannot be had is -1, which the driver refuses.
static void take_files(const struct proxy* proxy, struct commands commands, struct files* taken) {
    for (struct binder_transaction_data sent; next_sent(&commands, &sent);) {
        size_t at = 0;
        for (uint8_t* object;
             sent.data.ptr.buffer && sent.data.ptr.offsets && (object = next_file(&sent, &at));) {
            int file = take_file(proxy->open->pidfd, number_in(object));
            if (file >= 0) add_file(taken, file);
            if (file < 0 && errno != EBADF) tap_file_not_taken(errno);
            set_number(object, file);
        }
    }
}

// Carries out the exchange in `proxy->before`. Returns false if its call has ended and nothing was done.
static bool exchange(struct proxy* proxy, const notification* call) {
    const struct binder_write_read* theirs = &proxy->before;
    size_t size =
        theirs->write_size > theirs->write_consumed ? theirs->write_size - theirs->write_consumed : 0;
    size_t room = theirs->read_size > theirs->read_consumed ? theirs->read_size - theirs->read_consumed : 0;
    uint8_t* written = copy_of(proxy->tid, theirs->write_buffer + theirs->write_consumed, size);
    proxy->after = *theirs;
    if (!written) return proxy->result = -EFAULT, true;
    struct commands commands = {written, written + size};
    copy_payloads(proxy, commands);
    bool is_valid = is_waiting(call);
    if (is_valid) {
        // A read that resumes gets no leading BR_NOOP. `read_consumed` tells the driver so.
        size_t resumed = theirs->read_consumed > 0;
        // What an interrupted call has read is returned before anything more.
        room = proxy->returns_size ? 0 : room < LARGEST_READ ? room : LARGEST_READ;
        struct binder_write_read own = {.write_size = size,
                                        .write_buffer = (uintptr_t)written,
                                        .read_size = resumed + room,
                                        .read_consumed = resumed,
                                        .read_buffer = (uintptr_t)proxy->returns - resumed};
        struct files taken = {0};
        tap_commands(commands);
        take_files(proxy, commands, &taken);
        __atomic_store_n(&proxy->is_in_driver, true, __ATOMIC_RELEASE);
        proxy->result = embedded_write_read(proxy->open->device, proxy->open->socket, &own) < 0 ? -errno : 0;
        __atomic_store_n(&proxy->is_in_driver, false, __ATOMIC_RELEASE);
        close_files(&taken);
        proxy->after.write_consumed += own.write_consumed;
        if (room) {
            proxy->returns_size = own.read_consumed - resumed;
            tap_returns((struct commands){proxy->returns, proxy->returns + proxy->returns_size});
        }
    }
    for (struct binder_transaction_data sent; next_sent(&commands, &sent);) {
        free((void*)sent.data.ptr.buffer);
        free((void*)sent.data.ptr.offsets);
    }
    free(written);
    return is_valid;
}

// Makes the descriptors in a received transaction the program's. Returns false if the call has ended.
static bool give_files(struct proxy* proxy, const notification* call, struct binder_transaction_data got) {
    // The broker's addresses are those of the read-only view.
    uintptr_t to_writable = (uintptr_t)proxy->open->device->buffer - (uintptr_t)proxy->open->own_buffer;
    got.data.ptr.buffer += to_writable;
    size_t at = 0, index = 0;
    for (uint8_t* object; (object = next_file(&got, &at)); index++) {
        if (index < proxy->files_given) continue;
        int own = number_in(object), theirs = give_file(call, own, -1, true);
        if (theirs < 0 && !is_waiting(call)) return false;
        close(own);
        set_number(object, theirs);
        proxy->files_given++;
    }
    return true;
}

// Copies the pending returns into `output`, with the program's pointers and descriptors.
static bool translate_returns(struct proxy* proxy, const notification* call, uint8_t* output) {
    memcpy(output, proxy->returns, proxy->returns_size);
    struct commands returns = {output, output + proxy->returns_size};
    uint64_t to_theirs = proxy->open->their_buffer - (uintptr_t)proxy->open->own_buffer;
    uint32_t command;
    for (uint8_t* argument; (argument = (uint8_t*)next_command(&returns, &command));) {
        if (!is_delivery(command)) continue;
        struct binder_transaction_data_secctx got = {0};
        memcpy(&got, argument, _IOC_SIZE(command));
        if (!give_files(proxy, call, got.transaction_data)) return false;
        got.transaction_data.data.ptr.buffer += to_theirs;
        got.transaction_data.data.ptr.offsets += to_theirs;
        got.secctx += to_theirs;
        memcpy(argument, &got, _IOC_SIZE(command));
    }
    return true;
}

static bool is_same(const struct binder_write_read* one, const struct binder_write_read* other) {
    return memcmp(one, other, sizeof *one) == 0;
}

// A signal can restart a call whose answer the kernel has already accepted (seccomp_do_user_notification).
// The call then comes again as it was written back. To read on would leave the thread waiting, with its reply
// unread. A program that does mean to read on loses nothing by a return with no more to read.
static bool is_repeat(struct proxy* proxy, const struct binder_write_read* theirs) {
    return proxy->is_answered && is_same(theirs, &proxy->after) &&
           proxy->after.read_consumed > proxy->before.read_consumed && proxy->repeats++ < MOST_REPEATS;
}

// The driver's work cannot be undone when a signal ends the call. So its outcome is kept, and the call that
// the kernel or the program then makes again gets it.
static void write_read(struct proxy* proxy, const notification* call) {
    uint64_t argument = call->data.args[2];
    struct binder_write_read theirs;
    if (!read_memory(proxy->tid, argument, &theirs, sizeof theirs)) return (void)finish(call, -EFAULT);
    if (!is_waiting(call)) return;
    if (is_repeat(proxy, &theirs)) return (void)finish(call, proxy->result);
    if (proxy->is_answered || !(is_same(&theirs, &proxy->before) || is_same(&theirs, &proxy->after))) {
        proxy->before = theirs;
        proxy->repeats = 0;
        proxy->is_answered = !exchange(proxy, call);
        if (proxy->is_answered) return;
    }
    const struct binder_write_read* before = &proxy->before;
    bool has_room = before->read_size > before->read_consumed &&
                    before->read_size - before->read_consumed >= proxy->returns_size;
    size_t size = has_room ? proxy->returns_size : 0;
    uint8_t output[LARGEST_READ];
    if ((size && !translate_returns(proxy, call, output)) || !is_waiting(call)) return;
    proxy->after.read_consumed = before->read_consumed + size;
    bool is_written = write_memory(proxy->tid, before->read_buffer + before->read_consumed, output, size) &&
                      write_memory(proxy->tid, argument, &proxy->after, sizeof proxy->after);
    proxy->is_answered = finish(call, is_written ? proxy->result : -EFAULT);
    if (proxy->is_answered && size) proxy->returns_size = proxy->files_given = 0;
}

static void control(struct proxy* proxy, const notification* call) {
    uint32_t command = call->data.args[1];
    uint8_t given[_IOC_SIZEMASK + 1], changed[sizeof given];
    size_t size = _IOC_SIZE(command);
    bool is_readable = read_memory(proxy->tid, call->data.args[2], given, size);
    memcpy(changed, given, is_readable ? size : 0);
    int result =
        embedded_ioctl(proxy->open->device, proxy->open->socket, command, is_readable ? changed : NULL);
    if (result < 0) return (void)finish(call, -errno);
    if (is_readable && memcmp(given, changed, size) != 0 && is_waiting(call) &&
        !write_memory(proxy->tid, call->data.args[2], changed, size)) {
        result = -EFAULT;
    }
    finish(call, result);
}

// Tells the broker whose open this is, and of the receive buffer once the program has mapped it.
static bool prepare(struct proxy* proxy) {
    struct raw_open* open = proxy->open;
    pthread_mutex_lock(&open->lock);
    if (!open->is_handed_over) open->is_handed_over = embedded_hand_over(open->device, open->socket) == 0;
    if (!open->own_buffer && open->buffer_inode &&
        find_mapping(proxy->tid, open->buffer_inode, &open->their_buffer, &open->buffer_size)) {
        void* view = embedded_mmap(open->device, open->socket, NULL, open->buffer_size, PROT_READ);
        open->own_buffer = view == MAP_FAILED ? NULL : view;
    }
    bool is_ready = open->is_handed_over;
    pthread_mutex_unlock(&open->lock);
    return is_ready;
}

static void serve(struct proxy* proxy, const notification* call) {
    if (!prepare(proxy)) return (void)finish(call, -EBADF);
    // `poll` is not intercepted, so any thread may be one that polls.
    embedded_poll(proxy->open->device, proxy->open->socket);
    if ((uint32_t)call->data.args[1] == BINDER_WRITE_READ) {
        write_read(proxy, call);
    } else {
        control(proxy, call);
    }
}

static bool has_thread_ended(const struct proxy* proxy) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d", proxy->open->pid, proxy->tid);
    return access(path, F_OK) < 0;
}

// Unlocks the open, and frees it if nothing uses it any more.
static void release(struct raw_open* open) {
    bool is_unused = open->is_closed && !open->proxies;
    pthread_mutex_unlock(&open->lock);
    if (!is_unused) return;
    if (open->own_buffer) munmap(open->own_buffer, open->buffer_size);
    if (open->device->buffer) munmap(open->device->buffer, open->buffer_size);
    if (open->device->memory >= 0) close(open->device->memory);
    close(open->device->doorbell);
    close(open->socket);
    close(open->pidfd);
    free(open->device);
    free(open);
}

static void* run_proxy(void* argument) {
    struct proxy* proxy = argument;
    struct raw_open* open = proxy->open;
    pthread_mutex_lock(&open->lock);
    while (proxy->has_call || !open->is_closed) {
        if (proxy->has_call) {
            notification call = proxy->call;
            principal = (struct principal){open->pid, proxy->tid, proxy->euid};
            proxy->has_call = false;
            pthread_mutex_unlock(&open->lock);
            serve(proxy, &call);
            pthread_mutex_lock(&open->lock);
            continue;
        }
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += IDLE_NANOSECONDS;
        until = (struct timespec){until.tv_sec + until.tv_nsec / 1000000000, until.tv_nsec % 1000000000};
        int waited = pthread_cond_timedwait(&proxy->woken, &open->lock, &until);
        if (waited == ETIMEDOUT && !proxy->has_call && has_thread_ended(proxy)) break;
    }
    struct proxy** place = &open->proxies;
    while (*place != proxy) place = &(*place)->next;
    *place = proxy->next;
    release(open);
    free(proxy);
    return NULL;
}

static struct proxy* start_proxy(struct raw_open* open, pid_t tid) {
    struct proxy* proxy = malloc(sizeof *proxy);
    if (!proxy) return NULL;
    *proxy = (struct proxy){open->proxies, open, tid, PTHREAD_COND_INITIALIZER, .is_answered = true};
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_proxy, proxy) != 0) return free(proxy), NULL;
    pthread_detach(thread);
    return open->proxies = proxy;
}

// After EINTR, a thread may go on to something else while its proxy still waits for work.
static bool has_given_up(const struct proxy* proxy, const notification* call) {
    struct binder_write_read theirs;
    return __atomic_load_n(&proxy->is_in_driver, __ATOMIC_ACQUIRE) &&
           ((uint32_t)call->data.args[1] != BINDER_WRITE_READ ||
            (read_memory(proxy->tid, call->data.args[2], &theirs, sizeof theirs) &&
             !is_same(&theirs, &proxy->before)));
}

void pass_to_proxy(struct raw_open* open, const notification* call, uid_t euid) {
    pthread_mutex_lock(&open->lock);
    struct proxy* proxy = open->proxies;
    while (proxy && proxy->tid != (pid_t)call->pid) proxy = proxy->next;
    if (!proxy) proxy = start_proxy(open, call->pid);
    if (proxy) {
        if (has_given_up(proxy, call)) embedded_flush(open->socket);
        proxy->call = *call;
        proxy->euid = euid;
        proxy->has_call = true;
        pthread_cond_signal(&proxy->woken);
    } else {
        finish(call, -ENOMEM);
    }
    pthread_mutex_unlock(&open->lock);
}

void close_raw_open(struct raw_open* open) {
    pthread_mutex_lock(&open->lock);
    open->is_closed = true;
    shutdown(open->socket, SHUT_RDWR);
    for (struct proxy* proxy = open->proxies; proxy; proxy = proxy->next) pthread_cond_signal(&proxy->woken);
    release(open);
}
