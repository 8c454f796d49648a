// The host's version of the header by which a VTS test names its run on each instance.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cctype>
#include <string>

namespace android {

// gtest allows only letters, digits and underscores in a name. The index keeps the names apart.
inline std::string PrintInstanceNameToString(const testing::TestParamInfo<std::string>& instance) {
    std::string name = std::to_string(instance.index) + "_" + instance.param;
    std::replace_if(
        name.begin(), name.end(), [](unsigned char each) { return !std::isalnum(each); }, '_');
    return name;
}

}  // namespace android
