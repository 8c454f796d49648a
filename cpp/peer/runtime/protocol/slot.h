// Values of the control channel, read and written in place. docs/peer-protocol.md has their encoding.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace aidl_interop {

enum class Tag : char {
    Null = 'n',
    Bool = 'z',
    Int = 'i',
    Float = 'f',
    Double = 'd',
    Text = 's',
    List = 'l',
    Record = 'r',
    Binder = 'b',
    File = 'h',
    Parcelled = 'p',
};

// One message, received or being written.
struct Message {
    enum class Problem { None, Inexpressible, Nonsense };

    std::string bytes;
    // The first error that occurred while objects were filled from this message.
    Problem problem = Problem::None;
    std::string why;
};

// The place of one value in a message. A slot of a received message fills an object, and a slot of an
// outgoing one reports it, so one function per type serves both ways. An absent slot does neither.
class Slot {
  public:
    Slot() = default;
    static Slot filling(Message& received);
    static Slot reporting(Message& outgoing);

    bool fills() const { return source_ != nullptr; }
    bool reports() const { return message_ != nullptr && source_ == nullptr; }

    // Whether this is a received slot whose value is not null.
    bool hasValue() const;
    // Returns `present`. If that is false, an outgoing slot first reports null.
    bool holds(bool present) const;

    // These return whether `payload` was filled.
    bool scalar(Tag tag, void* payload, size_t size) const;
    bool text(std::u16string& payload) const;
    bool parcelled(std::string& payload) const;

    // Moves on to the value of a union's member, and returns the member's position in `names`, or -1.
    int member(const char* const* names, int count, int current);

    void inexpressible(const std::string& why) const;
    void nonsense(const std::string& why) const;

  private:
    friend class Fields;
    friend class Items;

    Slot(Message* message, const char* source) : message_(message), source_(source) {}
    // The payload, if this is a received slot with a value of that kind.
    const char* expect(Tag tag) const;
    void begin(Tag tag, size_t count) const;

    Message* message_ = nullptr;
    const char* source_ = nullptr;
};

// The entries of a record. When reporting, each slot has to be used before the next is asked for.
class Fields {
  public:
    Fields() = default;
    explicit Fields(Slot slot);

    Slot operator[](const char* name);
    // The name of the first entry of a received record.
    std::string firstName() const;

  private:
    Slot slot_;
    uint32_t count_ = 0;
    // When reporting: where the count is in the message.
    size_t countOffset_ = 0;
    // When filling: the search goes on from the last hit, since entries mostly come in order.
    const char* first_ = nullptr;
    const char* next_ = nullptr;
    uint32_t nextIndex_ = 0;
};

// The elements of a list.
class Items {
  public:
    // `size` is that of the list to report.
    Items(Slot slot, size_t size);
    // For a list that can have no other size.
    static Items exactly(Slot slot, size_t size);

    size_t size() const { return size_; }
    Slot next();

  private:
    Slot next_;
    size_t size_ = 0;
};

// Whether `bytes` is exactly one value. Slots rely on it.
bool isWellFormed(std::string_view bytes);

}  // namespace aidl_interop
