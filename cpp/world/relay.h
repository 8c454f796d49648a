// Carries many streams over the one serial port between the host and the virtual machine. Both ends run this.
#pragma once

#include <stdint.h>

// A new stream. Its descriptors may be one socket, or -1 for a direction that it lacks. The relay owns them.
void relay_add(uint32_t id, int input, int output);

// Sends a message that belongs to no stream: for the other end's `on_message`.
void relay_tell(const void* bytes, uint32_t size);

// Relays until the port closes. `on_control` is called when `control` is readable.
void relay_run(int port, void (*on_message)(char* bytes, uint32_t size), int control,
               void (*on_control)(void));

// The host's message that starts a keeper. After it come NUL-ended strings: the working folder, the
// arguments, and the environment. Its streams have consecutive ids: the keeper's socket, and then the
// program's one or three.
struct start {
    uint32_t first_stream, stream_count, argument_count;
};
