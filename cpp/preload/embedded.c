// The process's side of the embedded driver. Each `ioctl` is one request to the broker, and most get an
// answer.
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "link.h"

// Requests that do not correspond to an `ioctl`.
enum { REQUEST_MAP = 1, REQUEST_POLL, REQUEST_POST, REQUEST_HAND_OVER };
enum { READ_RESUMES = 1, READ_BLOCKS = 2 };
enum { TAKE_POLL_TOKEN = 1, MAY_POST_FREE = 2, MAY_POST_REPLY = 4 };
static const uint32_t UNREADABLE = UINT32_MAX;

// The kernel allows no larger receive buffer (binder_alloc_mmap_handler).
enum { LARGEST_PAYLOAD = 4 << 20 };

// This header is followed by the ioctl's argument. Each transaction in the argument then adds a `payload`,
// its data, its object offsets, and the offsets of its descriptors.
struct request {
    uint32_t size, command, flags, read_room, argument_size;
};

struct payload {
    uint32_t data_size, offsets_size, file_count, sender_euid;
};

// This header is followed by the ioctl's output, the bytes for the receive buffer, and the offsets of the
// descriptors in those bytes.
struct answer {
    uint32_t size, error, flags, written, output_size, buffer_offset, buffer_size, file_count;
};

static void begin(struct link* link, struct request request, const void* argument) {
    link->size = 0;
    link_put(link, &request, sizeof request);
    link_put(link, argument, request.argument_size);
}

// A descriptor that is not open is left out, and the driver then refuses its object.
static void put_payload(struct link* link, const struct binder_transaction_data* sent) {
    struct payload payload = {.data_size = UNREADABLE};
    size_t start = link->size;
    link_put(link, &payload, sizeof payload);
    if (!has_readable_payload(sent, LARGEST_PAYLOAD)) return;
    const uint8_t* data = pointer_to(sent->data.ptr.buffer);
    const uint8_t* offsets = pointer_to(sent->data.ptr.offsets);
    // binder_transaction reads the sender's user id anew for each transaction, so `seteuid` shows at once.
    payload =
        (struct payload){sent->data_size, sent->offsets_size, 0, principal.pid ? principal.euid : geteuid()};
    link_put(link, data, payload.data_size);
    link_put(link, offsets, payload.offsets_size);
    binder_size_t offset;
    for (size_t at = 0; at + sizeof offset <= payload.offsets_size; at += sizeof offset) {
        struct binder_fd_object object;
        memcpy(&offset, offsets + at, sizeof offset);
        if (offset > payload.data_size || payload.data_size - offset < sizeof object) break;
        memcpy(&object, data + offset, sizeof object);
        if (object.hdr.type != BINDER_TYPE_FD || fcntl(object.fd, F_GETFD) < 0) continue;
        link_put(link, &(uint32_t){offset}, sizeof(uint32_t));
        add_file(&link->files, object.fd);
        payload.file_count++;
    }
    memcpy(link->bytes + start, &payload, sizeof payload);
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

// Sends the request and waits for its answer. If the harness has ended, this fails with EBADF, the error on
// which libbinder's threads exit without aborting.
static int ask(struct link* link, int descriptor, void* output, struct answer* answer) {
    *answer = (struct answer){0};
    if (!link_send(link, false) || !link_receive(link)) return errno = EBADF, -1;
    memcpy(answer, link->bytes, sizeof *answer);
    link->flags = answer->flags;
    if (answer->flags & TAKE_POLL_TOKEN) recv(descriptor, &(char){0}, 1, MSG_DONTWAIT);
    if (output) memcpy(output, link->bytes + sizeof *answer, answer->output_size);
    deliver(link, answer);
    return answer->error ? (errno = answer->error, -1) : 0;
}

int embedded_ioctl(struct device* device, int descriptor, uint32_t command, void* argument) {
    struct link* link = link_to(device, descriptor);
    if (!link) return -1;
    bool is_readable = is_mapped((uintptr_t)argument, _IOC_SIZE(command));
    begin(link, (struct request){.command = command, .argument_size = is_readable ? _IOC_SIZE(command) : 0},
          argument);
    if (command == BINDER_THREAD_EXIT) link->has_polled = false;
    return ask(link, descriptor, is_readable ? argument : NULL, &(struct answer){0});
}

// A request whose answer is known in advance is "posted": the thread sends it and goes on without waiting.
enum posting { NOT_POSTED, POSTED, POSTED_WITHOUT_WAKING };

// Two requests can be posted: BC_FREE_BUFFER of a small buffer, and an expected BC_REPLY with no objects,
// which libbinder may send together with such a BC_FREE_BUFFER. Freeing a reply that has no objects cannot
// give work to any thread, so the broker is not even woken for that.
static enum posting posting_of(const struct link* link, struct commands commands, size_t read_room) {
    uint32_t command;
    const uint8_t* argument = next_command(&commands, &command);
    if (argument && command == BC_FREE_BUFFER) {
        if (!(link->flags & MAY_POST_FREE)) return NOT_POSTED;
        if (commands.next == commands.end && read_room == 0) {
            return memcmp(argument, &link->plain_reply, sizeof link->plain_reply) ? POSTED
                                                                                  : POSTED_WITHOUT_WAKING;
        }
        argument = next_command(&commands, &command);
    }
    if (!argument || commands.next != commands.end) return NOT_POSTED;
    if (command != BC_REPLY || !(link->flags & MAY_POST_REPLY)) return NOT_POSTED;
    struct binder_transaction_data reply;
    memcpy(&reply, argument, sizeof reply);
    bool has_room = read_room >= 2 * sizeof command + sizeof(struct binder_transaction_data_secctx);
    return reply.offsets_size == 0 && has_room ? POSTED : NOT_POSTED;
}

static binder_uintptr_t plain_reply_in(struct commands returns) {
    uint32_t command;
    for (const uint8_t* argument; (argument = next_command(&returns, &command));) {
        if (command != BR_REPLY) continue;
        struct binder_transaction_data reply;
        memcpy(&reply, argument, sizeof reply);
        if (reply.offsets_size == 0) return reply.data.ptr.buffer;
    }
    return 0;
}

int embedded_write_read(struct device* device, int descriptor, struct binder_write_read* exchange) {
    struct link* link = link_to(device, descriptor);
    if (!link) return -1;
    struct commands commands =
        commands_in(exchange->write_buffer, exchange->write_consumed, exchange->write_size);
    size_t room =
        exchange->read_consumed < exchange->read_size ? exchange->read_size - exchange->read_consumed : 0;
    if (room > 0 && room < sizeof(uint32_t)) return errno = EFAULT, -1;
    enum posting posts = exchange->read_consumed ? NOT_POSTED : posting_of(link, commands, room);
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

    uint8_t* output = room ? pointer_to(exchange->read_buffer) + exchange->read_consumed : NULL;
    if (posts) {
        static const uint32_t COMPLETE[] = {BR_NOOP, BR_TRANSACTION_COMPLETE};
        if (!link_send(link, posts == POSTED_WITHOUT_WAKING)) return errno = EBADF, -1;
        link->flags &= ~(MAY_POST_FREE | (room ? MAY_POST_REPLY : 0));
        exchange->write_consumed = exchange->write_size;
        if (room) memcpy(output, COMPLETE, exchange->read_consumed = sizeof COMPLETE);
        return 0;
    }
    struct answer answer;
    int result = ask(link, descriptor, output, &answer);
    link->plain_reply = plain_reply_in(commands_in((uintptr_t)output, 0, answer.output_size));
    exchange->write_consumed += answer.written;
    exchange->read_consumed += answer.output_size;
    return result;
}

bool embedded_make_buffer(struct device* device, size_t size) {
    char name[64];
    snprintf(name, sizeof name, BUFFER_NAME, (unsigned long long)device->inode);
    if (device->memory < 0) device->memory = memfd_create(name, MFD_CLOEXEC);
    return device->memory >= 0 && ftruncate(device->memory, size) == 0;
}

// The process gets a read-only view, as binder_mmap gives, and this library keeps one that it can write.
void* embedded_mmap(struct device* device, int descriptor, void* address, size_t size, int protection) {
    if (protection & PROT_WRITE) return errno = EPERM, MAP_FAILED;
    if (device->buffer) return errno = EBUSY, MAP_FAILED;
    struct link* link = link_to(device, descriptor);
    if (!link) return MAP_FAILED;
    size = (size + getpagesize() - 1) & -(size_t)getpagesize();
    if (!embedded_make_buffer(device, size)) return MAP_FAILED;
    void* own = real_mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, device->memory, 0);
    void* view =
        own == MAP_FAILED ? own : real_mmap(address, size, protection, MAP_SHARED, device->memory, 0);
    if (view == MAP_FAILED) {
        if (own != MAP_FAILED) real_munmap(own, size);
        return MAP_FAILED;
    }
    madvise(own, size, MADV_DONTFORK);
    madvise(view, size, MADV_DONTFORK);
    device->buffer = own;
    uint64_t mapping[] = {(uintptr_t)view, size};
    begin(link, (struct request){.command = REQUEST_MAP, .argument_size = sizeof mapping}, mapping);
    return ask(link, descriptor, NULL, &(struct answer){0}) < 0 ? MAP_FAILED : view;
}

int embedded_hand_over(struct device* device, int descriptor) {
    struct link* link = link_to(device, descriptor);
    if (!link) return -1;
    begin(link, (struct request){.command = REQUEST_HAND_OVER, .argument_size = sizeof(pid_t)},
          &principal.pid);
    return ask(link, descriptor, NULL, &(struct answer){0});
}

void embedded_poll(struct device* device, int descriptor) {
    struct link* link = link_to(device, descriptor);
    if (!link || link->has_polled) return;
    link->has_polled = true;
    begin(link, (struct request){.command = REQUEST_POLL}, NULL);
    ask(link, descriptor, NULL, &(struct answer){0});
}

void embedded_flush(int descriptor) { send(descriptor, "f", 1, MSG_DONTWAIT | MSG_NOSIGNAL); }
