// AOSP's header, with the functions of libnativewindow that its `HardwareBuffer` class calls. A host has no
// graphics allocator, so no buffer ever exists: one can only be null or empty.
#pragma once

#include_next <android/hardware_buffer_aidl.h>

extern "C" {

__attribute__((weak)) binder_status_t AHardwareBuffer_readFromParcel(const AParcel*, AHardwareBuffer**) {
    return STATUS_INVALID_OPERATION;
}

__attribute__((weak)) binder_status_t AHardwareBuffer_writeToParcel(const AHardwareBuffer*, AParcel*) {
    return STATUS_INVALID_OPERATION;
}

__attribute__((weak)) int AHardwareBuffer_getId(const AHardwareBuffer*, uint64_t*) {
    return STATUS_INVALID_OPERATION;
}

__attribute__((weak)) void AHardwareBuffer_acquire(AHardwareBuffer*) {}
__attribute__((weak)) void AHardwareBuffer_release(AHardwareBuffer*) {}
}
