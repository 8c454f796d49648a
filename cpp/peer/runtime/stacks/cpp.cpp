#include "stacks/cpp.h"

#include <binder/IServiceManager.h>
#include <binder/ProcessState.h>

#include "protocol/roles.h"
#include "stacks/kept.h"

// The protocol asks for `getService`, as deployed clients use it.
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace aidl_interop {

using android::String16;
using android::String8;

namespace cpp_stack {
namespace {

const Holdable* holdableTypes = nullptr;

String16 wide(const std::string& text) { return String16(text.data(), text.size()); }

Outcome failure(android::status_t status) { return outcomeOf(Status::fromStatusT(status)); }

class PlainBinder : public android::BBinder {
  public:
    explicit PlainBinder(int64_t token) : token_(token) {}

    android::status_t dump(int fd, const android::Vector<String16>&) override {
        return dumpToken(fd, token_);
    }

  private:
    const int64_t token_;
};

LocalObject<Binder, Pointer<Base>> makeLocal(const Interface* interface, int64_t token) {
    if (interface == nullptr) return {nullptr, new PlainBinder(token)};
    const Pointer<Base> object = interface->create(token);
    return {object, Base::asBinder(object)};
}

auto localFor(Slot slot, const Interface* interface) {
    return aidl_interop::localFor(slot, interface, makeLocal);
}

void dump(void* binder, int fd) { static_cast<android::IBinder*>(binder)->dump(fd, {}); }

// Stands for the type in `Content::type`. The holder's templates are then compiled once, not for each type.
class Content : public android::Parcelable {
  public:
    static inline thread_local const Holdable* type;
    static inline thread_local Slot reported;

    static const String16& getParcelableDescriptor() { return type->descriptor(); }

    void fill(Slot slot) { status_ = type_->transferThrough(slot, &written_); }

    Stability getStability() const override { return type_->stability(); }

    android::status_t writeToParcel(Parcel* parcel) const override {
        const android::status_t copied = parcel->appendFrom(&written_, 0, written_.dataSize());
        return status_ != android::OK ? status_ : copied;
    }

    android::status_t readFromParcel(const Parcel* parcel) override {
        return type_->transferThrough(reported, const_cast<Parcel*>(parcel));
    }

  private:
    const Holdable* type_ = type;
    Parcel written_;
    android::status_t status_ = android::OK;
};

void fillHolder(Slot slot, android::os::ParcelableHolder& holder) {
    holder.reset();
    if (!slot.hasValue()) return;
    Fields entries(slot);
    const Holdable* type = findEntry(holdableTypes, entries.firstName());
    if (type == nullptr) return slot.inexpressible("this peer has no parcelable " + entries.firstName());
    Content::type = type;
    auto content = std::make_shared<Content>();
    content->fill(entries[type->name]);
    Content::type = type;
    if (holder.setParcelable(content) != android::OK)
        slot.inexpressible("the holder needs a more stable type");
}

// A holder has no way to say what it holds, so this reads it from what `ParcelableHolder::writeToParcel`
// writes.
const Holdable* heldType(const android::os::ParcelableHolder& holder) {
    Parcel parcel;
    holder.writeToParcel(&parcel);
    parcel.setDataPosition(sizeof(int32_t));
    if (parcel.readInt32() == 0) return nullptr;
    const String16 descriptor = parcel.readString16();
    for (const Holdable* type = holdableTypes; type->name != nullptr; type++) {
        if (type->descriptor() == descriptor) return type;
    }
    return nullptr;
}

// As in `getParcelable`, a holder of an unknown type is empty, and contents that cannot be read are null.
void reportHolder(Slot slot, const android::os::ParcelableHolder& holder) {
    Content::type = heldType(holder);
    if (!slot.holds(Content::type != nullptr)) return;
    const Slot entry = Content::reported = Fields(slot)[Content::type->name];
    std::shared_ptr<Content> content;
    holder.getParcelable(&content);
    entry.holds(content != nullptr);
}

class Libbinder final : public Stack {
  public:
    void startThreadPool() override { android::ProcessState::self()->startThreadPool(); }

    bool addService(const std::string& service, const aidl_interop::Interface& interface) override {
        const Binder binder = Base::asBinder(static_cast<const Interface&>(interface).create(0));
        services_.add(service, binder);
        return android::defaultServiceManager()->addService(wide(service), binder) == android::OK;
    }

    void keep(const std::string& service, void* binder) override {
        services_.add(service, Binder::fromExisting(static_cast<android::IBinder*>(binder)));
    }

    bool checkService(const std::string& service) override {
        return android::defaultServiceManager()->checkService(wide(service)) != nullptr;
    }

    Outcome connect(const std::string& service, const aidl_interop::Interface& interface,
                    void*& proxy) override {
        Pointer<Base>& kept = services_.proxy(service, interface);
        if (kept == nullptr)
            kept = static_cast<const Interface&>(interface).fromBinder(services_.find(service));
        proxy = kept.get();
        return failure(proxy == nullptr ? android::NAME_NOT_FOUND : android::OK);
    }

    bool ping(const std::string& service) override {
        const Binder binder = services_.find(service);
        return binder != nullptr && binder->pingBinder() == android::OK;
    }

    Outcome describe(const std::string& service, const aidl_interop::Interface&,
                     std::string& descriptor) override {
        const Binder binder = services_.find(service);
        if (binder == nullptr) return failure(android::NAME_NOT_FOUND);
        descriptor = String8(binder->getInterfaceDescriptor()).c_str();
        return {};
    }

    Outcome transact(const std::string& service, uint32_t code, const std::string& token) override {
        const Binder binder = services_.find(service);
        if (binder == nullptr) return failure(android::NAME_NOT_FOUND);
        Parcel request, reply;
        request.writeInterfaceToken(wide(token));
        if (const android::status_t sent = binder->transact(code, request, &reply); sent != android::OK) {
            return failure(sent);
        }
        Status status;
        status.readFromParcel(reply);
        return outcomeOf(status);
    }

  private:
    static Binder lookUp(const std::string& service) {
        return android::defaultServiceManager()->getService(wide(service));
    }

    Services<Binder, Pointer<Base>> services_{lookUp};
};

}  // namespace

int run(const Type* types, const Holdable* holdables, int argc, char** argv) {
    holdableTypes = holdables;
    Libbinder stack;
    return aidl_interop::run(stack, types, argc, argv);
}

Outcome outcomeOf(const Status& status) {
    const bool failed = status.exceptionCode() == Status::EX_TRANSACTION_FAILED;
    if (failed) {
        return {status.exceptionCode(), status.transactionError(),
                android::statusToString(status.transactionError())};
    }
    const String8& message = status.exceptionMessage();
    return {status.exceptionCode(), status.serviceSpecificErrorCode(), {message.c_str(), message.size()}};
}

Status statusOf(const Outcome& outcome) {
    if (outcome.exception == 0) return Status::ok();
    const String8 message(outcome.message.data(), outcome.message.size());
    return outcome.exception == Outcome::kServiceSpecific
               ? Status::fromServiceSpecificError(outcome.code, message)
               : Status::fromExceptionCode(outcome.exception, message);
}

Base* localObject(Slot slot, const Interface& interface) { return localFor(slot, &interface).object.get(); }

void reportObject(Slot slot, Base* object) {
    if (slot.reports()) reportBinder(slot, Base::asBinder(object).get(), dump);
}

void reportVersion(Call& call, int32_t version, const std::string& hash) {
    call.returned({});
    Fields fields(call.result());
    reportInteger(fields["version"], version);
    report(fields["hash"], hash);
}

}  // namespace cpp_stack

void transfer(Slot slot, String16& object) {
    std::u16string units(object.c_str(), object.size());
    if (slot.text(units)) object = String16(units.data(), units.size());
}

void transfer(Slot slot, cpp_stack::Binder& object) {
    if (slot.fills()) object = cpp_stack::localFor(slot, nullptr).binder;
    reportBinder(slot, object.get(), cpp_stack::dump);
}

void transfer(Slot slot, android::base::unique_fd& object) {
    if (slot.fills()) object.reset(makeFile(slot));
    reportFile(slot, object.get());
}

void transfer(Slot slot, android::os::ParcelFileDescriptor& object) {
    if (slot.fills()) object.reset(android::base::unique_fd(makeFile(slot)));
    reportFile(slot, object.get());
}

void transfer(Slot slot, android::os::ParcelableHolder& object) {
    if (slot.fills()) cpp_stack::fillHolder(slot, object);
    if (slot.reports()) cpp_stack::reportHolder(slot, object);
}

void report(Slot slot, const String16& (*constant)()) {
    String16 value = constant();
    transfer(slot, value);
}

}  // namespace aidl_interop
