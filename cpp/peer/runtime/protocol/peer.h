// What a generated peer hands to the runtime, and what its methods use of it.
#pragma once

#include <cstdint>
#include <string>
#include <type_traits>

#include "protocol/slot.h"

namespace aidl_interop {

// How a call ended, whatever the stack's own status class.
struct Outcome {
    // From libbinder's `binder/Status.h`.
    static constexpr int32_t kUnsupportedOperation = -7;
    static constexpr int32_t kServiceSpecific = -8;
    static constexpr int32_t kTransactionFailed = -129;

    int32_t exception = 0;
    // The service-specific error, or the `status_t` of a failed transaction.
    int32_t code = 0;
    std::string message;
};

// A client's call. Generated code uses, in order: `argument`, `ready`, `returned`, `out` and `result`.
class Call {
  public:
    Call(void* proxy, Message& command, Slot arguments, Message& answer);

    // The stack's base class of interfaces.
    void* proxy() const { return proxy_; }
    Slot argument(const char* name);
    bool ready() const;
    bool returned(const Outcome& outcome);
    Slot out(const char* name);
    Slot result();
    // Completes the answer of a method that has no result.
    void finish();

  private:
    void* proxy_;
    Message& command_;
    Message& answer_;
    Fields arguments_;
    Fields answerFields_;
    Fields outs_;
    bool owesResult_ = false;
};

// A method of a service or of a callback.
// Generated code uses, in order: `argument`, `returns`, `out`, `result`, `outcome`.
class Invocation {
  public:
    Invocation(const char* interface, const char* method);
    Invocation(const Invocation&) = delete;
    ~Invocation();

    Slot argument(const char* name);
    // Tells the harness, and waits for its answer. From here on this thread holds the channel's lock.
    bool returns();
    Slot out(const char* name);
    Slot result();
    Outcome outcome();

  private:
    Message invoked_;
    Message answer_;
    Fields arguments_;
    Fields answerFields_;
    Fields outs_;
    Outcome outcome_;
    bool hasChannel_ = false;
};

// The tables below end with an entry that has no name.

struct Method {
    const char* name;
    void (*call)(Call& call);
};

// Each stack extends this with the ways to make its objects.
struct Interface {
    const char* name;
    const Method* methods;
    // Only for a versioned interface.
    void (*reportVersion)(Call& call);
};

struct Type {
    const char* name;
    void (*reportConstants)(Slot slot);
    // Only for a parcelable or a union.
    void (*reportDefault)(Slot slot);
    // Only for a `@FixedSize` type.
    void (*reportLayout)(Slot slot);
    // Only for a hand-written parcelable.
    void (*reparcel)(Call& call);
    const Interface* interface;
};

// What the protocol needs of a Binder runtime.
class Stack {
  public:
    virtual void startThreadPool() = 0;
    virtual bool addService(const std::string& service, const Interface& interface) = 0;
    // From now on `service` names `binder`, which is the stack's own class of binders.
    virtual void keep(const std::string& service, void* binder) = 0;
    virtual bool checkService(const std::string& service) = 0;
    // Sets `proxy` to a proxy that lives as long as the process.
    virtual Outcome connect(const std::string& service, const Interface& interface, void*& proxy) = 0;
    virtual bool ping(const std::string& service) = 0;
    virtual Outcome describe(const std::string& service, const Interface& interface,
                             std::string& descriptor) = 0;
    virtual Outcome transact(const std::string& service, uint32_t code, const std::string& token) = 0;

  protected:
    ~Stack() = default;
};

// The peer's `main`.
int run(Stack& stack, const Type* types, int argc, char** argv);

// The stubs say which C++ type each AIDL type has, so the peer takes types from their signatures.

template <size_t Index, typename First, typename... Rest>
struct Nth : Nth<Index - 1, Rest...> {};

template <typename First, typename... Rest>
struct Nth<0, First, Rest...> {
    using Type = First;
};

template <size_t Index, typename Member>
struct ParameterOf;

template <size_t Index, typename Status, typename Class, typename... Parameters>
struct ParameterOf<Index, Status (Class::*)(Parameters...)> : Nth<Index, Parameters...> {};

// A method's parameter as it is declared.
template <size_t Index, typename Member>
using Parameter = typename ParameterOf<Index, Member>::Type;

// The object behind a parameter, which may be a reference or a pointer to it.
template <typename Declared>
using Object = std::remove_pointer_t<std::remove_cvref_t<Declared>>;

// How a union's own `readFromParcel` passes a member to `set`. Doing the same shares its instantiation.
template <typename Member>
using Passed = std::conditional_t<std::is_trivially_copyable_v<Member>, Member&, Member&&>;

}  // namespace aidl_interop
