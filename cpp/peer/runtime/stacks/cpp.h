// The cpp stack: libbinder's types, for the peer. ndk.h gives the same names for libbinder_ndk.
#pragma once

#include <android-base/unique_fd.h>
#include <binder/IInterface.h>
#include <binder/Parcel.h>
#include <binder/ParcelFileDescriptor.h>
#include <binder/ParcelableHolder.h>
#include <binder/Status.h>
#include <utils/String16.h>

#include "protocol/peer.h"
#include "protocol/tokens.h"
#include "protocol/transfer.h"

namespace aidl_interop {

void transfer(Slot slot, ::android::String16& object);
void transfer(Slot slot, ::android::sp<::android::IBinder>& object);
void transfer(Slot slot, ::android::base::unique_fd& object);
void transfer(Slot slot, ::android::os::ParcelFileDescriptor& object);
void transfer(Slot slot, ::android::os::ParcelableHolder& object);
void report(Slot slot, const ::android::String16& (*constant)());

namespace cpp_stack {

using Status = ::android::binder::Status;
using Parcel = ::android::Parcel;
using Binder = ::android::sp<::android::IBinder>;
using Base = ::android::IInterface;
template <typename I>
using Pointer = ::android::sp<I>;

struct Interface : aidl_interop::Interface {
    Pointer<Base> (*create)(int64_t token);
    Pointer<Base> (*fromBinder)(const Binder& binder);
};

// A type that a `ParcelableHolder` can be filled with.
struct Holdable {
    const char* name;
    const ::android::String16& (*descriptor)();
    ::android::Parcelable::Stability (*stability)();
    int32_t (*transferThrough)(Slot slot, Parcel* parcel);
};

int run(const Type* types, const Holdable* holdables, int argc, char** argv);

Outcome outcomeOf(const Status& status);
Status statusOf(const Outcome& outcome);

// The local object for the slot's token, or null.
Base* localObject(Slot slot, const Interface& interface);
void reportObject(Slot slot, Base* object);
void reportVersion(Call& call, int32_t version, const std::string& hash);

// The generated `Bn`, with a `dump` that gives its token.
template <typename Bn>
class Local : public Bn {
  public:
    explicit Local(int64_t token) : aidl_interop_token(token) {}

    ::android::status_t dump(int fd, const ::android::Vector<::android::String16>&) override {
        return ::aidl_interop::dumpToken(fd, aidl_interop_token);
    }

  private:
    const int64_t aidl_interop_token;
};

template <typename Implementation>
Pointer<Base> create(int64_t token) {
    return static_cast<Base*>(new Implementation(token));
}

template <typename I>
Pointer<Base> fromBinder(const Binder& binder) {
    return static_cast<Base*>(I::asInterface(binder).get());
}

template <typename I>
void transferObject(Slot slot, Pointer<I>& object, const Interface& interface) {
    if (slot.fills()) object = static_cast<I*>(localObject(slot, interface));
    reportObject(slot, object.get());
}

template <typename I>
void askVersion(Call& call) {
    I* proxy = static_cast<I*>(static_cast<Base*>(call.proxy()));
    const int32_t version = proxy->getInterfaceVersion();
    reportVersion(call, version, proxy->getInterfaceHash());
}

template <typename T>
::android::Parcelable::Stability stabilityOf() {
    return T().getStability();
}

template <typename T>
constexpr Holdable holdable(const char* name) {
    return {name, T::getParcelableDescriptor, stabilityOf<T>, transferThrough<T, Parcel>};
}

}  // namespace cpp_stack
}  // namespace aidl_interop
