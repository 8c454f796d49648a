#include "libbinder.h"

#include <binder/Binder.h>
#include <binder/IServiceManager.h>
#include <binder/ProcessState.h>
#include <binder/Stability.h>

#include <cinttypes>
#include <cstdio>
#include <vector>

namespace raw {
namespace {

using android::IBinder;
using android::sp;
using android::String16;

template <typename To, typename From>
std::vector<To> toVector(rust::Slice<const From> items) {
    return std::vector<To>(items.data(), items.data() + items.size());
}

String16 toString16(rust::Slice<const uint16_t> units) {
    const std::u16string text(units.data(), units.data() + units.size());
    return String16(text.data(), text.size());
}

std::unique_ptr<Binder> boxed(const sp<IBinder>& object) {
    return object ? std::make_unique<Binder>(Binder{object}) : nullptr;
}

// A local binder with the descriptor of any interface. Its `dump` writes its token.
class TokenBinder : public android::BBinder {
  public:
    TokenBinder(const String16& descriptor, int64_t token) : mDescriptor(descriptor), mToken(token) {}

    const String16& getInterfaceDescriptor() const override { return mDescriptor; }

    android::status_t dump(int descriptor, const android::Vector<String16>&) override {
        return dprintf(descriptor, "%" PRId64, mToken) < 0 ? android::UNKNOWN_ERROR : android::OK;
    }

  protected:
    // It knows no AIDL, so as a callback it answers every method as one that returns nothing.
    android::status_t onTransact(uint32_t code, const Parcel& data, Parcel* reply, uint32_t flags) override {
        const bool isMethod = code >= FIRST_CALL_TRANSACTION && code <= kLastMethod && mDescriptor.size() > 0;
        if (!isMethod) return BBinder::onTransact(code, data, reply, flags);
        return reply == nullptr ? android::OK : reply->writeNoException();
    }

  private:
    // AIDL keeps the codes above this for `getInterfaceVersion` and the like.
    static constexpr uint32_t kLastMethod = 16777115;

    const String16 mDescriptor;
    const int64_t mToken;
};

}  // namespace

void startThreadPool() { android::ProcessState::self()->startThreadPool(); }

std::unique_ptr<Binder> checkService(rust::Slice<const uint16_t> name) {
    return boxed(android::defaultServiceManager()->checkService(toString16(name)));
}

std::unique_ptr<Binder> newTokenBinder(rust::Slice<const uint16_t> descriptor, int64_t token, bool vintf) {
    const auto binder = sp<TokenBinder>::make(toString16(descriptor), token);
    if (vintf) android::internal::Stability::markVintf(binder.get());
    return boxed(binder);
}

int32_t transact(const Binder& target, uint32_t code, const Parcel& data, Parcel& reply, uint32_t flags) {
    return target.object->transact(code, data, &reply, flags);
}

int32_t dump(const Binder& binder, int32_t descriptor) { return binder.object->dump(descriptor, {}); }

std::unique_ptr<Parcel> newParcel(const Binder& target) {
    auto parcel = std::make_unique<Parcel>();
    parcel->markForBinder(target.object);
    return parcel;
}

rust::Slice<const uint8_t> bytesOf(const Parcel& parcel) { return {parcel.data(), parcel.dataSize()}; }

std::unique_ptr<Binder> readStrongBinder(const Parcel& parcel) { return boxed(parcel.readStrongBinder()); }

int32_t writeInterfaceToken(Parcel& parcel, rust::Slice<const uint16_t> descriptor) {
    return parcel.writeInterfaceToken(toString16(descriptor));
}

int32_t writeChar(Parcel& parcel, uint16_t unit) { return parcel.writeChar(unit); }

int32_t writeString16(Parcel& parcel, rust::Slice<const uint16_t> units) {
    return parcel.writeString16(toString16(units));
}

int32_t writeString8(Parcel& parcel, rust::Slice<const uint8_t> bytes) {
    const std::string text(bytes.data(), bytes.data() + bytes.size());
    return parcel.writeString8(text.data(), text.size());
}

int32_t write(Parcel& parcel, rust::Slice<const uint8_t> bytes) {
    return bytes.empty() ? android::OK : parcel.write(bytes.data(), bytes.size());
}

int32_t writeStrongBinder(Parcel& parcel, const Binder& binder) {
    return parcel.writeStrongBinder(binder.object);
}

int32_t writeNullBinder(Parcel& parcel) { return parcel.writeStrongBinder(nullptr); }

int32_t writeBoolVector(Parcel& parcel, rust::Slice<const bool> items) {
    return parcel.writeBoolVector(toVector<bool>(items));
}

int32_t writeByteVector(Parcel& parcel, rust::Slice<const int8_t> items) {
    return parcel.writeByteVector(toVector<int8_t>(items));
}

int32_t writeCharVector(Parcel& parcel, rust::Slice<const uint16_t> items) {
    return parcel.writeCharVector(toVector<char16_t>(items));
}

int32_t writeInt32Vector(Parcel& parcel, rust::Slice<const int32_t> items) {
    return parcel.writeInt32Vector(toVector<int32_t>(items));
}

int32_t writeInt64Vector(Parcel& parcel, rust::Slice<const int64_t> items) {
    return parcel.writeInt64Vector(toVector<int64_t>(items));
}

int32_t writeFloatVector(Parcel& parcel, rust::Slice<const float> items) {
    return parcel.writeFloatVector(toVector<float>(items));
}

int32_t writeDoubleVector(Parcel& parcel, rust::Slice<const double> items) {
    return parcel.writeDoubleVector(toVector<double>(items));
}

}  // namespace raw
