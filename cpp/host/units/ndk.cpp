// libbinder_ndk, without its JNI.

// clang-format off
#include "frameworks/native/libs/binder/ndk/ibinder.cpp"
#include "frameworks/native/libs/binder/ndk/libbinder.cpp"
#include "frameworks/native/libs/binder/ndk/parcel.cpp"
#if __has_include("frameworks/native/libs/binder/ndk/persistable_bundle.cpp")
#include "frameworks/native/libs/binder/ndk/persistable_bundle.cpp"
#endif
#include "frameworks/native/libs/binder/ndk/process.cpp"
#include "frameworks/native/libs/binder/ndk/service_manager.cpp"
#include "frameworks/native/libs/binder/ndk/stability.cpp"
#include "frameworks/native/libs/binder/ndk/status.cpp"
