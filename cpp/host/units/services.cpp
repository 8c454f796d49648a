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
#include "android/os/ConnectionInfo.cpp"
#include "android/os/IClientCallback.cpp"
#include "android/os/IServiceCallback.cpp"
#include "android/os/IServiceManager.cpp"
#include "android/os/ServiceDebugInfo.cpp"
