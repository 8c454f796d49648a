#include <mutex>

#include "protocol/channel.h"
#include "protocol/roles.h"
#include "protocol/transfer.h"

namespace aidl_interop {
namespace {

std::mutex channelLock;

}  // namespace

Invocation::Invocation(const char* interface, const char* method) {
    Fields fields = compose(invoked_, "invoked");
    report(fields["interface"], interface);
    report(fields["method"], method);
    arguments_ = Fields(fields["args"]);
}

Invocation::~Invocation() {
    if (hasChannel_) channelLock.unlock();
}

Slot Invocation::argument(const char* name) { return arguments_[name]; }

bool Invocation::returns() {
    channelLock.lock();
    hasChannel_ = true;
    send(invoked_);
    answer_ = receive(Awaited::Answer);
    answerFields_ = Fields(Slot::filling(answer_));
    const std::string op = textOf(answerFields_["op"]);
    if (op == "return") {
        if (const Slot outs = answerFields_["outs"]; outs.hasValue()) outs_ = Fields(outs);
        return true;
    }
    transfer(answerFields_["exception"], outcome_.exception);
    if (const Slot code = answerFields_["code"]; code.hasValue()) transfer(code, outcome_.code);
    outcome_.message = textOf(answerFields_["message"]);
    return false;
}

Slot Invocation::out(const char* name) { return outs_[name]; }

Slot Invocation::result() { return answerFields_["result"]; }

Outcome Invocation::outcome() {
    if (answer_.problem == Message::Problem::None) return outcome_;
    if (answer_.problem == Message::Problem::Nonsense) giveUp("the answer makes no sense: " + answer_.why);
    Message refusal;
    report(compose(refusal, "cannot-answer")["why"], answer_.why);
    send(refusal);
    return {Outcome::kUnsupportedOperation, 0, answer_.why};
}

void runServer(Stack& stack, const Type* types, char** services) {
    for (; *services != nullptr; services++) {
        const std::string service = *services;
        const size_t equals = service.rfind('=');
        const Type* type =
            equals == std::string::npos ? nullptr : findEntry(types, service.substr(equals + 1));
        if (type == nullptr || type->interface == nullptr)
            giveUp(service + " names no interface of this peer");
        if (!stack.addService(service.substr(0, equals), *type->interface)) giveUp("cannot add " + service);
    }
    {
        // `ready` has to be sent before any call from a client that was waiting for the service is reported.
        const std::lock_guard lock(channelLock);
        stack.startThreadPool();
        Message ready;
        compose(ready, "ready");
        send(ready);
    }
    awaitHangUp();
}

}  // namespace aidl_interop
