// Stands in for libbinderthreadstateutils, which tells Binder's calls from HwBinder's. A host has no
// HwBinder.
#pragma once

#include <binder/IPCThreadState.h>

namespace android {

enum class BinderCallType { NONE, BINDER };

inline BinderCallType getCurrentServingCall() {
    bool serving = IPCThreadState::self()->getServingStackPointer() != nullptr;
    return serving ? BinderCallType::BINDER : BinderCallType::NONE;
}

}  // namespace android
