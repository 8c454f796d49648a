// liblog and libcutils.

// As in liblog's Android.bp.
#define LIBLOG_LOG_TAG 1006
#define SNET_EVENT_LOG_TAG 1397638484

// clang-format off
#include "system/logging/liblog/log_event_list.cpp"
#include "system/logging/liblog/log_event_write.cpp"
#include "system/logging/liblog/logger_name.cpp"
#include "system/logging/liblog/logger_read.cpp"
#define __android_log_logd_logger discardingLogdLogger
#include "system/logging/liblog/logger_write.cpp"
#undef __android_log_logd_logger
// The variant for devices shows the priorities that a device logs, and obeys the "log.tag." properties. Its
// own headers are read first, so that they do not see __ANDROID__.
#include <ctype.h>
#include <log/log_properties.h>
#define __ANDROID__ 1
#include "system/logging/liblog/properties.cpp"
#undef __ANDROID__
#include "system/core/libcutils/ashmem-host.cpp"
#include "system/core/libcutils/multiuser.cpp"
#include "system/core/libcutils/native_handle.cpp"
#include "system/core/libcutils/properties.cpp"
#include "system/core/libcutils/trace-host.cpp"
// clang-format on

// A world has no logd, so what a program sends there goes to its standard error like all other logs.
extern "C" void __android_log_logd_logger(const __android_log_message* message) {
    __android_log_stderr_logger(message);
}
