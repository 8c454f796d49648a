// A seccomp filter stops the few system calls that may be about the driver, and passes them here. The preload
// makes none of them for the driver, so a program that it serves is hardly ever stopped.
#include "raw_calls.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "clock.h"
#include "proxy.h"
#include "sockets.h"

// `close` is not intercepted, so this is how often the programs' descriptors are looked at.
enum { CLOSE_CHECK_MILLISECONDS = 200 };

// Only the listener's thread uses these.
static struct raw_open* opens;
static int events;

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_##action)
// Goes on if the masked low half of `field` is `value`, and otherwise allows the call. 4 instructions.
#define REQUIRE(field, mask, value)                         \
    LOAD(field), BPF_STMT(BPF_ALU | BPF_AND | BPF_K, mask), \
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0), RETURN(ALLOW)
// Stops the call `number` if all of the `count` requirements hold.
#define STOP(number, count, ...) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 4 * count + 1), __VA_ARGS__, RETURN(USER_NOTIF)

// A filter cannot read a path. Binder libraries open the driver with O_RDWR, which few other opens have
// without O_CREAT. The loader maps its files with MAP_DENYWRITE.
static struct sock_filter FILTER[] = {
    REQUIRE(arch, UINT32_MAX, AUDIT_ARCH_X86_64),
    LOAD(nr),
    STOP(SYS_ioctl, 1, REQUIRE(args[1], _IOC_TYPEMASK << _IOC_TYPESHIFT, 'b' << _IOC_TYPESHIFT)),
    STOP(SYS_open, 1, REQUIRE(args[1], O_ACCMODE | O_CREAT, O_RDWR)),
    STOP(SYS_openat, 1, REQUIRE(args[2], O_ACCMODE | O_CREAT, O_RDWR)),
    STOP(SYS_mmap, 2, REQUIRE(args[2], UINT32_MAX, PROT_READ),
         REQUIRE(args[3], MAP_ANONYMOUS | MAP_DENYWRITE, 0)),
    STOP(SYS_epoll_ctl, 1, REQUIRE(args[1], UINT32_MAX, EPOLL_CTL_ADD)),
    RETURN(ALLOW),
};

bool wants_raw_calls(void) {
    const char* setting = getenv("AIDL_INTEROP_SECCOMP");
    find_world();
    return is_world_embedded() && !(setting && strcmp(setting, "0") == 0);
}

// Linux 5.9 added SECCOMP_IOCTL_NOTIF_ADDFD. Before 5.5, a stopped call could not even be let through.
static bool is_kernel_too_old(void) {
    struct utsname system;
    int major, minor;
    return uname(&system) < 0 || sscanf(system.release, "%d.%d", &major, &minor) != 2 ||
           major * 1000 + minor < 5009;
}

static int install_filter(void) {
    struct sock_fprog program = {sizeof FILTER / sizeof *FILTER, FILTER};
    // Without SPEC_ALLOW, kernels before 5.16 slow a filtered process down with mitigations.
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                   SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW, &program);
}

// Sends 0 with the listener, or an `errno`, or -1 for an old kernel.
void send_raw_calls_to(int socket) {
    int cause = -1, file = -1;
    if (!is_kernel_too_old()) {
        file = install_filter();
        // A process without CAP_SYS_ADMIN first has to give up the privileges of set-user-ID programs.
        if (file < 0 && errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
            file = install_filter();
        cause = file < 0 ? errno : 0;
    }
    send_all(socket, &cause, sizeof cause, &(struct files){&file, file >= 0});
}

// Opens the driver for the calling process, and gives it the descriptor. Returns that, or -1.
static int add_open(const notification* call, bool is_vndbinder, int flags, int at) {
    principal.tid = call->pid;
    if (!identify(call->pid, &principal.pid, &principal.euid)) return errno = ESRCH, -1;
    struct raw_open* open = malloc(sizeof *open);
    if (!open) return -1;
    *open =
        (struct raw_open){opens, principal.pid, open_pidfd(principal.pid), .lock = PTHREAD_MUTEX_INITIALIZER};
    open->socket = open->pidfd < 0 ? -1 : open_device(is_vndbinder, flags, &open->device);
    if (open->socket < 0) {
        int cause = errno;
        if (open->pidfd >= 0) close(open->pidfd);
        free(open);
        return errno = cause, -1;
    }
    // If the process does not get it, the open is dropped as one that was closed.
    opens = open;
    epoll_ctl(events, EPOLL_CTL_ADD, open->pidfd, &(struct epoll_event){EPOLLIN, {.ptr = open}});
    return give_file(call, open->socket, at, flags & O_CLOEXEC);
}

static void serve_open(const notification* call, uint64_t address, int flags) {
    char path[32] = "";
    // A read stops at the end of a mapping, which a short path may be near.
    bool is_read = read_some_memory(call->pid, address, path, sizeof path - 1) > 0;
    enum world_file file = is_read ? world_file_at(path) : NOT_OURS;
    if (file != BINDER && file != VNDBINDER) return let_through(call);
    int descriptor = add_open(call, file == VNDBINDER, flags, -1);
    finish(call, descriptor < 0 ? -errno : descriptor);
}

static bool is_socket_of(const struct raw_open* open, const struct stat* file) {
    return S_ISSOCK(file->st_mode) && file->st_ino == open->device->inode;
}

static bool is_buffer_of(const struct raw_open* open, const struct stat* file) {
    struct stat own;
    return file->st_ino == open->buffer_inode && fstat(open->device->memory, &own) == 0 &&
           file->st_dev == own.st_dev;
}

static void note_buffer(struct raw_open* open) {
    struct stat status;
    if (fstat(open->device->memory, &status) == 0) open->buffer_inode = status.st_ino;
}

struct preloaded_buffer {
    char link[96];
    int file;
};

static bool opens_preloaded_buffer(const char* path, void* context) {
    struct preloaded_buffer* buffer = context;
    char link[sizeof buffer->link] = "";
    if (readlink(path, link, sizeof link - 1) < 0 || strcmp(link, buffer->link) != 0) return false;
    buffer->file = open(path, O_RDWR | O_CLOEXEC);
    return true;
}

// A program may open the driver through the C library and then make raw calls on it, as rsbinder does. Its
// descriptor is replaced by a new open, which the preload does not know and so leaves to the filter.
static struct raw_open* take_over(const notification* call, int descriptor, const struct stat* file) {
    int mode = file->st_mode & ALLPERMS;
    if (!S_ISSOCK(file->st_mode) || (mode != UNUSED_BINDER && mode != UNUSED_VNDBINDER)) return NULL;
    if (add_open(call, mode == UNUSED_VNDBINDER, flags_of(call->pid, descriptor), descriptor) < 0)
        return NULL;
    struct preloaded_buffer buffer = {.file = -1};
    snprintf(buffer.link, sizeof buffer.link, "/memfd:" BUFFER_NAME " (deleted)",
             (unsigned long long)file->st_ino);
    find_file(opens->pid, opens_preloaded_buffer, &buffer);
    opens->device->memory = buffer.file;
    note_buffer(opens);
    return opens;
}

// A socket cannot be mapped, and a supervisor cannot map anything into another process. So the descriptor is
// replaced by the buffer's memory file, and the kernel maps that. `restore_socket` undoes it.
static void serve_mmap(struct raw_open* opened, const notification* call, int descriptor) {
    size_t size = (call->data.args[1] + getpagesize() - 1) & -(size_t)getpagesize();
    pthread_mutex_lock(&opened->lock);
    int cause = opened->own_buffer ? EBUSY : embedded_make_buffer(opened->device, size) ? 0 : errno;
    if (!cause) {
        note_buffer(opened);
        char path[32];
        snprintf(path, sizeof path, "/proc/self/fd/%d", opened->device->memory);
        int flags = flags_of(call->pid, descriptor), view = open(path, O_RDONLY | (flags & O_NONBLOCK));
        if (view < 0 || give_file(call, view, descriptor, flags & O_CLOEXEC) < 0) cause = errno;
        if (view >= 0) close(view);
    }
    pthread_mutex_unlock(&opened->lock);
    cause ? (void)finish(call, -cause) : let_through(call);
}

static void restore_socket(const struct raw_open* open, const notification* call, int descriptor) {
    int flags = flags_of(call->pid, descriptor);
    fcntl(open->socket, F_SETFL, flags & O_NONBLOCK);
    give_file(call, open->socket, descriptor, flags & O_CLOEXEC);
}

static void serve_descriptor(const notification* call, int descriptor) {
    struct stat file;
    if (!stat_file_of(call->pid, descriptor, &file)) return let_through(call);
    struct raw_open* open = opens;
    while (open && !is_socket_of(open, &file) && !is_buffer_of(open, &file)) open = open->next;
    if (open && is_buffer_of(open, &file) && call->data.nr != SYS_mmap)
        restore_socket(open, call, descriptor);
    // The preload's own `epoll_ctl` comes here too.
    if (call->data.nr == SYS_epoll_ctl) return let_through(call);
    if (!open) open = take_over(call, descriptor, &file);
    if (!open) return let_through(call);
    pid_t pid;
    uid_t euid;
    // As on a device, a forked child cannot use its parent's open of the driver.
    if (!identify(call->pid, &pid, &euid) || pid != open->pid) return (void)finish(call, -EINVAL);
    call->data.nr == SYS_mmap ? serve_mmap(open, call, descriptor) : pass_to_proxy(open, call, euid);
}

static void serve_call(void) {
    // The kernel wants it zeroed, and a later kernel may write more than this header's structure holds.
    union {
        notification call;
        char room[512];
    } received = {.room = {0}};
    if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &received) < 0) return;
    const notification* call = &received.call;
    const __u64* arguments = call->data.args;
    switch (call->data.nr) {
        case SYS_open:
            return serve_open(call, arguments[0], arguments[1]);
        case SYS_openat:
            return serve_open(call, arguments[1], arguments[2]);
        case SYS_mmap:
            return serve_descriptor(call, arguments[4]);
        case SYS_epoll_ctl:
            return serve_descriptor(call, arguments[2]);
        default:
            return serve_descriptor(call, arguments[0]);
    }
}

static void drop_open(struct raw_open* open) {
    struct raw_open** place = &opens;
    while (*place != open) place = &(*place)->next;
    *place = open->next;
    epoll_ctl(events, EPOLL_CTL_DEL, open->pidfd, NULL);
    close_raw_open(open);
}

static bool is_file_of(const char* path, void* open) {
    struct stat file;
    return stat(path, &file) == 0 && (is_socket_of(open, &file) || is_buffer_of(open, &file));
}

// A descriptor that is moved while the list is read can be missed, so the list is read twice.
static void drop_closed_opens(void) {
    for (struct raw_open *open = opens, *next; open; open = next) {
        next = open->next;
        if (find_file(open->pid, is_file_of, open) == 0 && find_file(open->pid, is_file_of, open) == 0)
            drop_open(open);
    }
}

static void* listen_for_calls(void* unused) {
    for (int64_t checked_at = 0;;) {
        struct epoll_event event;
        if (epoll_wait(events, &event, 1, opens ? CLOSE_CHECK_MILLISECONDS : -1) == 1) {
            if (event.data.ptr) {
                drop_open(event.data.ptr);
            } else if (event.events & EPOLLIN) {
                serve_call();
            } else if (event.events & EPOLLHUP) {
                // No process has the filter any more.
                epoll_ctl(events, EPOLL_CTL_DEL, listener, NULL);
            }
        }
        if (milliseconds() - checked_at < CLOSE_CHECK_MILLISECONDS) continue;
        drop_closed_opens();
        checked_at = milliseconds();
    }
    return unused;
}

void serve_raw_calls(int socket, pid_t child, char refusal[REFUSAL_SIZE]) {
    struct files files = {0};
    int cause;
    if (!receive_all(socket, &cause, sizeof cause, &files)) return;
    if (files.count == 0) {
        const char* reason = cause < 0        ? "the kernel is older than Linux 5.9"
                             : cause == EBUSY ? "another program already listens to this one's system calls"
                                              : strerror(cause);
        snprintf(refusal, REFUSAL_SIZE, "the seccomp filter cannot be installed: %s", reason);
        return;
    }
    listener = files.all[0];
    forget_files(&files);
    if (read_some_memory(child, (uintptr_t)&listener, &cause, 1) < 0 && (errno == EPERM || errno == ENOSYS)) {
        snprintf(refusal, REFUSAL_SIZE, "the memory of a child process cannot be read: %s", strerror(errno));
    }
    pthread_t thread;
    events = epoll_create1(EPOLL_CLOEXEC);
    // The program would wait for ever in its first stopped call. It is killed along with this process.
    if (epoll_ctl(events, EPOLL_CTL_ADD, listener, &(struct epoll_event){.events = EPOLLIN}) < 0 ||
        pthread_create(&thread, NULL, listen_for_calls, NULL) != 0) {
        abort();
    }
}
