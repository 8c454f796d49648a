// What libbinder and servicemanager ask of the world that they run in. cpp/preload defines these functions,
// so outside a world they are null.
#pragma once

#include <cstdint>

extern "C" {
__attribute__((weak)) bool aidl_interop_is_strict();
__attribute__((weak)) void aidl_interop_tap_unstable_call(const char* descriptor, uint32_t code,
                                                          uint32_t provided, uint32_t required);
}

// Whether to refuse what a device refuses.
inline bool isWorldStrict() { return aidl_interop_is_strict == nullptr || aidl_interop_is_strict(); }
