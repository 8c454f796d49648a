// The part of libbinder that every transaction passes through.

// clang-format off
#include "frameworks/native/libs/binder/Binder.cpp"
#include "frameworks/native/libs/binder/BpBinder.cpp"
#include "frameworks/native/libs/binder/IInterface.cpp"
#include "frameworks/native/libs/binder/IPCThreadState.cpp"
#include "frameworks/native/libs/binder/Parcel.cpp"
#include "frameworks/native/libs/binder/ProcessState.cpp"
#include "frameworks/native/libs/binder/Stability.cpp"
#include "frameworks/native/libs/binder/Status.cpp"
