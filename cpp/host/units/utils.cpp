// libutils. In Android 15, the part that libbinder needs is in a folder of its own.

// clang-format off
#include "system/core/libutils/JenkinsHash.cpp"
#include "system/core/libutils/LightRefBase.cpp"
#include "system/core/libutils/Looper.cpp"
#include "system/core/libutils/NativeHandle.cpp"
#include "system/core/libutils/Printer.cpp"
#if __has_include("system/core/libutils/binder/RefBase.cpp")
#define CORE(file) <system/core/libutils/binder/file>
#else
#define CORE(file) <system/core/libutils/file>
#endif
#include CORE(Errors.cpp)
#include CORE(RefBase.cpp)
#include CORE(SharedBuffer.cpp)
#include CORE(String16.cpp)
// String16.cpp has private functions of the same names.
#define getEmptyString getEmptyString8
#include CORE(String8.cpp)
#include CORE(StrongPointer.cpp)
#include CORE(Unicode.cpp)
#include CORE(VectorImpl.cpp)
#include "system/core/libutils/SystemClock.cpp"
#include "system/core/libutils/Threads.cpp"
#include "system/core/libutils/Timers.cpp"
#include "system/core/libutils/misc.cpp"
