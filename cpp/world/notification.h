// A system call that seccomp has stopped (seccomp_unotify(2)), and the process that made it.
#pragma once

#include <linux/seccomp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/types.h>

// Its `pid` is the id of the calling thread.
typedef struct seccomp_notif notification;

extern int listener;

// A signal ends the call at any moment. Its thread may then reuse the memory that the call pointed to.
bool is_waiting(const notification* call);
// Ends the call with `result`, which is a negated `errno` for a failure. Returns whether it was still
// waiting.
bool finish(const notification* call, long result);
// Has the kernel carry out the call.
void let_through(const notification* call);

// Gives the process a copy of `file`, with the number `at` unless that is -1. Returns its number, or -1.
int give_file(const notification* call, int file, int at, bool closes_on_exec);
// Returns a copy of one of a process's descriptors, or -1.
int take_file(int pidfd, int descriptor);
int open_pidfd(pid_t pid);

// Returns how many bytes could be read, or -1.
ssize_t read_some_memory(pid_t tid, uint64_t address, void* bytes, size_t size);
bool read_memory(pid_t tid, uint64_t address, void* bytes, size_t size);
bool write_memory(pid_t tid, uint64_t address, const void* bytes, size_t size);

bool stat_file_of(pid_t tid, int descriptor, struct stat* status);
// The `O_` flags of a descriptor.
int flags_of(pid_t tid, int descriptor);
bool identify(pid_t tid, pid_t* pid, uid_t* euid);
// Finds where the process has mapped a memory file read-only.
bool find_mapping(pid_t tid, ino_t inode, uint64_t* address, size_t* size);
// Calls `is_wanted` with the path in /proc of each descriptor of the process. Returns 1 as soon as that
// holds, 0 if it never does, and -1 if the descriptors cannot be listed.
int find_file(pid_t pid, bool (*is_wanted)(const char* path, void* context), void* context);
