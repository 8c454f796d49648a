#include "stacks/parcelled.h"

#include <android/binder_libbinder.h>

#include "protocol/transfer.h"

namespace aidl_interop {
namespace {

struct Reading {
    android::status_t status;
    size_t consumed;
};

Reading read(const Parcelled& parcelled, const std::string& bytes) {
    Scratch scratch;
    auto* parcel = static_cast<android::Parcel*>(scratch);
    if (!bytes.empty()) parcel->setData(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
    parcel->setDataPosition(0);
    const android::status_t status = parcelled.read(parcelled.object, scratch);
    return {status, parcel->dataPosition()};
}

android::status_t write(const Parcelled& parcelled, std::string& bytes) {
    Scratch scratch;
    const android::status_t status = parcelled.write(parcelled.object, scratch);
    const auto* parcel = static_cast<android::Parcel*>(scratch);
    bytes.assign(reinterpret_cast<const char*>(parcel->data()), parcel->dataSize());
    return status;
}

Outcome outcomeOf(const char* method, android::status_t status) {
    if (status == android::OK) return {};
    return {Outcome::kTransactionFailed, status, method + (" returned " + android::statusToString(status))};
}

}  // namespace

Scratch::Scratch() : parcel_(AParcel_create()) {}

Scratch::operator android::Parcel*() { return AParcel_viewPlatformParcel(parcel_.get()); }

void transferParcelled(Slot slot, const Parcelled& parcelled) {
    std::string bytes;
    if (slot.reports() && !slot.holds(write(parcelled, bytes) == android::OK)) return;
    if (!slot.parcelled(bytes)) return;
    const Reading reading = read(parcelled, bytes);
    if (reading.status != android::OK) {
        slot.inexpressible(outcomeOf("readFromParcel", reading.status).message);
    } else if (reading.consumed != bytes.size()) {
        slot.inexpressible("readFromParcel took " + std::to_string(reading.consumed) + " of " +
                           std::to_string(bytes.size()) + " bytes");
    }
}

void reparcel(Call& call, const Parcelled& parcelled) {
    std::string bytes;
    call.argument("value").parcelled(bytes);
    const Reading reading = read(parcelled, bytes);
    const Outcome outcome = reading.status == android::OK
                                ? outcomeOf("writeToParcel", write(parcelled, bytes))
                                : outcomeOf("readFromParcel", reading.status);
    if (!call.returned(outcome)) return;
    Fields fields(call.result());
    fields["value"].parcelled(bytes);
    reportInteger(fields["read"], reading.consumed);
}

}  // namespace aidl_interop
