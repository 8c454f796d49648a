#include "stacks/ndk.h"

#include <android/binder_libbinder.h>
#include <android/binder_manager.h>
#include <android/binder_process.h>

#include "protocol/roles.h"
#include "stacks/kept.h"

// The protocol asks for `getService`, as deployed clients use it.
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace aidl_interop {
namespace ndk_stack {
namespace {

const Holdable* holdableTypes = nullptr;

Outcome failure(binder_status_t status) { return outcomeOf(Status::fromStatus(status)); }

// A class whose objects have no methods, and a token as their data.
AIBinder_Class* defineClass(const char* descriptor) {
    AIBinder_Class* defined = AIBinder_Class_define(
        descriptor, [](void* token) -> void* { return new int64_t(*static_cast<int64_t*>(token)); },
        [](void* token) { delete static_cast<int64_t*>(token); },
        [](AIBinder*, transaction_code_t, const AParcel*, AParcel*) -> binder_status_t {
            return STATUS_UNKNOWN_TRANSACTION;
        });
    AIBinder_Class_setOnDump(defined, [](AIBinder* binder, int fd, const char**, uint32_t) {
        return dumpToken(fd, *static_cast<int64_t*>(AIBinder_getUserData(binder)));
    });
    return defined;
}

LocalObject<Binder, Pointer<Base>> makeLocal(const Interface* interface, int64_t token) {
    if (interface == nullptr) {
        static const AIBinder_Class* plain = defineClass("");
        return {nullptr, Binder(AIBinder_new(plain, &token))};
    }
    const Pointer<Base> object = interface->create(token);
    return {object, object->asBinder()};
}

auto localFor(Slot slot, const Interface* interface) {
    return aidl_interop::localFor(slot, interface, makeLocal);
}

void dump(void* binder, int fd) { AIBinder_dump(static_cast<AIBinder*>(binder), fd, nullptr, 0); }

// Stands for the type last given to `standFor`. The holder's templates are then compiled once, not for each
// type.
class Content {
  public:
    static inline thread_local const char* descriptor;
    static inline thread_local ndk::parcelable_stability_t _aidl_stability;

    static void standFor(const Holdable& type, Slot slot) {
        descriptor = *type.descriptor;
        _aidl_stability = type.stability;
        type_ = &type;
        slot_ = slot;
    }

    binder_status_t writeToParcel(AParcel* parcel) const { return type_->transferThrough(slot_, parcel); }

    binder_status_t readFromParcel(const AParcel* parcel) {
        return type_->transferThrough(slot_, const_cast<AParcel*>(parcel));
    }

  private:
    static inline thread_local const Holdable* type_;
    static inline thread_local Slot slot_;
};

void fillHolder(Slot slot, ndk::AParcelableHolder& holder) {
    holder.reset();
    if (!slot.hasValue()) return;
    Fields entries(slot);
    const Holdable* type = findEntry(holdableTypes, entries.firstName());
    if (type == nullptr) return slot.inexpressible("this peer has no parcelable " + entries.firstName());
    Content::standFor(*type, entries[type->name]);
    if (holder.setParcelable(Content()) != STATUS_OK)
        slot.inexpressible("the holder needs a more stable type");
}

// A holder has no way to say what it holds, so this reads it from what `AParcelableHolder::writeToParcel`
// writes.
const Holdable* heldType(const ndk::AParcelableHolder& holder) {
    ndk::ScopedAParcel parcel(AParcel_create());
    holder.writeToParcel(parcel.get());
    AParcel_setDataPosition(parcel.get(), sizeof(int32_t));
    int32_t size = 0;
    std::string descriptor;
    AParcel_readInt32(parcel.get(), &size);
    if (size == 0 || ndk::AParcel_readString(parcel.get(), &descriptor) != STATUS_OK) return nullptr;
    for (const Holdable* type = holdableTypes; type->name != nullptr; type++) {
        if (descriptor == *type->descriptor) return type;
    }
    return nullptr;
}

// As in `getParcelable`, a holder of an unknown type is empty, and contents that cannot be read are null.
void reportHolder(Slot slot, const ndk::AParcelableHolder& holder) {
    const Holdable* type = heldType(holder);
    if (!slot.holds(type != nullptr)) return;
    const Slot entry = Fields(slot)[type->name];
    Content::standFor(*type, entry);
    std::optional<Content> content;
    holder.getParcelable(&content);
    entry.holds(content.has_value());
}

class LibbinderNdk final : public Stack {
  public:
    void startThreadPool() override { ABinderProcess_startThreadPool(); }

    bool addService(const std::string& service, const aidl_interop::Interface& interface) override {
        const Binder binder = static_cast<const Interface&>(interface).create(0)->asBinder();
        services_.add(service, binder);
        return AServiceManager_addService(binder.get(), service.c_str()) == EX_NONE;
    }

    void keep(const std::string& service, void* binder) override {
        AIBinder_incStrong(static_cast<AIBinder*>(binder));
        services_.add(service, Binder(static_cast<AIBinder*>(binder)));
    }

    bool checkService(const std::string& service) override {
        return Binder(AServiceManager_checkService(service.c_str())).get() != nullptr;
    }

    Outcome connect(const std::string& service, const aidl_interop::Interface& interface,
                    void*& proxy) override {
        Pointer<Base>& kept = services_.proxy(service, interface);
        if (kept == nullptr) {
            const Binder& binder = services_.find(service);
            if (binder.get() == nullptr) return failure(STATUS_NAME_NOT_FOUND);
            kept = static_cast<const Interface&>(interface).fromBinder(binder);
        }
        proxy = kept.get();
        if (proxy != nullptr) return {};
        return {Outcome::kTransactionFailed, STATUS_BAD_TYPE, "fromBinder refuses the service's descriptor"};
    }

    bool ping(const std::string& service) override {
        return AIBinder_ping(services_.find(service).get()) == STATUS_OK;
    }

    // The NDK does not expose a remote object's descriptor, but it associates only a class that has the same.
    Outcome describe(const std::string& service, const aidl_interop::Interface& interface,
                     std::string& descriptor) override {
        void* proxy = nullptr;
        const Outcome connected = connect(service, interface, proxy);
        if (proxy != nullptr)
            descriptor = AIBinder_Class_getDescriptor(AIBinder_getClass(services_.find(service).get()));
        return connected;
    }

    // `AIBinder_prepareTransaction` writes only the object's true descriptor, so libbinder writes over it.
    Outcome transact(const std::string& service, uint32_t code, const std::string& token) override {
        AIBinder* binder = services_.find(service).get();
        if (binder == nullptr) return failure(STATUS_NAME_NOT_FOUND);
        if (AIBinder_getClass(binder) == nullptr) {
            const android::String8 descriptor(AIBinder_toPlatformBinder(binder)->getInterfaceDescriptor());
            AIBinder_associateClass(binder, defineClass(descriptor.c_str()));
        }
        ndk::ScopedAParcel request, reply;
        binder_status_t status = AIBinder_prepareTransaction(binder, request.getR());
        if (status != STATUS_OK) return failure(status);
        AParcel_reset(request.get());
        AParcel_viewPlatformParcel(request.get())->writeInterfaceToken(android::String16(token.c_str()));
        Status header;
        status = AIBinder_transact(binder, code, request.getR(), reply.getR(), 0);
        if (status == STATUS_OK) status = AParcel_readStatusHeader(reply.get(), header.getR());
        return status == STATUS_OK ? outcomeOf(header) : failure(status);
    }

  private:
    static Binder lookUp(const std::string& service) {
        return Binder(AServiceManager_getService(service.c_str()));
    }

    Services<Binder, Pointer<Base>> services_{lookUp};
};

}  // namespace

int run(const Type* types, const Holdable* holdables, int argc, char** argv) {
    holdableTypes = holdables;
    LibbinderNdk stack;
    return aidl_interop::run(stack, types, argc, argv);
}

Outcome outcomeOf(const Status& status) {
    const binder_exception_t exception = status.getExceptionCode();
    if (exception == EX_TRANSACTION_FAILED) {
        return {exception, status.getStatus(), android::statusToString(status.getStatus())};
    }
    return {exception, status.getServiceSpecificError(), status.getMessage()};
}

Status statusOf(const Outcome& outcome) {
    if (outcome.exception == 0) return Status::ok();
    return outcome.exception == Outcome::kServiceSpecific
               ? Status::fromServiceSpecificErrorWithMessage(outcome.code, outcome.message.c_str())
               : Status::fromExceptionCodeWithMessage(outcome.exception, outcome.message.c_str());
}

Pointer<Base> localObject(Slot slot, const Interface& interface) { return localFor(slot, &interface).object; }

void reportObject(Slot slot, Base* object) {
    if (slot.reports()) reportBinder(slot, object == nullptr ? nullptr : object->asBinder().get(), dump);
}

void reportVersion(Call& call, const Status& status, int32_t version, const std::string& hash) {
    if (!call.returned(outcomeOf(status))) return;
    Fields fields(call.result());
    reportInteger(fields["version"], version);
    report(fields["hash"], hash);
}

}  // namespace ndk_stack

void transfer(Slot slot, ndk::SpAIBinder& object) {
    if (slot.fills()) object = ndk_stack::localFor(slot, nullptr).binder;
    reportBinder(slot, object.get(), ndk_stack::dump);
}

void transfer(Slot slot, ndk::ScopedFileDescriptor& object) {
    if (slot.fills()) object.set(makeFile(slot));
    reportFile(slot, object.get());
}

void transfer(Slot slot, ndk::AParcelableHolder& object) {
    if (slot.fills()) ndk_stack::fillHolder(slot, object);
    if (slot.reports()) ndk_stack::reportHolder(slot, object);
}

}  // namespace aidl_interop
