#include "protocol/channel.h"
#include "protocol/roles.h"
#include "protocol/tokens.h"
#include "protocol/transfer.h"

namespace aidl_interop {
namespace {

// Whether all went well. If not, `answer` says how it failed.
bool succeeded(const Outcome& outcome, Message& answer) {
    if (outcome.exception == 0) return true;
    const bool threw = outcome.exception != Outcome::kTransactionFailed;
    Fields fields = compose(answer, threw ? "threw" : "failed");
    if (threw) reportInteger(fields["exception"], outcome.exception);
    reportInteger(fields[threw ? "code" : "status"], outcome.code);
    report(fields["message"], outcome.message);
    return false;
}

// One command of the harness, and its answer.
class Command {
  public:
    Command(Stack& stack, const Type* types)
        : stack_(stack),
          types_(types),
          received_(receive(Awaited::Command)),
          fields_(Slot::filling(received_)) {}

    void answer() {
        obey(textOf(fields_["op"]));
        if (received_.problem != Message::Problem::None) {
            const bool nonsense = received_.problem == Message::Problem::Nonsense;
            report(compose(answer_, nonsense ? "error" : "inexpressible")["why"], received_.why);
        }
        send(answer_);
    }

  private:
    void obey(const std::string& op) {
        if (op == "call" || op == "version") return call(op == "version");
        if (op == "constants") return inspect(&Type::reportConstants, op);
        if (op == "default") return inspect(&Type::reportDefault, op);
        if (op == "layout") return inspect(&Type::reportLayout, op);
        if (op == "reparcel") return reparcel();
        if (op == "descriptor") return describe();
        if (op == "transact") return transact();
        if (op != "lookup" && op != "ping") return nonsense("there is no command " + op);
        bool found = op == "ping" ? stack_.ping(service()) : stack_.checkService(service());
        transfer(result(), found);
    }

    void call(bool forVersion) {
        const std::string name = service();
        const Interface* called = interface();
        if (called == nullptr) return;
        void (*body)(Call&) = called->reportVersion;
        const std::string methodName = forVersion ? "getInterfaceVersion" : textOf(fields_["method"]);
        if (!forVersion) {
            const Method* method = findEntry(called->methods, methodName);
            body = method == nullptr ? nullptr : method->call;
        }
        if (body == nullptr) return nonsense(std::string(called->name) + " has no method " + methodName);
        void* proxy = nullptr;
        if (!succeeded(stack_.connect(name, *called, proxy), answer_)) return;
        bool keeps = false;
        if (const Slot keep = fields_["keep"]; keep.hasValue()) transfer(keep, keeps);
        Call call(proxy, received_, fields_["args"], answer_);
        keepBindersIn(keeps ? &stack_ : nullptr);
        body(call);
        keepBindersIn(nullptr);
        call.finish();
    }

    void inspect(void (*Type::*reporter)(Slot), const std::string& what) {
        const Type* inspected = type("type");
        if (inspected == nullptr) return;
        void (*body)(Slot) = inspected->*reporter;
        if (body == nullptr) return nonsense(std::string(inspected->name) + " has no " + what);
        body(result());
    }

    void reparcel() {
        const Type* parcelable = type("type");
        if (parcelable == nullptr) return;
        if (parcelable->reparcel == nullptr)
            return nonsense(std::string(parcelable->name) + " is not hand-written");
        Call call(nullptr, received_, Slot::filling(received_), answer_);
        parcelable->reparcel(call);
    }

    void describe() {
        const Interface* expected = interface();
        std::string descriptor;
        if (expected != nullptr && succeeded(stack_.describe(service(), *expected, descriptor), answer_)) {
            report(result(), descriptor);
        }
    }

    void transact() {
        int64_t code = 0;
        transfer(fields_["code"], code);
        if (succeeded(stack_.transact(service(), code, textOf(fields_["token"])), answer_))
            result().holds(false);
    }

    std::string service() { return textOf(fields_["service"]); }

    // The type that the command names under `key`.
    const Type* type(const char* key) {
        const std::string name = textOf(fields_[key]);
        const Type* found = findEntry(types_, name);
        if (found == nullptr) nonsense("there is no type " + name);
        return found;
    }

    const Interface* interface() {
        const Type* found = type("interface");
        if (found == nullptr) return nullptr;
        if (found->interface == nullptr) nonsense(std::string(found->name) + " is not an interface");
        return found->interface;
    }

    Slot result() {
        Fields fields = compose(answer_, "returned");
        Fields noOuts(fields["outs"]);
        return fields["result"];
    }

    void nonsense(const std::string& why) { Slot::filling(received_).nonsense(why); }

    Stack& stack_;
    const Type* types_;
    Message received_;
    Fields fields_;
    Message answer_;
};

}  // namespace

Call::Call(void* proxy, Message& command, Slot arguments, Message& answer)
    : proxy_(proxy),
      command_(command),
      answer_(answer),
      arguments_(arguments.hasValue() ? arguments : Slot()) {}

Slot Call::argument(const char* name) { return arguments_[name]; }

bool Call::ready() const { return command_.problem == Message::Problem::None; }

bool Call::returned(const Outcome& outcome) {
    owesResult_ = succeeded(outcome, answer_);
    if (!owesResult_) return false;
    answerFields_ = compose(answer_, "returned");
    outs_ = Fields(answerFields_["outs"]);
    return true;
}

Slot Call::out(const char* name) { return outs_[name]; }

Slot Call::result() {
    owesResult_ = false;
    return answerFields_["result"];
}

void Call::finish() {
    if (owesResult_) result().holds(false);
}

void runClient(Stack& stack, const Type* types) {
    stack.startThreadPool();
    Message ready;
    compose(ready, "ready");
    send(ready);
    while (true) Command(stack, types).answer();
}

}  // namespace aidl_interop
