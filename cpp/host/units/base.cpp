// libbase.

// clang-format off
#include "system/libbase/abi_compatibility.cpp"
#include "system/libbase/chrono_utils.cpp"
#include "system/libbase/cmsg.cpp"
#include "system/libbase/errors_unix.cpp"
#include "system/libbase/file.cpp"
#include "system/libbase/hex.cpp"
#include "system/libbase/logging.cpp"
#include "system/libbase/mapped_file.cpp"
#include "system/libbase/parsebool.cpp"
#include "system/libbase/properties.cpp"
#include "system/libbase/stringprintf.cpp"
#include "system/libbase/strings.cpp"
#include "system/libbase/threads.cpp"
