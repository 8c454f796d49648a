// The parts of libcutils that libbinder does not need. Those that reboot the machine, or that write to its
// kernel log or its partitions, are left out.

// clang-format off
#include "system/core/libcutils/android_get_control_file.cpp"
#include "system/core/libcutils/config_utils.cpp"
#include "system/core/libcutils/fs.cpp"
#include "system/core/libcutils/hashmap.cpp"
#include "system/core/libcutils/iosched_policy.cpp"
#include "system/core/libcutils/load_file.cpp"
#include "system/core/libcutils/record_stream.cpp"
#include "system/core/libcutils/socket_inaddr_any_server_unix.cpp"
#undef LISTEN_BACKLOG
#include "system/core/libcutils/socket_local_client_unix.cpp"
#include "system/core/libcutils/socket_local_server_unix.cpp"
#include "system/core/libcutils/socket_network_client_unix.cpp"
#include "system/core/libcutils/sockets.cpp"
#include "system/core/libcutils/sockets_unix.cpp"
#include "system/core/libcutils/str_parms.cpp"
#include "system/core/libcutils/uevent.cpp"
#if !__GLIBC_PREREQ(2, 38)
extern "C" {
#include "system/core/libcutils/strlcpy.c"
}
#endif
