// device_host NAME DEVICES
//
// Hosts a world on the kernel's driver, on this machine or in the virtual one. It claims a Binder device, and
// sends that device and the tap to each process that connects to the socket NAME. When it is ready, it writes
// one byte to standard output. Then it answers each byte on standard input with a 64-bit size and that many
// new bytes of the tap.
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "device.h"
#include "sockets.h"

static bool send_new_records(int tap) {
    static off_t sent;
    // Unlike fstat, this waits for a write that is under way.
    off_t end = lseek(tap, sent, SEEK_HOLE);
    uint64_t size = end < 0 ? 0 : end - sent;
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
    int shared[] = {memfd_create("aidl-interop-tap", 0), claim_device(arguments[2])};
    if (shared[1] < 0) return 1;
    int listener = listen_as_world(arguments[1]);
    if (listener < 0 || fcntl(shared[0], F_SETFL, O_APPEND) < 0) return perror("cannot host the world"), 1;
    send_all(STDOUT_FILENO, "u", 1, NULL);
    for (;;) {
        struct pollfd watched[] = {{STDIN_FILENO, POLLIN, 0}, {listener, POLLIN, 0}};
        poll(watched, 2, -1);
        if (watched[0].revents &&
            !(receive_all(STDIN_FILENO, &(char){0}, 1, NULL) && send_new_records(shared[0])))
            return 0;
        if (watched[1].revents) {
            int client = accept(listener, NULL, NULL);
            if (is_own_user(client)) send_all(client, "k", 1, &(struct files){shared, 2});
            close(client);
        }
    }
}
