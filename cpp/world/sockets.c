#include "sockets.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

// The kernel's SCM_MAX_FD.
enum { FILES_AT_ONCE = 253 };

union control {
    struct cmsghdr header;
    char room[CMSG_SPACE(FILES_AT_ONCE * sizeof(int))];
};

void add_file(struct files* files, int descriptor) {
    files->all = realloc(files->all, (files->count + 1) * sizeof *files->all);
    if (!files->all) abort();
    files->all[files->count++] = descriptor;
}

void forget_files(struct files* files) {
    free(files->all);
    *files = (struct files){0};
}

void close_files(struct files* files) {
    for (size_t index = 0; index < files->count; index++) close(files->all[index]);
    forget_files(files);
}

// The preload intercepts `poll`, so this makes the system call directly.
void wait_for(int socket, short events) {
    syscall(SYS_ppoll, &(struct pollfd){socket, events, 0}, 1L, NULL, NULL, 0L);
}

static bool can_retry(int socket, short events) {
    if (errno != EAGAIN) return errno == EINTR;
    wait_for(socket, events);
    return true;
}

bool send_all(int socket, const void* bytes, size_t size, const struct files* files) {
    size_t files_sent = 0;
    for (size_t sent = 0; sent < size;) {
        size_t files_left = files ? files->count - files_sent : 0;
        size_t batch = files_left < FILES_AT_ONCE ? files_left : FILES_AT_ONCE;
        // Descriptors can only be sent along with data, so each batch but the last goes with one byte.
        struct iovec part = {(char*)bytes + sent, batch < files_left ? 1 : size - sent};
        struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
        union control control;
        if (batch) {
            control = (union control){.room = {0}};
            control.header = (struct cmsghdr){
                .cmsg_len = CMSG_LEN(batch * sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
            memcpy(CMSG_DATA(&control.header), files->all + files_sent, batch * sizeof(int));
            message.msg_control = &control;
            message.msg_controllen = CMSG_SPACE(batch * sizeof(int));
        }
        ssize_t count = sendmsg(socket, &message, MSG_NOSIGNAL);
        if (count < 0 && can_retry(socket, POLLOUT)) continue;
        if (count < 0) return false;
        sent += count;
        files_sent += batch;
    }
    return true;
}

ssize_t receive_some(int socket, void* bytes, size_t size, struct files* files) {
    union control control;
    struct iovec part = {bytes, size};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
    if (files) {
        message.msg_control = &control;
        message.msg_controllen = sizeof control;
    }
    ssize_t count;
    do {
        count = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
    } while (count < 0 && can_retry(socket, POLLIN));
    struct cmsghdr* header = count > 0 ? CMSG_FIRSTHDR(&message) : NULL;
    if (header && header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_RIGHTS) {
        for (size_t at = 0; CMSG_LEN(at) < header->cmsg_len; at += sizeof(int)) {
            int descriptor;
            memcpy(&descriptor, CMSG_DATA(header) + at, sizeof descriptor);
            add_file(files, descriptor);
        }
    }
    return count;
}

bool receive_all(int socket, void* bytes, size_t size, struct files* files) {
    for (size_t received = 0; received < size;) {
        ssize_t count = receive_some(socket, (char*)bytes + received, size - received, files);
        if (count <= 0) return false;
        received += count;
    }
    return true;
}

// Returns the address's size.
static socklen_t address_of(const char* name, struct sockaddr_un* address) {
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    size_t length = strnlen(name, WORLD_NAME_SIZE);
    memcpy(address->sun_path + 1, name, length);
    return offsetof(struct sockaddr_un, sun_path) + 1 + length;
}

int listen_as_world(const char* name) {
    struct sockaddr_un address;
    socklen_t size = address_of(name, &address);
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (bind(listener, (struct sockaddr*)&address, size) == 0 && listen(listener, SOMAXCONN) == 0)
        return listener;
    close(listener);
    return -1;
}

int connect_to_world(const char* name) {
    struct sockaddr_un address;
    socklen_t size = address_of(name, &address);
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    int result;
    do {
        result = connect(connection, (struct sockaddr*)&address, size);
    } while (result < 0 && errno == EINTR);
    if (result == 0 && is_own_user(connection)) return connection;
    close(connection);
    return -1;
}

bool is_own_user(int socket) {
    struct ucred peer;
    return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) == 0 &&
           peer.uid == geteuid();
}
