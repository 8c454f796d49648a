// Set-up makes the stubs of IServiceManager parcel their results with these. All of a world speaks to
// servicemanager as Android 14 does, where a service is a bare binder. Android 15 wraps it in a union.
#pragma once

#include <binder/Parcel.h>

template <typename T>
android::status_t readResult(const android::Parcel& reply, T* result) {
    return reply.readParcelable(result);
}

template <typename T>
android::status_t writeResult(android::Parcel* reply, const T& result) {
    return reply->writeParcelable(result);
}

#if __has_include(<android/os/Service.h>)
#include <android/os/Service.h>

inline android::status_t readResult(const android::Parcel& reply, android::os::Service* result) {
    android::sp<android::IBinder> binder;
    const android::status_t status = reply.readNullableStrongBinder(&binder);
    result->set<android::os::Service::Tag::binder>(binder);
    return status;
}

// No service of a world has an accessor, which is the union's other member.
inline android::status_t writeResult(android::Parcel* reply, const android::os::Service& result) {
    return reply->writeStrongBinder(result.get<android::os::Service::Tag::binder>());
}
#endif
