// libutils.

// clang-format off
#include "system/core/libutils/Errors.cpp"
#include "system/core/libutils/JenkinsHash.cpp"
#include "system/core/libutils/LightRefBase.cpp"
#include "system/core/libutils/Looper.cpp"
#include "system/core/libutils/NativeHandle.cpp"
#include "system/core/libutils/Printer.cpp"
#include "system/core/libutils/RefBase.cpp"
#include "system/core/libutils/SharedBuffer.cpp"
#include "system/core/libutils/String16.cpp"
// String16.cpp has private functions of the same names.
#define getEmptyString getEmptyString8
#include "system/core/libutils/String8.cpp"
#include "system/core/libutils/StrongPointer.cpp"
#include "system/core/libutils/SystemClock.cpp"
#include "system/core/libutils/Threads.cpp"
#include "system/core/libutils/Timers.cpp"
#include "system/core/libutils/Unicode.cpp"
#include "system/core/libutils/VectorImpl.cpp"
#include "system/core/libutils/misc.cpp"
