// The process's side of the embedded driver. Each thread has a socket of its own to the broker, on which an
// `ioctl` is one request and one answer. harness/src/world/broker/link.rs is the other end.
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../world/sockets.h"
#include "preload.h"

// Requests that are no `ioctl`.
enum { REQUEST_MAP = 1, REQUEST_POLL, REQUEST_POST };
enum { READ_RESUMES = 1, READ_BLOCKS = 2 };
enum { TAKE_POLL_TOKEN = 1, MAY_POST_FREE = 2, MAY_POST_REPLY = 4 };
static const uint32_t UNREADABLE = UINT32_MAX;

// Then the argument, and for each transaction in it a `payload`, its data, offsets and files' offsets.
struct request {
    uint32_t size, command, flags, read_room, argument_size;
};

struct payload {
    uint32_t data_size, offsets_size, file_count;
};

// Then the output, the bytes for the receive buffer, and the files' offsets in those.
struct answer {
    uint32_t size, error, flags, written, output_size, buffer_offset, buffer_size, file_count;
};

// One thread's connection to one open of the driver.
struct link {
    struct link* next;
    struct device* device;
    int socket;
    bool has_polled;
    // Of the last answer.
    uint32_t flags;
    // The message being sent or received.
    uint8_t* bytes;
    size_t size, capacity;
    struct files files;
};

static __thread struct link* links;
static __thread int exit_rounds;
static pthread_key_t exit_key;

static void close_links(void* unused) {
    (void)unused;
    // libbinder's own destructor still talks to the driver, so wait for a later round.
    if (++exit_rounds < 3 && pthread_setspecific(exit_key, &links) == 0) return;
    for (struct link* link; (link = links);) {
        links = link->next;
        close(link->socket);
        free(link->bytes);
        free(link);
    }
}

static void create_exit_key(void) { pthread_key_create(&exit_key, close_links); }

static struct link* link_to(struct device* device, int descriptor) {
    struct link* link = links;
    while (link && link->device != device) link = link->next;
    if (link) return link;
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) return NULL;
    if (send_all(descriptor, "t", 1, &(struct files){&ends[1], 1}) && (link = calloc(1, sizeof *link))) {
        static pthread_once_t once = PTHREAD_ONCE_INIT;
        pthread_once(&once, create_exit_key);
        pthread_setspecific(exit_key, &links);
        *link = (struct link){.next = links, .device = device, .socket = ends[0]};
        links = link;
    } else {
        close(ends[0]);
        errno = EBADF;
    }
    close(ends[1]);
    return link;
}

static void reserve(struct link* link, size_t capacity) {
    if (capacity <= link->capacity) return;
    link->capacity = capacity + 4096;
    link->bytes = realloc(link->bytes, link->capacity);
    if (!link->bytes) abort();
}

static void put(struct link* link, const void* bytes, size_t size) {
    reserve(link, link->size + size);
    if (size) memcpy(link->bytes + link->size, bytes, size);
    link->size += size;
}

static void begin(struct link* link, struct request request, const void* argument) {
    link->size = 0;
    put(link, &request, sizeof request);
    put(link, argument, request.argument_size);
}

// A descriptor that is not open is left out, and the driver then refuses its object.
static void put_payload(struct link* link, const struct binder_transaction_data* sent) {
    struct payload payload = {.data_size = UNREADABLE};
    size_t start = link->size;
    put(link, &payload, sizeof payload);
    if (!has_readable_payload(sent)) return;
    const uint8_t* data = (const uint8_t*)sent->data.ptr.buffer;
    const uint8_t* offsets = (const uint8_t*)sent->data.ptr.offsets;
    payload = (struct payload){sent->data_size, sent->offsets_size, 0};
    put(link, data, payload.data_size);
    put(link, offsets, payload.offsets_size);
    binder_size_t offset;
    for (size_t at = 0; at + sizeof offset <= payload.offsets_size; at += sizeof offset) {
        struct binder_fd_object object;
        memcpy(&offset, offsets + at, sizeof offset);
        if (offset > payload.data_size || payload.data_size - offset < sizeof object) break;
        memcpy(&object, data + offset, sizeof object);
        if (object.hdr.type != BINDER_TYPE_FD || fcntl(object.fd, F_GETFD) < 0) continue;
        put(link, &(uint32_t){offset}, sizeof(uint32_t));
        add_file(&link->files, object.fd);
        payload.file_count++;
    }
    memcpy(link->bytes + start, &payload, sizeof payload);
}

static int send_request(struct link* link) {
    memcpy(link->bytes, &(uint32_t){link->size}, sizeof(uint32_t));
    bool sent = send_all(link->socket, link->bytes, link->size, &link->files);
    forget_files(&link->files);
    return sent ? 0 : (errno = EBADF, -1);
}

// Copies a transaction into the receive buffer, and gives its objects this process's descriptor numbers.
static void deliver(struct link* link, const struct answer* answer) {
    const uint8_t* bytes = link->bytes + sizeof *answer + answer->output_size;
    uint8_t* buffer = link->device->buffer + answer->buffer_offset;
    if (answer->buffer_size) memcpy(buffer, bytes, answer->buffer_size);
    for (size_t index = 0; index < answer->file_count; index++) {
        uint32_t offset;
        memcpy(&offset, bytes + answer->buffer_size + index * sizeof offset, sizeof offset);
        int descriptor = index < link->files.count ? link->files.all[index] : -1;
        memcpy(buffer + offset + offsetof(struct binder_fd_object, fd), &descriptor, sizeof descriptor);
    }
    forget_files(&link->files);
}

// Sends the request and waits. With the harness gone it fails with EBADF, which libbinder takes quietly.
static int ask(struct link* link, int descriptor, void* output, struct answer* answer) {
    *answer = (struct answer){.size = sizeof *answer};
    if (send_request(link) < 0) return -1;
    // A thread asleep in `recvmsg` is also woken, in vain, each time that the broker reads what it sent.
    wait_for(link->socket, POLLIN);
    for (link->size = 0; link->size < answer->size;) {
        reserve(link, answer->size);
        ssize_t count =
            receive_some(link->socket, link->bytes + link->size, link->capacity - link->size, &link->files);
        if (count <= 0) return close_files(&link->files), *answer = (struct answer){0}, errno = EBADF, -1;
        link->size += count;
        if (link->size >= sizeof *answer) memcpy(answer, link->bytes, sizeof *answer);
    }
    link->flags = answer->flags;
    if (answer->flags & TAKE_POLL_TOKEN) recv(descriptor, &(char){0}, 1, MSG_DONTWAIT);
    if (output) memcpy(output, link->bytes + sizeof *answer, answer->output_size);
    deliver(link, answer);
    return answer->error ? (errno = answer->error, -1) : 0;
}

int embedded_ioctl(struct device* device, int descriptor, uint32_t command, void* argument) {
    struct link* link = link_to(device, descriptor);
    if (!link) return -1;
    bool is_readable = is_mapped((binder_uintptr_t)argument, _IOC_SIZE(command));
    begin(link, (struct request){.command = command, .argument_size = is_readable ? _IOC_SIZE(command) : 0},
          argument);
    if (command == BINDER_THREAD_EXIT) link->has_polled = false;
    return ask(link, descriptor, is_readable ? argument : NULL, &(struct answer){0});
}

// Whether the driver's answer is known beforehand, so that the thread need not sleep for it. That halves the
// wake-ups of a call. It is so for freeing a small buffer, and for a due reply with no objects.
static bool can_post(const struct link* link, struct commands commands, size_t read_room) {
    uint32_t command;
    const uint8_t* argument = next_command(&commands, &command);
    if (!argument || commands.next != commands.end) return false;
    if (command == BC_FREE_BUFFER) return read_room == 0 && link->flags & MAY_POST_FREE;
    if (command != BC_REPLY || !(link->flags & MAY_POST_REPLY)) return false;
    struct binder_transaction_data reply;
    memcpy(&reply, argument, sizeof reply);
    return reply.offsets_size == 0 &&
           read_room >= 2 * sizeof command + sizeof(struct binder_transaction_data_secctx);
}

int embedded_write_read(struct device* device, int descriptor, struct binder_write_read* exchange) {
    struct link* link = link_to(device, descriptor);
    if (!link) return -1;
    struct commands commands =
        commands_in(exchange->write_buffer, exchange->write_consumed, exchange->write_size);
    size_t room =
        exchange->read_consumed < exchange->read_size ? exchange->read_size - exchange->read_consumed : 0;
    if (room > 0 && room < sizeof(uint32_t)) return errno = EFAULT, -1;
    bool posts = exchange->read_consumed == 0 && can_post(link, commands, room);
    struct request request = {.command = posts ? REQUEST_POST : BINDER_WRITE_READ,
                              .flags = exchange->read_consumed ? READ_RESUMES : 0,
                              .read_room = room < INT32_MAX ? room : INT32_MAX,
                              .argument_size = commands.end - commands.next};
    if (room && !posts && !(fcntl(descriptor, F_GETFL) & O_NONBLOCK)) request.flags |= READ_BLOCKS;
    begin(link, request, commands.next);
    uint32_t command;
    for (const uint8_t* argument; (argument = next_command(&commands, &command));) {
        if (!is_transaction(command) && !is_reply(command)) continue;
        struct binder_transaction_data sent;
        memcpy(&sent, argument, sizeof sent);
        put_payload(link, &sent);
    }

    uint8_t* output = room ? (uint8_t*)exchange->read_buffer + exchange->read_consumed : NULL;
    if (posts) {
        static const uint32_t COMPLETE[] = {BR_NOOP, BR_TRANSACTION_COMPLETE};
        if (send_request(link) < 0) return -1;
        link->flags &= room ? ~MAY_POST_REPLY : ~MAY_POST_FREE;
        exchange->write_consumed = exchange->write_size;
        if (room) memcpy(output, COMPLETE, exchange->read_consumed = sizeof COMPLETE);
        return 0;
    }
    struct answer answer;
    int result = ask(link, descriptor, output, &answer);
    exchange->write_consumed += answer.written;
    exchange->read_consumed += answer.output_size;
    return result;
}

// The process gets a read-only view, as binder_mmap gives, and this library keeps one that it can write.
void* embedded_mmap(struct device* device, int descriptor, void* address, size_t size, int protection) {
    if (protection & PROT_WRITE) return errno = EPERM, MAP_FAILED;
    if (device->buffer) return errno = EBUSY, MAP_FAILED;
    struct link* link = link_to(device, descriptor);
    if (!link) return MAP_FAILED;
    size = (size + getpagesize() - 1) & -(size_t)getpagesize();
    int memory = memfd_create("binder", MFD_CLOEXEC);
    if (memory < 0) return MAP_FAILED;
    void* own = ftruncate(memory, size) < 0
                    ? MAP_FAILED
                    : real_mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    void* view = own == MAP_FAILED ? own : real_mmap(address, size, protection, MAP_SHARED, memory, 0);
    close(memory);
    if (view == MAP_FAILED) {
        if (own != MAP_FAILED) munmap(own, size);
        return MAP_FAILED;
    }
    madvise(own, size, MADV_DONTFORK);
    madvise(view, size, MADV_DONTFORK);
    device->buffer = own;
    uint64_t mapping[] = {(uintptr_t)view, size};
    begin(link, (struct request){.command = REQUEST_MAP, .argument_size = sizeof mapping}, mapping);
    return ask(link, descriptor, NULL, &(struct answer){0}) < 0 ? MAP_FAILED : view;
}

void embedded_poll(struct device* device, int descriptor) {
    struct link* link = link_to(device, descriptor);
    if (!link || link->has_polled) return;
    link->has_polled = true;
    begin(link, (struct request){.command = REQUEST_POLL}, NULL);
    ask(link, descriptor, NULL, &(struct answer){0});
}
