// vm-guest PORT USER GROUP [GROUP]...
//
// The first process of the virtual machine. It becomes the harness's user, and starts supervisors as the host
// asks.
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "relay.h"
#include "sockets.h"

static void fail(const char* what) {
    perror(what);
    exit(1);
}

// This and add_pipe give one end to the relay, and return the other.
static int add_socket(uint32_t id, int* own) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) fail("socketpair");
    relay_add(id, ends[0], ends[0]);
    if (own) *own = ends[0];
    return ends[1];
}

// Standard streams are pipes, since scripts open /dev/stderr and a socket cannot be opened.
static int add_pipe(uint32_t id, bool is_input) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0) fail("pipe");
    is_input ? relay_add(id, -1, ends[1]) : relay_add(id, ends[0], -1);
    return ends[is_input ? 0 : 1];
}

static void run_supervisor(int socket, char* strings, const char* end, uint32_t argument_count) {
    char** words = calloc(end - strings + 2, sizeof *words);
    if (!words) fail("calloc");
    size_t count = 0;
    for (char* word = strchr(strings, '\0') + 1; word < end; word = strchr(word, '\0') + 1) {
        words[count++] = word;
        if (count == argument_count) count++;
    }
    signal(SIGPIPE, SIG_DFL);
    dup2(socket, STDIN_FILENO);
    if (chdir(strings) < 0) perror(strings);
    execve(words[0], words, words + argument_count + 1);
    fail(words[0]);
}

static void on_start(char* bytes, uint32_t size) {
    struct start start;
    memcpy(&start, bytes, sizeof start);
    int own_end;
    int supervisor_end = add_socket(start.first_stream, &own_end);
    struct files streams = {0};
    for (uint32_t index = 1; index < start.stream_count; index++) {
        uint32_t id = start.first_stream + index;
        add_file(&streams, start.stream_count == 2 ? add_socket(id, NULL) : add_pipe(id, index == 1));
    }
    send_all(own_end, "s", 1, &streams);
    close_files(&streams);
    if (fork() == 0) run_supervisor(supervisor_end, bytes + sizeof start, bytes + size, start.argument_count);
    close(supervisor_end);
}

int main(int count, char** arguments) {
    if (count < 4) return 2;
    int port = open(arguments[1], O_RDWR | O_CLOEXEC);
    if (port < 0) fail(arguments[1]);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){16384, 16384});
    gid_t groups[count - 3];
    for (int index = 3; index < count; index++) groups[index - 3] = strtoul(arguments[index], NULL, 10);
    if (setgroups(count - 3, groups) < 0 || setgid(groups[0]) < 0 ||
        setuid(strtoul(arguments[2], NULL, 10)) < 0) {
        fail("become the user");
    }
    signal(SIGCHLD, SIG_IGN);
    relay_send_message("g", 1);
    relay_run(port, on_start, -1, NULL);
    return 0;
}
