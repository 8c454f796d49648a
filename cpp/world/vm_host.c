// vm-host QEMU [ARGUMENT]...
//
// Runs QEMU with the guest's serial port on QEMU's standard streams, and relays the harness's streams over
// that port. It writes one byte to standard output when the guest is up. Each request on standard input is a
// 32-bit size and a `start` message, and carries the descriptors of its streams.
// harness/src/runtime/world/vm/mod.rs is the other end.
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "relay.h"
#include "sockets.h"

static void on_guest_ready(char* bytes, uint32_t size) { send_all(STDOUT_FILENO, bytes, size, NULL); }

static void on_request(void) {
    static uint32_t next_stream;
    struct files streams = {0};
    uint32_t size;
    if (!receive_all(STDIN_FILENO, &size, sizeof size, &streams)) exit(0);
    struct start* start = malloc(size);
    if (!start || !receive_all(STDIN_FILENO, start, size, NULL)) exit(1);
    start->first_stream = next_stream;
    start->stream_count = streams.count;
    relay_send_message(start, size);
    for (size_t index = 0; index < streams.count; index++) {
        relay_add(next_stream++, streams.all[index], streams.all[index]);
    }
    forget_files(&streams);
    free(start);
}

int main(int count, char** arguments) {
    int port[2];
    if (count < 2 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, port) < 0) return 2;
    if (fork() == 0) {
        dup2(port[1], STDIN_FILENO);
        dup2(port[1], STDOUT_FILENO);
        execv(arguments[1], arguments + 1);
        perror(arguments[1]);
        _exit(127);
    }
    close(port[1]);
    relay_run(port[0], on_guest_ready, STDIN_FILENO, on_request);
    return 1;
}
