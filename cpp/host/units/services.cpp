// libbinder's own interfaces and parcelables.

// clang-format off
#include "frameworks/native/libs/binder/BufferedTextOutput.cpp"
#include "frameworks/native/libs/binder/Debug.cpp"
#include "frameworks/native/libs/binder/Static.cpp"
#include "frameworks/native/libs/binder/TextOutput.cpp"
#ifndef __ANDROID_VNDK__
#include "frameworks/native/libs/binder/IPermissionController.cpp"
#endif
#include "frameworks/native/libs/binder/IResultReceiver.cpp"
#include "frameworks/native/libs/binder/IServiceManager.cpp"
#include "frameworks/native/libs/binder/IShellCallback.cpp"
#include "frameworks/native/libs/binder/LazyServiceRegistrar.cpp"
#include "frameworks/native/libs/binder/ParcelFileDescriptor.cpp"
#include "frameworks/native/libs/binder/ParcelableHolder.cpp"
#include "frameworks/native/libs/binder/PersistableBundle.cpp"
#if __has_include("frameworks/native/libs/binder/BackendUnifiedServiceManager.cpp")
#include "frameworks/native/libs/binder/BackendUnifiedServiceManager.cpp"
#endif
#include "service_manager_replies.h"
#include "service_manager_stubs.cpp"
