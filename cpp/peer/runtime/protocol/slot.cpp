#include "protocol/slot.h"

#include <cstring>

namespace aidl_interop {
namespace {

constexpr size_t kCountSize = sizeof(uint32_t);

uint32_t countAt(const char* place) {
    uint32_t count;
    memcpy(&count, place, kCountSize);
    return count;
}

void appendCount(std::string& bytes, size_t count) {
    const uint32_t narrow = count;
    bytes.append(reinterpret_cast<const char*>(&narrow), kCountSize);
}

// Walks over values without decoding them. `at` becomes null once a value runs past `end`.
struct Skipper {
    const char* at;
    const char* end;

    bool bytes(size_t size) {
        at = at != nullptr && size <= static_cast<size_t>(end - at) ? at + size : nullptr;
        return at != nullptr;
    }

    size_t count() { return bytes(kCountSize) ? countAt(at - kCountSize) : 0; }

    bool value() {
        if (!bytes(1)) return false;
        const Tag tag = static_cast<Tag>(at[-1]);
        switch (tag) {
            case Tag::Null:
                return true;
            case Tag::Bool:
                return bytes(1);
            case Tag::Float:
                return bytes(4);
            case Tag::Int:
            case Tag::Double:
            case Tag::Binder:
            case Tag::File:
                return bytes(8);
            case Tag::Text:
                return bytes(count() * sizeof(char16_t));
            case Tag::Parcelled:
                return bytes(count());
            case Tag::List:
            case Tag::Record:
                for (size_t left = count(); left > 0; left--) {
                    if (tag == Tag::Record && !bytes(count())) return false;
                    if (!value()) return false;
                }
                return at != nullptr;
        }
        return false;
    }
};

const char* after(const char* value, const Message& message) {
    Skipper skipper{value, message.bytes.data() + message.bytes.size()};
    skipper.value();
    return skipper.at;
}

void complain(Message* message, Message::Problem problem, const std::string& why) {
    if (message == nullptr || message->problem != Message::Problem::None) return;
    message->problem = problem;
    message->why = why;
}

}  // namespace

bool isWellFormed(std::string_view bytes) {
    Skipper skipper{bytes.data(), bytes.data() + bytes.size()};
    return skipper.value() && skipper.at == skipper.end;
}

Slot Slot::filling(Message& received) { return {&received, received.bytes.data()}; }

Slot Slot::reporting(Message& outgoing) { return {&outgoing, nullptr}; }

bool Slot::hasValue() const { return fills() && static_cast<Tag>(*source_) != Tag::Null; }

bool Slot::holds(bool present) const {
    if (!present && reports()) message_->bytes.push_back(static_cast<char>(Tag::Null));
    return present;
}

const char* Slot::expect(Tag tag) const {
    if (!fills()) return nullptr;
    if (static_cast<Tag>(*source_) == tag) return source_ + 1;
    if (hasValue()) {
        nonsense(std::string("expected a value tagged ") + static_cast<char>(tag) + ", not " + *source_);
    } else {
        inexpressible("C++ has no null for a type that is not @nullable");
    }
    return nullptr;
}

void Slot::begin(Tag tag, size_t count) const {
    message_->bytes.push_back(static_cast<char>(tag));
    appendCount(message_->bytes, count);
}

bool Slot::scalar(Tag tag, void* payload, size_t size) const {
    if (reports()) {
        message_->bytes.push_back(static_cast<char>(tag));
        message_->bytes.append(static_cast<const char*>(payload), size);
    }
    const char* source = expect(tag);
    if (source != nullptr) memcpy(payload, source, size);
    return source != nullptr;
}

bool Slot::text(std::u16string& payload) const {
    if (reports()) {
        begin(Tag::Text, payload.size());
        message_->bytes.append(reinterpret_cast<const char*>(payload.data()),
                               payload.size() * sizeof(char16_t));
    }
    const char* source = expect(Tag::Text);
    if (source == nullptr) return false;
    payload.resize(countAt(source));
    memcpy(payload.data(), source + kCountSize, payload.size() * sizeof(char16_t));
    return true;
}

bool Slot::parcelled(std::string& payload) const {
    if (reports()) {
        begin(Tag::Parcelled, payload.size());
        message_->bytes.append(payload);
    }
    const char* source = expect(Tag::Parcelled);
    if (source != nullptr) payload.assign(source + kCountSize, countAt(source));
    return source != nullptr;
}

int Slot::member(const char* const* names, int count, int current) {
    Fields entries(*this);
    if (reports()) {
        *this = entries[names[current]];
        return current;
    }
    const std::string name = entries.firstName();
    for (int position = 0; position < count; position++) {
        if (name != names[position]) continue;
        *this = entries[names[position]];
        return position;
    }
    if (!name.empty()) nonsense("the union has no member " + name);
    return -1;
}

void Slot::inexpressible(const std::string& why) const {
    complain(message_, Message::Problem::Inexpressible, why);
}

void Slot::nonsense(const std::string& why) const { complain(message_, Message::Problem::Nonsense, why); }

Fields::Fields(Slot slot) : slot_(slot) {
    if (slot.reports()) {
        slot.begin(Tag::Record, 0);
        countOffset_ = slot.message_->bytes.size() - kCountSize;
    } else if (const char* source = slot.expect(Tag::Record)) {
        count_ = countAt(source);
        first_ = next_ = source + kCountSize;
    }
}

Slot Fields::operator[](const char* name) {
    const std::string_view wanted = name;
    if (slot_.reports()) {
        std::string& bytes = slot_.message_->bytes;
        count_++;
        memcpy(bytes.data() + countOffset_, &count_, kCountSize);
        appendCount(bytes, wanted.size());
        bytes.append(wanted);
        return slot_;
    }
    for (uint32_t tried = 0; tried < count_; tried++) {
        const std::string_view key(next_ + kCountSize, countAt(next_));
        const char* value = key.data() + key.size();
        nextIndex_ = (nextIndex_ + 1) % count_;
        next_ = nextIndex_ == 0 ? first_ : after(value, *slot_.message_);
        if (key == wanted) return {slot_.message_, value};
    }
    return {};
}

std::string Fields::firstName() const {
    return first_ == nullptr || count_ == 0 ? "" : std::string(first_ + kCountSize, countAt(first_));
}

Items::Items(Slot slot, size_t size) {
    if (slot.reports()) {
        slot.begin(Tag::List, size);
        next_ = slot;
        size_ = size;
    } else if (const char* source = slot.expect(Tag::List)) {
        next_ = {slot.message_, source + kCountSize};
        size_ = countAt(source);
    }
}

Items Items::exactly(Slot slot, size_t size) {
    Items items(slot, size);
    if (items.size_ != size) {
        slot.inexpressible("a std::array of " + std::to_string(size) + " cannot hold " +
                           std::to_string(items.size_) + " elements");
        items.size_ = 0;
    }
    return items;
}

Slot Items::next() {
    const Slot slot = next_;
    if (slot.fills()) next_.source_ = after(slot.source_, *slot.message_);
    return slot;
}

}  // namespace aidl_interop
