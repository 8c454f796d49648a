// Carries many streams over the one serial port between the host and the virtual machine. Both ends run this.
#pragma once

#include <stdint.h>

// Adds a stream. `input` and `output` may be the same socket, or -1 for a direction that the stream lacks.
// The relay takes ownership of both.
void relay_add(uint32_t id, int input, int output);

// Sends a message that belongs to no stream. The other end passes it to its `on_message`.
void relay_send_message(const void* bytes, uint32_t size);

// Relays until the port closes. `on_control` is called when `control` is readable.
void relay_run(int port, void (*on_message)(char* bytes, uint32_t size), int control,
               void (*on_control)(void));

// The host's message that starts a supervisor. After it come NUL-ended strings: the working folder, the
// arguments, and the environment. Its streams have consecutive ids: the supervisor's socket, and then the
// program's one or three.
struct start {
    uint32_t first_stream, stream_count, argument_count;
};
