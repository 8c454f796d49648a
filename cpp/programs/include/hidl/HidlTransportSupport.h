// See HidlSupport.h.
#pragma once

#include <hidl/HidlSupport.h>

namespace android::hardware {

void configureRpcThreadpool(size_t threads, bool callerWillJoin);
void joinRpcThreadpool();

}  // namespace android::hardware
