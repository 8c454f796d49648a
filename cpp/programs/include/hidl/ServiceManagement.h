// See HidlSupport.h.
#pragma once

#include <hidl/HidlSupport.h>

#include <string>
#include <vector>

namespace android::hardware {

// A world has no HIDL service.
inline std::vector<std::string> getAllHalInstanceNames(const std::string& /* descriptor */) { return {}; }

}  // namespace android::hardware
