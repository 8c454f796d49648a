// The part of the framework's JNI that every transaction passes through.

#include "proxy_limits.h"

// clang-format off
#include "core/jni/android_util_Binder.cpp"
#include "core/jni/android_os_Parcel.cpp"
