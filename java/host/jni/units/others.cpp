// The rest of the framework's JNI that Binder's classes call, and what registers it all.

// clang-format off
#include "core/jni/android_os_MessageQueue.cpp"
#include "core/jni/android_os_ServiceManager.cpp"
#include "core/jni/android_os_SystemClock.cpp"
#include "core/jni/android_os_SystemProperties.cpp"
// android_os_SystemClock.cpp has a private table of the same name.
#define gMethods gLogMethods
#include "core/jni/android_util_Log.cpp"
#include "host_runtime.cpp"
// The part of libbinder_ndk that converts Java's binders and parcels, and so needs the framework's JNI.
#include "frameworks/native/libs/binder/ndk/ibinder_jni.cpp"
#include "frameworks/native/libs/binder/ndk/parcel_jni.cpp"
