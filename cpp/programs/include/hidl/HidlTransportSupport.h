// See HidlSupport.h.
#pragma once

#include <hidl/HidlSupport.h>
// Services rely on getting this by way of libhidl's HidlBinderSupport.h.
#include <log/log.h>

namespace android::hardware {

void configureRpcThreadpool(size_t threads, bool callerWillJoin);
void joinRpcThreadpool();

}  // namespace android::hardware
