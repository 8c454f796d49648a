// supervisor PRELOAD PROGRAM [ARGUMENT]...
//
// Runs one program of a world, and kills it and all its descendants when the harness closes its socket, which
// also happens if the harness is killed. That socket is standard input, and
// harness/src/runtime/world/process.rs is its other end. Its first byte carries descriptors: either the
// program's three standard streams, or one socket for both input and output. In the second case the
// supervisor keeps the last part of what the program writes to standard error.
//
// In a world of the embedded driver, it also serves the program's raw system calls: see raw_calls.c.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "clock.h"
#include "raw_calls.h"
#include "sockets.h"

enum { HARNESS = STDIN_FILENO, STILL_RUNNING = -1 };
enum request { WAIT, SIGNAL, END_ALL, LAST_OUTPUT, ANONYMOUS_FILES, IS_STOPPED };

static pid_t child;
static int status = STILL_RUNNING;
static int errors = -1;
static char last_output[1 << 16];
static size_t last_output_size;

static void answer(int32_t value, const void* bytes, uint32_t size) {
    uint32_t header[] = {value, size};
    send_all(HARNESS, header, sizeof header, NULL);
    send_all(HARNESS, bytes, size, NULL);
}

// Reads the pipe only once, so that a program that writes without end cannot keep the supervisor here.
static void collect_output(void) {
    static char fresh[sizeof last_output];
    ssize_t count = errors < 0 ? -1 : read(errors, fresh, sizeof fresh);
    if (count == 0) close(errors), errors = -1;
    if (count <= 0) return;
    size_t room = sizeof last_output - count;
    size_t kept = last_output_size < room ? last_output_size : room;
    memmove(last_output, last_output + last_output_size - kept, kept);
    memcpy(last_output + kept, fresh, count);
    last_output_size = kept + count;
}

// Returns whether any child is left.
static bool reap(void) {
    int how;
    pid_t ended;
    while ((ended = waitpid(-1, &how, WNOHANG)) > 0) {
        if (ended == child) status = how;
    }
    return ended == 0;
}

static pid_t parent_of(pid_t pid) {
    char text[512];
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    int file = open(text, O_RDONLY);
    ssize_t size = read(file, text, sizeof text - 1);
    close(file);
    text[size < 0 ? 0 : size] = '\0';
    const char* after_name = strrchr(text, ')');
    pid_t parent;
    return after_name && sscanf(after_name, ") %*c %d", &parent) == 1 ? parent : 0;
}

// Orphans become the supervisor's children, so killing its children over and over reaches every descendant.
static void end_all(void) {
    if (status == STILL_RUNNING && kill(child, SIGKILL) == 0) waitpid(child, &status, 0);
    for (bool killed = true; killed && reap();) {
        killed = false;
        DIR* processes = opendir("/proc");
        if (!processes) return;
        for (struct dirent* entry; (entry = readdir(processes));) {
            pid_t pid = atoi(entry->d_name);
            if (pid > 0 && parent_of(pid) == getpid() && kill(pid, SIGKILL) == 0) {
                killed = waitpid(pid, NULL, 0) == pid;
            }
        }
        closedir(processes);
    }
}

static int count_anonymous_files(void) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "/proc/%d/fd", child);
    DIR* descriptors = status == STILL_RUNNING ? opendir(path) : NULL;
    if (!descriptors) return -1;
    int count = 0;
    for (struct dirent* entry; (entry = readdir(descriptors));) {
        ssize_t size = readlinkat(dirfd(descriptors), entry->d_name, path, sizeof path - 1);
        path[size < 0 ? 0 : size] = '\0';
        count += strstr(path, " (deleted)") && !strstr(path, "memfd:aidl-interop-");
    }
    closedir(descriptors);
    return count;
}

static bool is_stopped(void) {
    siginfo_t stop = {0};
    return waitid(P_PID, child, &stop, WSTOPPED | WNOHANG | WNOWAIT) == 0 && stop.si_pid == child;
}

// The loader splits LD_PRELOAD at spaces and colons, so a path that has one is passed as /proc/PID/fd/N.
static void set_preload(const char* path) {
    char* own = (char*)path;
    if (strpbrk(path, " :") &&
        asprintf(&own, "/proc/%d/fd/%d", getpid(), open(path, O_RDONLY | O_CLOEXEC)) < 0)
        abort();
    const char* others = getenv("LD_PRELOAD");
    char* all = own;
    if (others && *others && asprintf(&all, "%s:%s", others, own) < 0) abort();
    setenv("LD_PRELOAD", all, 1);
}

// Returns 0, or why the program could not be started. `refusal` gets why its raw system calls are not served.
static int start(char** command, const int streams[3], bool stays_in_foreground, char refusal[REFUSAL_SIZE]) {
    int failure[2];
    pid_t supervisor = getpid();
    bool serves_raw_calls = wants_raw_calls();
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, failure) < 0 || (child = fork()) < 0) return errno;
    if (child == 0) {
        sigset_t none;
        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, NULL);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() != supervisor) _exit(1);
        if (!stays_in_foreground) setpgid(0, 0);
        for (int stream = 0; stream < 3; stream++) dup2(streams[stream], stream);
        if (serves_raw_calls) send_raw_calls_to(failure[1]);
        execvp(command[0], command);
        _exit(write(failure[1], &errno, sizeof errno) < 0 ? 126 : 127);
    }
    // Leave the harness's process group, so that a signal to that whole group does not kill the supervisor
    // before it has cleaned up.
    setpgid(0, 0);
    close(failure[1]);
    if (serves_raw_calls) serve_raw_calls(failure[0], child, refusal);
    int cause;
    if (read(failure[0], &cause, sizeof cause) != sizeof cause) cause = 0;
    close(failure[0]);
    return cause;
}

// Collects output and exit statuses until the harness sends a request. With `until_end`, also returns when
// the program ends or the time is up.
static void watch(int child_exits, bool until_end, int timeout) {
    int64_t deadline = milliseconds() + timeout;
    while (!until_end || status == STILL_RUNNING) {
        struct pollfd watched[] = {{HARNESS, POLLIN, 0}, {child_exits, POLLIN, 0}, {errors, POLLIN, 0}};
        int64_t left = deadline - milliseconds();
        poll(watched, 3, timeout < 0 ? -1 : left < 0 ? 0 : left);
        struct signalfd_siginfo child_exit;
        if (watched[1].revents && read(child_exits, &child_exit, sizeof child_exit) > 0) reap();
        if (watched[2].revents) collect_output();
        if (watched[0].revents || (timeout >= 0 && left <= 0)) return;
    }
}

static void serve(int child_exits) {
    int32_t request[2];
    while (watch(child_exits, false, -1), receive_all(HARNESS, request, sizeof request, NULL)) {
        switch (request[0]) {
            case WAIT:
                watch(child_exits, true, request[1]);
                answer(status, NULL, 0);
                break;
            case SIGNAL:
                answer(status == STILL_RUNNING ? kill(child, request[1]) : -1, NULL, 0);
                break;
            case END_ALL:
                end_all();
                answer(status, NULL, 0);
                break;
            case LAST_OUTPUT:
                collect_output();
                answer(0, last_output, last_output_size);
                break;
            case ANONYMOUS_FILES:
                answer(count_anonymous_files(), NULL, 0);
                break;
            case IS_STOPPED:
                answer(is_stopped(), NULL, 0);
                break;
        }
    }
}

int main(int count, char** arguments) {
    sigset_t signals;
    sigfillset(&signals);
    sigprocmask(SIG_SETMASK, &signals, NULL);
    signal(SIGCHLD, SIG_DFL);
    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    int child_exits = signalfd(-1, &signals, SFD_CLOEXEC);
    prctl(PR_SET_CHILD_SUBREAPER, 1);

    struct files given = {0};
    if (count < 3 || !receive_all(HARNESS, &(char){0}, 1, &given) || given.count == 0) return 2;
    bool has_own_streams = given.count == 3;
    if (!has_own_streams) {
        int ends[2];
        if (pipe2(ends, O_CLOEXEC) < 0) return 1;
        errors = ends[0];
        fcntl(errors, F_SETFL, O_NONBLOCK);
        add_file(&given, fcntl(given.all[0], F_DUPFD_CLOEXEC, 0));
        add_file(&given, ends[1]);
    }
    if (*arguments[1]) set_preload(arguments[1]);
    char refusal[REFUSAL_SIZE] = "";
    int failure = start(arguments + 2, given.all, has_own_streams, refusal);
    close_files(&given);
    answer(failure ? -failure : child, refusal, strlen(refusal));
    if (!failure) serve(child_exits);
    if (child > 0) end_all();
    return 0;
}
