#include "notification.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

// `struct seccomp_notif_addfd` and its constants, which headers before Linux 5.9 lack.
struct added_file {
    uint64_t id;
    uint32_t flags, source, number, number_flags;
};
#define ADD_FILE _IOW('!', 3, struct added_file)
enum { AT_GIVEN_NUMBER = 1, PIDFD_OPEN = 434, PIDFD_GETFD = 438 };

int listener = -1;

bool is_waiting(const notification* call) {
    return ioctl(listener, SECCOMP_IOCTL_NOTIF_ID_VALID, &call->id) == 0;
}

bool finish(const notification* call, long result) {
    struct seccomp_notif_resp response = {
        .id = call->id, .val = result < 0 ? 0 : result, .error = result < 0 ? result : 0};
    return ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response) == 0;
}

void let_through(const notification* call) {
    // SECCOMP_USER_NOTIF_FLAG_CONTINUE, of Linux 5.5.
    ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &(struct seccomp_notif_resp){.id = call->id, .flags = 1});
}

int give_file(const notification* call, int file, int at, bool closes_on_exec) {
    struct added_file added = {call->id, at < 0 ? 0 : AT_GIVEN_NUMBER, file, at < 0 ? 0 : at,
                               closes_on_exec ? O_CLOEXEC : 0};
    return ioctl(listener, ADD_FILE, &added);
}

int take_file(int pidfd, int descriptor) { return syscall(PIDFD_GETFD, pidfd, descriptor, 0); }

int open_pidfd(pid_t pid) { return syscall(PIDFD_OPEN, pid, 0); }

ssize_t read_some_memory(pid_t tid, uint64_t address, void* bytes, size_t size) {
    return process_vm_readv(tid, &(struct iovec){bytes, size}, 1, &(struct iovec){(void*)address, size}, 1,
                            0);
}

bool read_memory(pid_t tid, uint64_t address, void* bytes, size_t size) {
    return size == 0 || read_some_memory(tid, address, bytes, size) == (ssize_t)size;
}

bool write_memory(pid_t tid, uint64_t address, const void* bytes, size_t size) {
    struct iovec own = {(void*)bytes, size}, theirs = {(void*)address, size};
    return size == 0 || process_vm_writev(tid, &own, 1, &theirs, 1, 0) == (ssize_t)size;
}

bool stat_file_of(pid_t tid, int descriptor, struct stat* status) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", tid, descriptor);
    return stat(path, status) == 0;
}

// Returns what follows `title` in the start of a file, or "".
static const char* entry_in(const char* path, const char* title, char* text, size_t size) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t count = file < 0 ? -1 : read(file, text, size - 1);
    if (file >= 0) close(file);
    text[count < 0 ? 0 : count] = '\0';
    const char* found = strstr(text, title);
    return found ? found + strlen(title) : "";
}

int flags_of(pid_t tid, int descriptor) {
    char path[64], text[256];
    snprintf(path, sizeof path, "/proc/%d/fdinfo/%d", tid, descriptor);
    return strtol(entry_in(path, "\nflags:", text, sizeof text), NULL, 8);
}

bool identify(pid_t tid, pid_t* pid, uid_t* euid) {
    char path[64], text[512];
    snprintf(path, sizeof path, "/proc/%d/status", tid);
    *pid = atoi(entry_in(path, "\nTgid:", text, sizeof text));
    const char* users = strstr(text, "\nUid:");
    return users && sscanf(users, " Uid: %*u %u", euid) == 1;
}

bool find_mapping(pid_t tid, ino_t inode, uint64_t* address, size_t* size) {
    char path[64], *line = NULL;
    snprintf(path, sizeof path, "/proc/%d/maps", tid);
    FILE* maps = fopen(path, "re");
    bool is_found = false;
    for (size_t capacity; maps && !is_found && getline(&line, &capacity, maps) > 0;) {
        uint64_t start, end, number;
        is_found =
            sscanf(line, "%" SCNx64 "-%" SCNx64 " r-%*s %*s %*s %" SCNu64, &start, &end, &number) == 3 &&
            number == inode && strstr(line, "/memfd:");
        if (is_found) *address = start, *size = end - start;
    }
    free(line);
    if (maps) fclose(maps);
    return is_found;
}

// The threads share their descriptors, but a main thread that has ended lists none.
int find_file(pid_t pid, bool (*is_wanted)(const char* path, void* context), void* context) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "/proc/%d/task", pid);
    DIR* threads = opendir(path);
    if (!threads) return -1;
    int result = -1;
    for (struct dirent* thread; result < 0 && (thread = readdir(threads));) {
        snprintf(path, sizeof path, "/proc/%d/task/%s/fd", pid, thread->d_name);
        DIR* files = opendir(path);
        for (struct dirent* file; files && result < 1 && (file = readdir(files));) {
            if (file->d_name[0] == '.') continue;
            snprintf(path, sizeof path, "/proc/%d/task/%s/fd/%s", pid, thread->d_name, file->d_name);
            result = is_wanted(path, context);
        }
        // A thread that ended meanwhile has shown only some of them.
        if (result == 0 && access(path, F_OK) < 0) result = -1;
        if (files) closedir(files);
    }
    closedir(threads);
    return result;
}
