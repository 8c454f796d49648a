// Finds the world that this process is in, and opens its files.
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../world/sockets.h"
#include "preload.h"

// The name of the world's socket. It is copied at start-up, since a program may clear its environment.
static char world[WORLD_NAME_SIZE];

void find_world(void) {
    const char* name = getenv("AIDL_INTEROP_WORLD");
    snprintf(world, sizeof world, "%s", name ? name : "");
    tap_start();
}

// harness/src/runtime/world/device.rs puts the world's settings in its name.
bool world_has(const char* word) { return strstr(world, word) != NULL; }

bool is_world_embedded(void) { return world_has("aidl-interop-embedded-"); }

enum world_file world_file_at(const char* path) {
    static const struct {
        const char* path;
        enum world_file file;
    } FILES[] = {{"/dev/binder", BINDER},
                 {"/dev/binderfs/binder", BINDER},
                 {"/dev/vndbinder", VNDBINDER},
                 {"/dev/binderfs/vndbinder", VNDBINDER},
                 {"/dev/aidl-interop/properties", PROPERTIES}};
    for (size_t index = 0; path && index < sizeof FILES / sizeof *FILES; index++) {
        if (strcmp(path, FILES[index].path) == 0) return world[0] ? FILES[index].file : NOT_OURS;
    }
    return NOT_OURS;
}

// A context's socket sends one byte that names the kind of driver, with these descriptors. The second is
// either the kernel's device or the eventfd that wakes the broker.
enum shared_file { SHARED_TAP, SHARED_DRIVER, SHARED_PROPERTIES, SHARED_COUNT };

// Returns the connection, or -1.
static int join_context(const char* name, char* driver_kind, struct files* shared) {
    int connection = connect_to_world(name);
    if (connection < 0) return errno = ENOENT, -1;
    if (receive_some(connection, driver_kind, 1, shared) == 1 && shared->count == SHARED_COUNT)
        return connection;
    close(connection);
    close_files(shared);
    return errno = EACCES, -1;
}

// The world's one tap and its properties are those of its first context.
static int open_shared_file(enum shared_file wanted) {
    struct files shared = {0};
    int connection = join_context(world, &(char){0}, &shared);
    if (connection < 0) return -1;
    int descriptor = shared.all[wanted];
    shared.all[wanted] = -1;
    close_files(&shared);
    close(connection);
    return descriptor;
}

int open_properties(void) { return open_shared_file(SHARED_PROPERTIES); }

// With the embedded driver, the connection itself serves as the driver's descriptor: the broker sees when it
// is closed, and writes to it to make it readable for `poll`.
int open_device(bool is_vndbinder, int flags, struct device** opened) {
    bool is_second_context = is_vndbinder && world_has("-vndbinder-");
    char name[WORLD_NAME_SIZE + sizeof "-vendor"], driver_kind;
    snprintf(name, sizeof name, "%s%s", world, is_second_context ? "-vendor" : "");
    struct files shared = {0};
    int descriptor = join_context(name, &driver_kind, &shared);
    if (descriptor < 0) return -1;
    struct device* device = calloc(1, sizeof *device);
    if (!device) {
        close(descriptor);
        close_files(&shared);
        return errno = ENOMEM, -1;
    }
    device->memory = -1;
    device->is_embedded = driver_kind == 'e';
    if (device->is_embedded) {
        fcntl(descriptor, F_SETFL, flags & O_NONBLOCK);
        fcntl(descriptor, F_SETFD, flags & O_CLOEXEC ? FD_CLOEXEC : 0);
    } else {
        char path[32];
        snprintf(path, sizeof path, "/proc/self/fd/%d", shared.all[SHARED_DRIVER]);
        close(descriptor);
        descriptor = open(path, flags & ~O_NOFOLLOW, 0);
    }
    struct stat64 status;
    if (descriptor < 0 || fstat64(descriptor, &status) < 0) {
        int cause = errno;
        free(device);
        close_files(&shared);
        return errno = cause, -1;
    }
    tap_open(is_second_context ? open_shared_file(SHARED_TAP) : shared.all[SHARED_TAP], is_vndbinder);
    if (!is_second_context) shared.all[SHARED_TAP] = -1;
    if (device->is_embedded) device->doorbell = shared.all[SHARED_DRIVER], shared.all[SHARED_DRIVER] = -1;
    close_files(&shared);
    device->filesystem = status.st_dev;
    device->inode = status.st_ino;
    *opened = device;
    return descriptor;
}
