// Finds a Binder device of the kernel's that a world can have to itself.
#pragma once

// Returns a descriptor by which it can be opened again, or -1 after saying why on standard error.
// The device is the caller's until the caller ends. `pattern`, unless empty, is a glob of the only ones to
// try.
int claim_device(const char* pattern);
