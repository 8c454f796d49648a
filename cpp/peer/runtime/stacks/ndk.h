// The ndk stack: libbinder_ndk's types, for the peer. cpp.h gives the same names for libbinder.
#pragma once

#include <android/binder_auto_utils.h>
#include <android/binder_interface_utils.h>
#include <android/binder_parcelable_utils.h>

#include "protocol/peer.h"
#include "protocol/tokens.h"
#include "protocol/transfer.h"

namespace aidl_interop {

void transfer(Slot slot, ::ndk::SpAIBinder& object);
void transfer(Slot slot, ::ndk::ScopedFileDescriptor& object);
void transfer(Slot slot, ::ndk::AParcelableHolder& object);

namespace ndk_stack {

using Status = ::ndk::ScopedAStatus;
using Parcel = AParcel;
using Binder = ::ndk::SpAIBinder;
using Base = ::ndk::ICInterface;
template <typename I>
using Pointer = std::shared_ptr<I>;

struct Interface : aidl_interop::Interface {
    Pointer<Base> (*create)(int64_t token);
    Pointer<Base> (*fromBinder)(const Binder& binder);
};

// A type that a `ParcelableHolder` can be filled with.
struct Holdable {
    const char* name;
    const char* const* descriptor;
    ::ndk::parcelable_stability_t stability;
    int32_t (*transferThrough)(Slot slot, Parcel* parcel);
};

int run(const Type* types, const Holdable* holdables, int argc, char** argv);

Outcome outcomeOf(const Status& status);
Status statusOf(const Outcome& outcome);

// The local object for the slot's token, or null.
Pointer<Base> localObject(Slot slot, const Interface& interface);
void reportObject(Slot slot, Base* object);
void reportVersion(Call& call, const Status& status, int32_t version, const std::string& hash);

// The generated `Bn`, with a `dump` that gives its token.
template <typename Bn>
class Local : public Bn {
  public:
    explicit Local(int64_t token) : aidl_interop_token(token) {}

    binder_status_t dump(int fd, const char**, uint32_t) override {
        return ::aidl_interop::dumpToken(fd, aidl_interop_token);
    }

  private:
    const int64_t aidl_interop_token;
};

template <typename Implementation>
Pointer<Base> create(int64_t token) {
    return ::ndk::SharedRefBase::make<Implementation>(token);
}

template <typename I>
Pointer<Base> fromBinder(const Binder& binder) {
    return I::fromBinder(binder);
}

template <typename I>
void transferObject(Slot slot, Pointer<I>& object, const Interface& interface) {
    if (slot.fills()) object = std::static_pointer_cast<I>(localObject(slot, interface));
    reportObject(slot, object.get());
}

template <typename I>
void askVersion(Call& call) {
    I* proxy = static_cast<I*>(static_cast<Base*>(call.proxy()));
    int32_t version = 0;
    std::string hash;
    Status status = proxy->getInterfaceVersion(&version);
    if (status.isOk()) status = proxy->getInterfaceHash(&hash);
    reportVersion(call, status, version, hash);
}

template <typename T>
constexpr Holdable holdable(const char* name) {
    return {name, &T::descriptor, T::_aidl_stability, transferThrough<T, Parcel>};
}

}  // namespace ndk_stack
}  // namespace aidl_interop
