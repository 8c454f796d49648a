// The part of libbinder that every transaction passes through.
#include <binder/BpBinder.h>
#include <binder/Stability.h>
#include <utils/String8.h>

#include "service_manager_codes.h"
#include "world.h"

// BpBinder::transact refuses a binder whose stability is too weak for the caller, and the driver never sees
// that call. So it is recorded here. A world that is not strict lets it through, unless the binder has no
// stability at all.
static bool refusesUnstableCall(const android::BpBinder* binder, uint32_t code, int provided, int required) {
    if (!worldHasStability()) {
        return false;
    }
    if (aidl_interop_tap_unstable_call != nullptr) {
        const android::String8 descriptor(binder->getInterfaceDescriptor());
        aidl_interop_tap_unstable_call(descriptor.c_str(), code, provided, required);
    }
    return provided == 0 || isWorldStrict();
}

// clang-format off
#include "frameworks/native/libs/binder/Binder.cpp"
#define check(provided, required) check(provided, required) && refusesUnstableCall(this, code, provided, required)
#include "frameworks/native/libs/binder/BpBinder.cpp"
#undef check
#include "frameworks/native/libs/binder/IInterface.cpp"
#include "frameworks/native/libs/binder/IPCThreadState.cpp"
#include "frameworks/native/libs/binder/Parcel.cpp"
#include "frameworks/native/libs/binder/ProcessState.cpp"
#include "frameworks/native/libs/binder/Stability.cpp"
#include "frameworks/native/libs/binder/Status.cpp"
