// device_host NAME DEVICES
//
// Hosts a world on the kernel's driver, on this machine or in the virtual one. It claims a Binder device, and
// sends that device, the tap and the system properties to each process that connects to the socket NAME. When
// it is ready, it writes one byte to standard output. Then it answers each `request` on standard input with a
// 64-bit size and that many new bytes of the tap. harness/src/runtime/world/tap.rs is the other end.
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "device.h"
#include "sockets.h"

struct request {
    // The most bytes to send.
    uint64_t limit;
    // The offset in the tap at which writers have to wait, or 0 if they never have to.
    uint64_t wait_at;
};

// The writers' side of this is `wait_for_reader` in cpp/preload/tap.c.
static void make_writers_wait_at(int tap, off_t offset) {
    if (offset) fcntl(tap, F_SETLK, &(struct flock){.l_type = F_WRLCK, .l_start = offset});
    fcntl(tap, F_SETLK, &(struct flock){.l_type = F_UNLCK, .l_len = offset});
}

static bool answer_request(int tap) {
    static off_t sent;
    struct request request;
    if (!receive_all(STDIN_FILENO, &request, sizeof request, NULL)) return false;
    make_writers_wait_at(tap, request.wait_at);
    // Unlike fstat, this waits for a write that is under way.
    off_t written = lseek(tap, sent, SEEK_HOLE);
    uint64_t size = written < 0 ? 0 : written - sent;
    if (size > request.limit) size = request.limit;
    off_t end = sent + size;
    if (!send_all(STDOUT_FILENO, &size, sizeof size, NULL)) return false;
    while (sent < end) {
        static char bytes[1 << 16];
        ssize_t count =
            pread(tap, bytes, end - sent < (off_t)sizeof bytes ? (size_t)(end - sent) : sizeof bytes, sent);
        if (count <= 0 || !send_all(STDOUT_FILENO, bytes, count, NULL)) return false;
        sent += count;
    }
    if (size) fallocate(tap, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, sent);
    return true;
}

int main(int count, char** arguments) {
    if (count != 3) return 2;
    int shared[] = {memfd_create("aidl-interop-tap", 0), claim_device(arguments[2]),
                    memfd_create("aidl-interop-properties", 0)};
    if (shared[1] < 0) return 1;
    int listener = listen_as_world(arguments[1]);
    if (listener < 0 || fcntl(shared[0], F_SETFL, O_APPEND) < 0) return perror("cannot host the world"), 1;
    send_all(STDOUT_FILENO, "u", 1, NULL);
    for (;;) {
        struct pollfd watched[] = {{STDIN_FILENO, POLLIN, 0}, {listener, POLLIN, 0}};
        poll(watched, 2, -1);
        if (watched[0].revents && !answer_request(shared[0])) return 0;
        if (watched[1].revents) {
            int client = accept(listener, NULL, NULL);
            if (is_own_user(client)) send_all(client, "k", 1, &(struct files){shared, 3});
            close(client);
        }
    }
}
