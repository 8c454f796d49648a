// Binder over sockets. No peer uses it, but the rest of libbinder refers to it.

// clang-format off
#include "frameworks/native/libs/binder/FdTrigger.cpp"
#if __has_include("frameworks/native/libs/binder/OS.cpp")
#include "frameworks/native/libs/binder/OS.cpp"
#else
#include "frameworks/native/libs/binder/OS_android.cpp"
#include "frameworks/native/libs/binder/OS_unix_base.cpp"
#endif
#include "frameworks/native/libs/binder/RecordedTransaction.cpp"
#include "frameworks/native/libs/binder/RpcServer.cpp"
#include "frameworks/native/libs/binder/RpcSession.cpp"
#include "frameworks/native/libs/binder/RpcState.cpp"
#include "frameworks/native/libs/binder/RpcTransportRaw.cpp"
#include "frameworks/native/libs/binder/ServiceManagerHost.cpp"
#if __has_include("frameworks/native/libs/binder/Trace.cpp")
#include "frameworks/native/libs/binder/Trace.cpp"
#endif
#include "frameworks/native/libs/binder/Utils.cpp"
#include "frameworks/native/libs/binder/UtilsHost.cpp"
#if __has_include("frameworks/native/libs/binder/file.cpp")
#include "frameworks/native/libs/binder/file.cpp"
#endif
