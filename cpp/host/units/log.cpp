// liblog and libcutils.

// As in liblog's Android.bp.
#define LIBLOG_LOG_TAG 1006
#define SNET_EVENT_LOG_TAG 1397638484

// clang-format off
#include "system/logging/liblog/log_event_list.cpp"
#include "system/logging/liblog/log_event_write.cpp"
#include "system/logging/liblog/logger_name.cpp"
#include "system/logging/liblog/logger_read.cpp"
#include "system/logging/liblog/logger_write.cpp"
#include "system/logging/liblog/properties.cpp"
#include "system/core/libcutils/ashmem-host.cpp"
#include "system/core/libcutils/multiuser.cpp"
#include "system/core/libcutils/native_handle.cpp"
#include "system/core/libcutils/properties.cpp"
#include "system/core/libcutils/trace-host.cpp"
