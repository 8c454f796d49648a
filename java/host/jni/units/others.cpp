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
