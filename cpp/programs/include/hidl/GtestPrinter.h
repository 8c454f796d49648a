// Tests of AIDL services often take the function that names their instances from HIDL's header.
#pragma once

#include <aidl/Gtest.h>

namespace android::hardware {

using ::android::PrintInstanceNameToString;

}  // namespace android::hardware
