// The limit on a process's binder proxies. Android 15's BpBinder also has a level at which it warns, which
// Android 14's JNI does not know. That level is set to the limit itself, so it is never reported.
#pragma once

#include <binder/BpBinder.h>

template <typename Proxy = android::BpBinder>
void setProxyWatermarks(int high, int low) {
    if constexpr (requires { Proxy::setBinderProxyCountWatermarks(high, low); }) {
        Proxy::setBinderProxyCountWatermarks(high, low);
    } else {
        Proxy::setBinderProxyCountWatermarks(high, low, high);
    }
}

template <typename Proxy = android::BpBinder>
void setProxyLimitCallback(void (*callback)(int)) {
    if constexpr (requires { Proxy::setLimitCallback(callback); }) {
        Proxy::setLimitCallback(callback);
    } else {
        Proxy::setBinderProxyCountEventCallback(callback, nullptr);
    }
}
