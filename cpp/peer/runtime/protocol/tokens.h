// Binders and files cross the channel as numeric tokens. A binder dumps its token; a file's is its offset.
#pragma once

#include <cstdint>

#include "protocol/slot.h"

namespace aidl_interop {

class Stack;

// Until this is called with null, the thread keeps each binder that it reports as the service `#TOKEN`, under
// a new token, and does not call its `dump`.
void keepBindersIn(Stack* stack);

// The `dump` of a local object. Returns a `status_t`.
int dumpToken(int fd, int64_t token);

// Reports the token that `dump` writes for `binder`, or null if there is no binder.
void reportBinder(Slot slot, void* binder, void (*dump)(void* binder, int fd));

// Whether the slot holds a received binder. If so, this also gives the binder's token.
bool binderToken(Slot slot, int64_t& token);

// Reports `fd`, or null if it is -1.
void reportFile(Slot slot, int fd);

// A new file for the slot's token, which the caller owns, or -1 for null.
int makeFile(Slot slot);

}  // namespace aidl_interop
