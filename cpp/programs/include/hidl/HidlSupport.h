// The host has no HIDL. Much code that was moved to AIDL still includes HIDL's headers, and has `using`
// lines for names that it no longer uses. So those names are declared here and defined nowhere: code that
// really uses one fails to build.
#pragma once

#include <cutils/native_handle.h>
#include <utils/Errors.h>
#include <utils/RefBase.h>
#include <utils/StrongPointer.h>

#include <cstddef>

namespace android::hardware {

template <typename T>
class Return;
template <typename T>
struct hidl_vec;
template <typename T, size_t... sizes>
struct hidl_array;
struct hidl_death_recipient;
struct hidl_handle;
struct hidl_memory;
struct hidl_string;

Return<void> Void();

}  // namespace android::hardware
