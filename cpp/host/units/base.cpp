// libbase.

// clang-format off
#include "system/libbase/chrono_utils.cpp"
#include "system/libbase/cmsg.cpp"
#include "system/libbase/errors_unix.cpp"
#include "system/libbase/file.cpp"
#include "system/libbase/hex.cpp"
#include "system/libbase/logging.cpp"
#include "system/libbase/mapped_file.cpp"
#include "system/libbase/parsebool.cpp"
#if __has_include("system/libbase/result.cpp")
#include "system/libbase/result.cpp"
#endif
#include "system/libbase/stringprintf.cpp"
#include "system/libbase/strings.cpp"
#include "system/libbase/threads.cpp"
// The variant for devices calls the functions of system_properties.cpp. Its own headers are read first, so
// that they do not see __BIONIC__.
#include <android-base/parseint.h>
#include <android-base/properties.h>
#include <map>
#define __BIONIC__ 1
#define strlcpy(to, from, size) snprintf(to, size, "%s", from)
#include "system/libbase/properties.cpp"
#undef __BIONIC__
// Last, since its overloads would make calls in the others ambiguous.
#include "system/libbase/abi_compatibility.cpp"
// clang-format on

// libbase's own file has to undefine _GNU_SOURCE before any header, to get this variant.
extern "C" int __xpg_strerror_r(int error, char* text, size_t size);

extern "C" int posix_strerror_r(int error, char* text, size_t size) {
    return __xpg_strerror_r(error, text, size);
}
