#include "device.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/android/binder.h>
#include <linux/android/binderfs.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sockets.h"

// The kernel releases a dead context manager after a short delay, so a device that has one is retried for a
// second. Another world may hold its device for long, so a locked one is retried for five minutes.
enum { TRIES_A_SECOND = 20, TRIES_IF_IN_USE = TRIES_A_SECOND, TRIES_IF_LOCKED = 300 * TRIES_A_SECOND };

static bool write_file(const char* path, const char* format, unsigned id) {
    int file = open(path, O_WRONLY);
    bool written = file >= 0 && dprintf(file, format, id) > 0;
    close(file);
    return written;
}

// binderfs may be mounted by the root of any user namespace.
static bool enter_namespaces(void) {
    uid_t user = geteuid();
    gid_t group = getegid();
    if (unshare(CLONE_NEWNS | CLONE_NEWIPC) == 0) return true;
    return unshare(CLONE_NEWUSER | CLONE_NEWNS | CLONE_NEWIPC) == 0 &&
           write_file("/proc/self/setgroups", "deny", 0) &&
           write_file("/proc/self/uid_map", "0 %u 1", user) &&
           write_file("/proc/self/gid_map", "0 %u 1", group);
}

// A child process mounts a binderfs in a private namespace. The returned descriptor keeps the mount alive.
static int device_in_private_binderfs(void) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) < 0) return -1;
    pid_t child = fork();
    if (child == 0) {
        struct binderfs_device added = {.name = "world"};
        if (enter_namespaces() && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
            mount("binder", "/dev", "binder", 0, NULL) == 0 &&
            ioctl(open("/dev/binder-control", O_RDONLY), BINDER_CTL_ADD, &added) == 0) {
            send_all(ends[1], "d", 1, &(struct files){&(int){open("/dev/world", O_PATH)}, 1});
        }
        _exit(0);
    }
    close(ends[1]);
    struct files got = {0};
    receive_all(ends[0], &(char){0}, 1, &got);
    close(ends[0]);
    if (child > 0) waitpid(child, NULL, 0);
    return got.count ? got.all[0] : -1;
}

// Finds out without sending the context manager a call: a death notification on handle 0 can be requested and
// cleared only if that handle exists.
static bool has_context_manager(int device) {
    uint32_t commands[] = {BC_ENTER_LOOPER,
                           BC_INCREFS,
                           0,
                           BC_REQUEST_DEATH_NOTIFICATION,
                           0,
                           0,
                           0,
                           BC_CLEAR_DEATH_NOTIFICATION,
                           0,
                           0,
                           0};
    uint32_t returns[32] = {0};
    struct binder_write_read exchange = {.write_size = sizeof commands,
                                         .write_buffer = (uintptr_t)commands,
                                         .read_size = sizeof returns,
                                         .read_buffer = (uintptr_t)returns};
    return ioctl(device, BINDER_WRITE_READ, &exchange) == 0 || errno != EAGAIN;
}

// On failure, `errno` is EWOULDBLOCK if another world has it, and EBUSY if something else does.
static int claim_shared_device(const char* path) {
    int device = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK);
    if (device < 0) return -1;
    int cause = 0;
    if (ioctl(device, BINDER_VERSION, &(struct binder_version){0}) < 0) {
        cause = ENOTTY;
    } else if (flock(device, LOCK_EX | LOCK_NB) < 0) {
        cause = errno;
    } else if (has_context_manager(device)) {
        cause = EBUSY;
    }
    if (cause) return close(device), errno = cause, -1;
    // `device` stays open for its lock.
    return open(path, O_PATH | O_CLOEXEC);
}

static const char* describe(int cause) {
    if (cause == ENOTTY) return "it is not a Binder device";
    if (cause == EBUSY) return "something else is its context manager";
    return cause == EWOULDBLOCK ? "another run of aidl-interop has it" : strerror(cause);
}

int claim_device(const char* pattern) {
    int device = *pattern ? -1 : device_in_private_binderfs();
    if (device >= 0) return device;
    glob_t found;
    if (glob(*pattern ? pattern : "/dev/{,binderfs/}binder{,[0-9]*}", GLOB_BRACE, NULL, &found) != 0) {
        fprintf(stderr, "there is no %s\n",
                *pattern ? pattern : "/dev/binder, and binderfs cannot be mounted");
        return -1;
    }
    for (int tries = 0, limit = 0;; tries++) {
        bool is_last = tries > limit;
        for (char** path = found.gl_pathv; *path; path++) {
            if ((device = claim_shared_device(*path)) >= 0) return device;
            int tries_allowed = errno == EWOULDBLOCK ? TRIES_IF_LOCKED : errno == EBUSY ? TRIES_IF_IN_USE : 0;
            if (tries_allowed > limit) limit = tries_allowed;
            if (is_last) fprintf(stderr, "%s: %s\n", *path, describe(errno));
        }
        if (is_last) return -1;
        usleep(1000000 / TRIES_A_SECOND);
    }
}
