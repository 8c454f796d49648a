// Hand-written parcelables, on either stack. They cross the channel as the bytes that their own code writes.
#pragma once

#include <android/binder_auto_utils.h>
#include <binder/Parcel.h>

#include "protocol/peer.h"

namespace aidl_interop {

// A parcel that belongs to no transaction, as either stack's type.
class Scratch {
  public:
    Scratch();

    explicit operator AParcel*() { return parcel_.get(); }
    explicit operator ::android::Parcel*();

  private:
    ::ndk::ScopedAParcel parcel_;
};

// An object with its own `readFromParcel` and `writeToParcel`, which return a `status_t`.
struct Parcelled {
    void* object;
    int32_t (*read)(void* object, Scratch& parcel);
    int32_t (*write)(void* object, Scratch& parcel);
};

template <typename Parcel, typename T>
Parcelled parcelled(T& object) {
    return {
        &object,
        [](void* self, Scratch& parcel) -> int32_t {
            return static_cast<T*>(self)->readFromParcel(static_cast<Parcel*>(parcel));
        },
        [](void* self, Scratch& parcel) -> int32_t {
            return static_cast<T*>(self)->writeToParcel(static_cast<Parcel*>(parcel));
        },
    };
}

void transferParcelled(Slot slot, const Parcelled& parcelled);

// Reads the command's `value`, and answers with how much was read and what is written back.
void reparcel(Call& call, const Parcelled& parcelled);

template <typename Parcel, typename T>
void reparcelAs(Call& call) {
    T object = T();
    reparcel(call, parcelled<Parcel>(object));
}

}  // namespace aidl_interop
