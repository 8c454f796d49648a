// `transfer` moves an object to or from a slot. These overloads cover the types of the standard library;
// each stack adds its own, and the generated peer one for each AIDL type. `Slot` brings them all into reach
// of the templates by argument-dependent lookup.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "protocol/slot.h"

namespace aidl_interop {

void transfer(Slot slot, bool& object);
void transfer(Slot slot, int8_t& object);
// An element of `byte[]`.
void transfer(Slot slot, uint8_t& object);
void transfer(Slot slot, char16_t& object);
void transfer(Slot slot, int32_t& object);
void transfer(Slot slot, int64_t& object);
void transfer(Slot slot, float& object);
void transfer(Slot slot, double& object);
// UTF-8.
void transfer(Slot slot, std::string& object);
void transfer(Slot slot, std::vector<bool>& object);

template <typename Enum, typename = std::enable_if_t<std::is_enum_v<Enum>>>
void transfer(Slot slot, Enum& object) {
    auto number = static_cast<std::underlying_type_t<Enum>>(object);
    transfer(slot, number);
    if (slot.fills()) object = static_cast<Enum>(number);
}

template <typename T>
void transfer(Slot slot, std::vector<T>& object) {
    Items items(slot, object.size());
    if (slot.fills()) object.resize(items.size());
    for (size_t index = 0; index < items.size(); index++) transfer(items.next(), object[index]);
}

template <typename T, size_t Size>
void transfer(Slot slot, std::array<T, Size>& object) {
    Items items = Items::exactly(slot, Size);
    for (size_t index = 0; index < items.size(); index++) transfer(items.next(), object[index]);
}

// Replaces an object without assigning to it, since a `ParcelableHolder` has no assignment operator.
template <typename T>
void renew(T& object) {
    object.~T();
    ::new (static_cast<void*>(&object)) T();
}

template <typename T>
void transfer(Slot slot, std::optional<T>& object) {
    if (slot.fills()) renew(object);
    // g++ takes a nested type for one without a default constructor once it has met `optional<T>` in the
    // class around it. Other types may have no move constructor.
    if constexpr (std::is_default_constructible_v<T>) {
        if (slot.hasValue()) object.emplace();
    } else {
        if (slot.hasValue()) object.emplace(T());
    }
    if (slot.holds(object.has_value())) transfer(slot, *object);
}

// `@nullable(heap=true)`.
template <typename T>
void transfer(Slot slot, std::unique_ptr<T>& object) {
    if (slot.fills()) object.reset(slot.hasValue() ? new T() : nullptr);
    if (slot.holds(object.get() != nullptr)) transfer(slot, *object.get());
}

// Sets an `out` or `inout` argument, so that nothing of its old value stays.
template <typename T>
void replace(Slot slot, T& object) {
    if (slot.fills()) renew(object);
    transfer(slot, object);
}

// Writes the slot's value to `parcel` with T's own code, or reads one from it to report. Returns a
// `status_t`.
template <typename T, typename Parcel>
int32_t transferThrough(Slot slot, Parcel* parcel) {
    T object = T();
    const int32_t status = slot.fills() ? 0 : object.readFromParcel(parcel);
    if (status != 0) return status;
    transfer(slot, object);
    return slot.fills() ? object.writeToParcel(parcel) : 0;
}

template <typename T>
void reportDefault(Slot slot) {
    T object = T();
    transfer(slot, object);
}

// For constants and the protocol's own entries.
void reportInteger(Slot slot, int64_t value);
void report(Slot slot, float value);
void report(Slot slot, double value);
void report(Slot slot, std::string value);
void report(Slot slot, const std::string& (*constant)());

// The string in a slot, or an empty one.
std::string textOf(Slot slot);

}  // namespace aidl_interop
