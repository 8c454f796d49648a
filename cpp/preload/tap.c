// Appends what a process sends to the driver, and receives from it, to the world's tap file.
// harness/src/runtime/world/tap.rs reads that file.
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "preload.h"

enum kind {
    OPENED,
    CALL,
    CALL_RECEIVED,
    REPLY,
    DEAD_REPLY,
    FAILED_REPLY,
    ONEWAY_DONE,
    CONTEXT_MANAGER,
    UNSTABLE_CALL,
    LOG_SIZE,
    LARGE_REPLY_RECEIVED,
    FILE_NOT_TAKEN
};

// Each record starts with this number and ends with its complement, so that the reader can skip a partial
// record whose writer was killed.
static const uint64_t MARK = 0xb1d3e7a95c0f62d4;

struct record {
    uint64_t mark;
    uint32_t kind, pid, tid, peer, code, flags, data_size, offsets_size;
};

// How many bytes of a received call are recorded: enough to tell it from other calls in progress.
#define RECEIVED_START 256

// A parcel that is too large to be delivered is still recorded, so that it can be diagnosed. This limit is
// just under the most that one write can take (the kernel's MAX_RW_COUNT).
enum { LARGEST_RECORDED = 0x7fff0000 };

// The arrival of a reply of this size is recorded, since it may not fit. This must match `LARGE_REPLY` in
// harness/src/runtime/recorder.rs.
enum { LARGE_REPLY = 64 << 10 };

// A process checks whether it has to wait for the reader once in this many bytes of parcels.
enum { CHECK_INTERVAL = 256 << 10 };

static int tap = -1;
static size_t bytes_since_check = CHECK_INTERVAL;

// The path of the file to which this process's output goes, if the harness collects it there. See
// harness/src/runtime/world/log.rs.
static char* log_path;

// Cached, since getting each is a system call.
static __thread pid_t own_pid, own_tid;

__thread struct principal principal;

// The buffers of the one-way calls that this process is serving.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static binder_uintptr_t* oneway_buffers;
static size_t oneway_count;

// A record is written with one system call, so that records of different processes never interleave.
static void append(struct record record, const void* data, const void* offsets) {
    record.mark = MARK;
    if (!own_tid) own_pid = getpid(), own_tid = gettid();
    record.pid = principal.pid ?: own_pid;
    record.tid = principal.tid ?: own_tid;
    uint64_t end = ~MARK;
    struct iovec parts[] = {{&record, sizeof record},
                            {(void*)data, record.data_size},
                            {(void*)offsets, record.offsets_size},
                            {&end, sizeof end}};
    // If the write fails, the record is lost, and the harness reports the call as not seen.
    if (writev(tap, parts, sizeof parts / sizeof *parts) < 0) return;
}

// The reader bounds its backlog by holding a record lock on the part of the file that must not be written
// yet. The kernel drops that lock when the reader ends, so no process can wait for a reader that has gone.
static void wait_for_reader(size_t size) {
    if (__atomic_add_fetch(&bytes_since_check, size, __ATOMIC_RELAXED) < CHECK_INTERVAL) return;
    for (;;) {
        struct flock64 end = {.l_type = F_RDLCK, .l_whence = SEEK_END, .l_len = 1};
        if (fcntl64(tap, F_GETLK64, &end) < 0 || end.l_type == F_UNLCK) break;
        usleep(5000);
    }
    __atomic_store_n(&bytes_since_check, 0, __ATOMIC_RELAXED);
}

void tap_start(void) {
    const char* path = getenv("AIDL_INTEROP_LOG");
    log_path = path ? strdup(path) : NULL;
}

// Tells the harness where in the output the next call belongs, such as in which test.
static void append_log_size(void) {
    static __thread off64_t appended;
    struct stat64 status;
    if (!log_path || stat64(log_path, &status) < 0 || status.st_size == appended) return;
    uint64_t size = appended = status.st_size;
    append((struct record){.kind = LOG_SIZE, .data_size = sizeof size}, &size, NULL);
}

// libbinder calls this. See cpp/host/units/binder.cpp.
EXPORT void aidl_interop_tap_unstable_call(const char* descriptor, uint32_t code, uint32_t provided,
                                           uint32_t required) {
    struct record record = {.kind = UNSTABLE_CALL, .peer = provided, .code = code, .flags = required};
    record.data_size = strlen(descriptor);
    append(record, descriptor, NULL);
}

void tap_open(int descriptor, bool is_vndbinder) {
    int none = -1;
    if (!__atomic_compare_exchange_n(&tap, &none, descriptor, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {
        close(descriptor);
    }
    char words[4096];
    char path[32] = "/proc/self/cmdline";
    if (principal.pid) snprintf(path, sizeof path, "/proc/%d/cmdline", principal.tid);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = read(file, words, sizeof words);
    close(file);
    append((struct record){.kind = OPENED, .flags = is_vndbinder, .data_size = size < 0 ? 0 : size}, words,
           NULL);
}

// Called in a forked child, which may close all its descriptors before it opens the driver again.
void tap_forget(void) {
    tap = -1;
    bytes_since_check = CHECK_INTERVAL;
    own_tid = 0;
    lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    oneway_buffers = NULL;
    oneway_count = 0;
}

void tap_context_manager(void) { append((struct record){.kind = CONTEXT_MANAGER}, NULL, NULL); }

void tap_file_not_taken(int cause) {
    append((struct record){.kind = FILE_NOT_TAKEN, .code = cause}, NULL, NULL);
}

static void remember_oneway(binder_uintptr_t buffer) {
    pthread_mutex_lock(&lock);
    binder_uintptr_t* grown = realloc(oneway_buffers, (oneway_count + 1) * sizeof *grown);
    if (grown) {
        oneway_buffers = grown;
        oneway_buffers[oneway_count++] = buffer;
    }
    pthread_mutex_unlock(&lock);
}

static bool forget_oneway(binder_uintptr_t buffer) {
    pthread_mutex_lock(&lock);
    size_t index = 0;
    while (index < oneway_count && oneway_buffers[index] != buffer) index++;
    bool found = index < oneway_count;
    if (found) oneway_buffers[index] = oneway_buffers[--oneway_count];
    pthread_mutex_unlock(&lock);
    return found;
}

void tap_commands(struct commands commands) {
    uint32_t command;
    for (const uint8_t* argument; (argument = next_command(&commands, &command));) {
        if (command == BC_FREE_BUFFER) {
            binder_uintptr_t buffer;
            memcpy(&buffer, argument, sizeof buffer);
            if (forget_oneway(buffer)) append((struct record){.kind = ONEWAY_DONE}, NULL, NULL);
        } else if (is_transaction(command) || is_reply(command)) {
            struct binder_transaction_data sent;
            memcpy(&sent, argument, sizeof sent);
            if (!has_readable_payload(&sent, LARGEST_RECORDED)) sent.data_size = sent.offsets_size = 0;
            wait_for_reader(sizeof(struct record) + sent.data_size + sent.offsets_size);
            if (is_transaction(command)) append_log_size();
            struct record record = {.kind = is_reply(command) ? REPLY : CALL,
                                    .peer = sent.target.handle,
                                    .code = sent.code,
                                    .flags = sent.flags,
                                    .data_size = sent.data_size,
                                    .offsets_size = sent.offsets_size};
            append(record, pointer_to(sent.data.ptr.buffer), pointer_to(sent.data.ptr.offsets));
        }
    }
}

void tap_returns(struct commands returns) {
    uint32_t command;
    for (const uint8_t* argument; (argument = next_command(&returns, &command));) {
        if (command == BR_DEAD_REPLY || command == BR_FAILED_REPLY) {
            append((struct record){.kind = command == BR_DEAD_REPLY ? DEAD_REPLY : FAILED_REPLY}, NULL, NULL);
        } else if (command == BR_REPLY) {
            struct binder_transaction_data got;
            memcpy(&got, argument, sizeof got);
            if (got.data_size >= LARGE_REPLY)
                append((struct record){.kind = LARGE_REPLY_RECEIVED}, NULL, NULL);
        } else if (command == BR_TRANSACTION || command == BR_TRANSACTION_SEC_CTX) {
            struct binder_transaction_data got;
            memcpy(&got, argument, sizeof got);
            if (got.flags & TF_ONE_WAY) remember_oneway(got.data.ptr.buffer);
            struct record record = {
                .kind = CALL_RECEIVED, .peer = got.sender_pid, .code = got.code, .flags = got.flags};
            record.data_size = got.data_size < RECEIVED_START ? got.data_size : RECEIVED_START;
            append(record, pointer_to(got.data.ptr.buffer), NULL);
        }
    }
}
