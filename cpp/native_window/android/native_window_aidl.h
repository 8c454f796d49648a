// AOSP's header, with the functions of libnativewindow that its `Surface` class calls. A host has no
// compositor, so no window ever exists: a surface can only be null or empty.
#pragma once

#include_next <android/native_window_aidl.h>

extern "C" {

__attribute__((weak)) binder_status_t ANativeWindow_readFromParcel(const AParcel*, ANativeWindow**) {
    return STATUS_INVALID_OPERATION;
}

__attribute__((weak)) binder_status_t ANativeWindow_writeToParcel(ANativeWindow*, AParcel*) {
    return STATUS_INVALID_OPERATION;
}

__attribute__((weak)) void ANativeWindow_acquire(ANativeWindow*) {}
__attribute__((weak)) void ANativeWindow_release(ANativeWindow*) {}
}

// A parcelable's stubs compare and print its fields, which Android 14's class does not allow. These are
// templates, so that the members of a later class are preferred.
namespace aidl::android::hardware {

template <typename = void>
bool operator==(const NativeWindow& left, const NativeWindow& right) {
    return left.get() == right.get();
}

template <typename = void>
bool operator<(const NativeWindow& left, const NativeWindow& right) {
    return left.get() < right.get();
}

template <typename = void>
const char* toString(const NativeWindow& window) {
    return window ? "NativeWindow" : "NativeWindow: 0";
}

}  // namespace aidl::android::hardware
