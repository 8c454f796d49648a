// Unix stream sockets that carry open files.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

enum { WORLD_NAME_SIZE = 100 };

// A list of descriptors that grows.
struct files {
    int* all;
    size_t count;
};

void add_file(struct files* files, int descriptor);
// Both empty the list.
void forget_files(struct files* files);
void close_files(struct files* files);

// `poll`, for one socket. A signal may end it early.
void wait_for(int socket, short events);

// `files` may be NULL. These retry after EINTR, and never raise SIGPIPE.
bool send_all(int socket, const void* bytes, size_t size, const struct files* files);
ssize_t receive_some(int socket, void* bytes, size_t size, struct files* files);
bool receive_all(int socket, void* bytes, size_t size, struct files* files);

// A world listens in the abstract namespace, where a socket leaves nothing behind.
int listen_as_world(const char* name);
int connect_to_world(const char* name);
// An abstract socket has no file permissions, so each end checks that the other belongs to the same user.
bool is_own_user(int socket);
