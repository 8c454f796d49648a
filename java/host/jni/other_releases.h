// How the native methods of other releases' classes differ from those that Android 14's JNI registers. Each
// entry is from `javap -p -s` of that release's jar.
#pragma once

#include <climits>
#include <cstring>

namespace android {

struct NativeChange {
    const char* name;
    int firstApi;
    int lastApi;
    // Null if those releases have no such native method.
    const char* nameThere;
};

constexpr NativeChange NATIVE_CHANGES[] = {
    // Binder and BinderProxy.
    {"getExtension", 36, INT_MAX, nullptr},
    {"hasExplicitIdentity", 0, 33, nullptr},
    {"isDirectlyHandlingTransaction", 0, 32, "isHandlingTransaction"},
    {"isDirectlyHandlingTransaction", 35, INT_MAX, "isDirectlyHandlingTransactionNative"},
    {"linkToDeath", 35, INT_MAX, "linkToDeathNative"},
    {"setExtension", 36, INT_MAX, "setExtensionNative"},
    {"unlinkToDeath", 35, INT_MAX, "unlinkToDeathNative"},
    // BinderInternal, where it has a third parameter. Only system_server calls it.
    {"nSetBinderProxyCountWatermarks", 35, INT_MAX, nullptr},
    // Parcel.
    {"nativeCompareDataInRange", 0, 32, nullptr},
    {"nativeGetOpenAshmemSize", 0, 32, "nativeGetBlobAshmemSize"},
    {"nativeHasFileDescriptorsInRange", 0, 32, nullptr},
    {"nativeIsForRpc", 0, 33, nullptr},
    {"nativeMarkForBinder", 0, 32, nullptr},
    // ServiceManager.
    {"waitForServiceNative", 0, 32, "waitForService"},
};

// What the release with this API level calls the native method `name`. Null if it has none.
inline const char* nativeNameIn(int api, const char* name) {
    for (const NativeChange& change : NATIVE_CHANGES) {
        if (api >= change.firstApi && api <= change.lastApi && strcmp(name, change.name) == 0) {
            return change.nameThere;
        }
    }
    return name;
}

}  // namespace android
