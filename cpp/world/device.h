// Finds a Binder device of the kernel that a world can have to itself.
#pragma once

// Returns a descriptor through which the device can be opened again, or -1 after printing the reason to
// standard error. The device stays claimed until this process ends. Unless `pattern` is empty, only devices
// that match that glob are tried.
int claim_device(const char* pattern);
