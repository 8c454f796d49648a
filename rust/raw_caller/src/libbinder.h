// The calls into libbinder whose types cxx cannot spell: sp<>, char16_t and std::vector by value.
#pragma once

#include <binder/IBinder.h>
#include <binder/Parcel.h>

#include <memory>

#include "rust/cxx.h"

namespace raw {

using android::Parcel;

struct Binder {
    android::sp<android::IBinder> object;
};

void startThreadPool();
std::unique_ptr<Binder> checkService(rust::Slice<const uint16_t> name);
std::unique_ptr<Binder> newTokenBinder(rust::Slice<const uint16_t> descriptor, int64_t token, bool vintf);
int32_t transact(const Binder& target, uint32_t code, const Parcel& data, Parcel& reply, uint32_t flags);
int32_t dump(const Binder& binder, int32_t descriptor);

std::unique_ptr<Parcel> newParcel(const Binder& target);
rust::Slice<const uint8_t> bytesOf(const Parcel& parcel);
std::unique_ptr<Binder> readStrongBinder(const Parcel& parcel);

int32_t writeInterfaceToken(Parcel& parcel, rust::Slice<const uint16_t> descriptor);
int32_t writeChar(Parcel& parcel, uint16_t unit);
int32_t writeString16(Parcel& parcel, rust::Slice<const uint16_t> units);
int32_t writeString8(Parcel& parcel, rust::Slice<const uint8_t> bytes);
int32_t write(Parcel& parcel, rust::Slice<const uint8_t> bytes);
int32_t writeStrongBinder(Parcel& parcel, const Binder& binder);
int32_t writeNullBinder(Parcel& parcel);

int32_t writeBoolVector(Parcel& parcel, rust::Slice<const bool> items);
int32_t writeByteVector(Parcel& parcel, rust::Slice<const int8_t> items);
int32_t writeCharVector(Parcel& parcel, rust::Slice<const uint16_t> items);
int32_t writeInt32Vector(Parcel& parcel, rust::Slice<const int32_t> items);
int32_t writeInt64Vector(Parcel& parcel, rust::Slice<const int64_t> items);
int32_t writeFloatVector(Parcel& parcel, rust::Slice<const float> items);
int32_t writeDoubleVector(Parcel& parcel, rust::Slice<const double> items);

}  // namespace raw
