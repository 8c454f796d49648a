#include "relay.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

// Each stream may have only WINDOW unacknowledged bytes, so a stream that nobody reads does not block the
// others.
enum { WINDOW = 1 << 18, CHUNK = 1 << 15 };

enum kind {
    MESSAGE,
    DATA,
    // No more data will come.
    END,
    // The receiver has passed on this many bytes.
    TAKEN,
    // Nobody reads the stream any longer.
    READER_CLOSED,
};

struct frame {
    uint32_t kind, stream, size;
};

struct queue {
    char* bytes;
    size_t size;
};

struct stream {
    uint32_t id;
    int input, output;
    uint32_t under_way, taken;
    bool has_ended;
    struct queue waiting;
};

static struct stream* streams;
static size_t stream_count;
static struct queue to_port, from_port;

static void* resize(void* memory, size_t size) {
    memory = realloc(memory, size + 1);
    if (!memory) abort();
    return memory;
}

static void push(struct queue* queue, const void* bytes, size_t size) {
    queue->bytes = resize(queue->bytes, queue->size + size);
    if (size) memcpy(queue->bytes + queue->size, bytes, size);
    queue->size += size;
}

static void pop(struct queue* queue, size_t size) {
    queue->size -= size;
    if (size) memmove(queue->bytes, queue->bytes + size, queue->size);
}

static void send_frame(enum kind kind, uint32_t stream, const void* bytes, uint32_t size) {
    push(&to_port, &(struct frame){kind, stream, size}, sizeof(struct frame));
    push(&to_port, bytes, size);
}

void relay_send_message(const void* bytes, uint32_t size) { send_frame(MESSAGE, 0, bytes, size); }

void relay_add(uint32_t id, int input, int output) {
    if (input == output) output = fcntl(input, F_DUPFD_CLOEXEC, 0);
    fcntl(input, F_SETFL, O_NONBLOCK);
    fcntl(output, F_SETFL, O_NONBLOCK);
    streams = resize(streams, (stream_count + 1) * sizeof *streams);
    streams[stream_count++] = (struct stream){.id = id, .input = input, .output = output};
    if (input < 0) send_frame(END, id, NULL, 0);
}

static void close_side(int* descriptor, int side) {
    shutdown(*descriptor, side);
    close(*descriptor);
    *descriptor = -1;
}

static void end_input(struct stream* stream) {
    if (stream->input < 0) return;
    close_side(&stream->input, SHUT_RD);
    send_frame(END, stream->id, NULL, 0);
}

static bool must_wait(ssize_t count) { return count < 0 && (errno == EAGAIN || errno == EINTR); }

static void read_input(struct stream* stream) {
    char bytes[CHUNK];
    ssize_t count = read(stream->input, bytes, sizeof bytes);
    if (count > 0) {
        stream->under_way += count;
        send_frame(DATA, stream->id, bytes, count);
    } else if (!must_wait(count)) {
        end_input(stream);
    }
}

static void write_output(struct stream* stream) {
    if (stream->output < 0) return;
    ssize_t count =
        stream->waiting.size ? write(stream->output, stream->waiting.bytes, stream->waiting.size) : 0;
    if (must_wait(count)) return;
    if (count < 0) send_frame(READER_CLOSED, stream->id, NULL, 0);
    if (count > 0) {
        pop(&stream->waiting, count);
        // Acknowledge in large steps, because each frame wakes the other machine.
        stream->taken += count;
        if (stream->taken >= WINDOW / 2) {
            send_frame(TAKEN, stream->id, &stream->taken, sizeof stream->taken);
            stream->taken = 0;
        }
    }
    if (count < 0 || (stream->has_ended && stream->waiting.size == 0)) close_side(&stream->output, SHUT_WR);
}

static void take_frame(struct frame frame, const char* bytes) {
    for (struct stream* stream = streams; stream < streams + stream_count; stream++) {
        if (stream->id != frame.stream) continue;
        uint32_t taken = 0;
        if (frame.kind == DATA && stream->output >= 0) push(&stream->waiting, bytes, frame.size);
        if (frame.kind == END) stream->has_ended = true;
        if (frame.kind == TAKEN) memcpy(&taken, bytes, sizeof taken);
        if (frame.kind == READER_CLOSED) end_input(stream);
        stream->under_way -= taken;
    }
}

static bool read_port(int port, void (*on_message)(char*, uint32_t)) {
    char bytes[2 * CHUNK];
    ssize_t count = read(port, bytes, sizeof bytes);
    if (count <= 0) return must_wait(count);
    push(&from_port, bytes, count);
    size_t used = 0;
    for (struct frame frame; from_port.size - used >= sizeof frame; used += sizeof frame + frame.size) {
        memcpy(&frame, from_port.bytes + used, sizeof frame);
        if (from_port.size - used - sizeof frame < frame.size) break;
        char* contents = from_port.bytes + used + sizeof frame;
        frame.kind == MESSAGE ? on_message(contents, frame.size) : take_frame(frame, contents);
    }
    pop(&from_port, used);
    return true;
}

static void write_all_outputs(int port) {
    for (size_t index = stream_count; index-- > 0;) {
        write_output(&streams[index]);
        if (streams[index].input >= 0 || streams[index].output >= 0) continue;
        free(streams[index].waiting.bytes);
        streams[index] = streams[--stream_count];
    }
    ssize_t count = to_port.size ? write(port, to_port.bytes, to_port.size) : 0;
    if (count > 0) pop(&to_port, count);
}

void relay_run(int port, void (*on_message)(char*, uint32_t), int control, void (*on_control)(void)) {
    signal(SIGPIPE, SIG_IGN);
    fcntl(port, F_SETFL, O_NONBLOCK);
    for (struct pollfd* watched = NULL;;) {
        write_all_outputs(port);
        watched = resize(watched, (2 + 2 * stream_count) * sizeof *watched);
        watched[0] = (struct pollfd){port, to_port.size ? POLLIN | POLLOUT : POLLIN, 0};
        watched[1] = (struct pollfd){control, POLLIN, 0};
        for (size_t index = 0; index < stream_count; index++) {
            const struct stream* stream = &streams[index];
            watched[2 + 2 * index] =
                (struct pollfd){stream->under_way < WINDOW ? stream->input : -1, POLLIN, 0};
            watched[3 + 2 * index] = (struct pollfd){stream->waiting.size ? stream->output : -1, POLLOUT, 0};
        }
        poll(watched, 2 + 2 * stream_count, -1);
        for (size_t index = 0; index < stream_count; index++) {
            if (watched[2 + 2 * index].revents) read_input(&streams[index]);
        }
        if (watched[0].revents & ~POLLOUT && !read_port(port, on_message)) return free(watched);
        if (watched[1].revents) on_control();
    }
}
