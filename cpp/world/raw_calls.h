// Serves the embedded driver to programs that do not reach it through the C library.
#pragma once

#include <stdbool.h>
#include <sys/types.h>

enum { REFUSAL_SIZE = 200 };

// Whether the world's driver is the embedded one, and the user has not turned this off.
bool wants_raw_calls(void);

// In the child, before `exec`: installs the filter, and sends its listener through `socket`.
void send_raw_calls_to(int socket);

// In the supervisor: takes that listener, and serves it on a thread of its own. If the kernel refuses any of
// this, `refusal` gets the reason.
void serve_raw_calls(int socket, pid_t child, char refusal[REFUSAL_SIZE]);
