#include "protocol/transfer.h"

namespace aidl_interop {
namespace {

template <typename Integer>
void transferInteger(Slot slot, Integer& object) {
    int64_t wide = object;
    if (!slot.scalar(Tag::Int, &wide, sizeof(wide))) return;
    object = static_cast<Integer>(wide);
    if (object != wide) slot.inexpressible(std::to_string(wide) + " does not fit its type");
}

// libutils has these conversions too, but it is under test.

constexpr char32_t kReplacement = 0xfffd;
constexpr char32_t kFirstAstral = 0x10000;

bool isHighSurrogate(char32_t unit) { return (unit & ~0x3ff) == 0xd800; }

bool isLowSurrogate(char32_t unit) { return (unit & ~0x3ff) == 0xdc00; }

// Returns no value if the text has a lone surrogate.
std::optional<std::string> toUtf8(const std::u16string& units) {
    std::string bytes;
    for (size_t index = 0; index < units.size(); index++) {
        char32_t point = units[index];
        if (isHighSurrogate(point) && isLowSurrogate(units[index + 1])) {
            point = kFirstAstral + ((point & 0x3ff) << 10 | (units[++index] & 0x3ff));
        } else if (isHighSurrogate(point) || isLowSurrogate(point)) {
            return std::nullopt;
        }
        int trailing = point < 0x80 ? 0 : point < 0x800 ? 1 : point < kFirstAstral ? 2 : 3;
        constexpr uint8_t kLeads[] = {0, 0xc0, 0xe0, 0xf0};
        bytes.push_back(kLeads[trailing] | point >> 6 * trailing);
        while (trailing-- > 0) bytes.push_back(0x80 | (point >> 6 * trailing & 0x3f));
    }
    return bytes;
}

// What is not UTF-8 becomes U+FFFD, so that the harness sees the damage.
std::u16string toUtf16(const std::string& bytes) {
    std::u16string units;
    for (size_t index = 0; index < bytes.size();) {
        const uint8_t lead = bytes[index++];
        int trailing = lead < 0xc0 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
        char32_t point = lead < 0x80 ? lead : trailing == 0 ? kReplacement : lead & 0x3f >> trailing;
        for (; trailing > 0 && (bytes[index] & 0xc0) == 0x80; trailing--) {
            point = point << 6 | (bytes[index++] & 0x3f);
        }
        if (trailing > 0 || point > 0x10ffff) point = kReplacement;
        if (point >= kFirstAstral) {
            units.push_back(0xd800 | (point - kFirstAstral) >> 10);
            point = 0xdc00 | (point & 0x3ff);
        }
        units.push_back(point);
    }
    return units;
}

}  // namespace

void transfer(Slot slot, bool& object) {
    uint8_t byte = object;
    if (slot.scalar(Tag::Bool, &byte, sizeof(byte))) object = byte != 0;
}

void transfer(Slot slot, int8_t& object) { transferInteger(slot, object); }

void transfer(Slot slot, uint8_t& object) { transferInteger(slot, reinterpret_cast<int8_t&>(object)); }

void transfer(Slot slot, char16_t& object) { transferInteger(slot, object); }

void transfer(Slot slot, int32_t& object) { transferInteger(slot, object); }

void transfer(Slot slot, int64_t& object) { transferInteger(slot, object); }

void transfer(Slot slot, float& object) { slot.scalar(Tag::Float, &object, sizeof(object)); }

void transfer(Slot slot, double& object) { slot.scalar(Tag::Double, &object, sizeof(object)); }

void transfer(Slot slot, std::string& object) {
    std::u16string units = slot.reports() ? toUtf16(object) : u"";
    if (!slot.text(units)) return;
    if (std::optional<std::string> bytes = toUtf8(units)) {
        object = std::move(*bytes);
    } else {
        slot.inexpressible("a UTF-8 std::string cannot hold a lone surrogate");
    }
}

void transfer(Slot slot, std::vector<bool>& object) {
    Items items(slot, object.size());
    if (slot.fills()) object.resize(items.size());
    for (size_t index = 0; index < items.size(); index++) {
        bool element = object[index];
        transfer(items.next(), element);
        if (slot.fills()) object[index] = element;
    }
}

void reportInteger(Slot slot, int64_t value) { transfer(slot, value); }

void report(Slot slot, float value) { transfer(slot, value); }

void report(Slot slot, double value) { transfer(slot, value); }

void report(Slot slot, std::string value) { transfer(slot, value); }

void report(Slot slot, const std::string& (*constant)()) { report(slot, constant()); }

std::string textOf(Slot slot) {
    std::string text;
    if (slot.hasValue()) transfer(slot, text);
    return text;
}

}  // namespace aidl_interop
