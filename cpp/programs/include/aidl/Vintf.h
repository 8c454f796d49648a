// The host's version of the header by which a VTS test finds the instances to run on. Android's reads the
// device's VINTF manifest. This one asks servicemanager, which knows the manifest of the world.
#pragma once

#include <android/binder_manager.h>
#include <utils/String16.h>
#include <utils/String8.h>

#include <string>
#include <vector>

namespace android {

// The full name of each declared instance of an interface, such as "android.hardware.light.ILights/default".
inline std::vector<std::string> getAidlHalInstanceNames(const std::string& descriptor) {
    std::vector<std::string> names;
    AServiceManager_forEachDeclaredInstance(descriptor.c_str(), &names, [](const char* instance, void* list) {
        static_cast<std::vector<std::string>*>(list)->emplace_back(instance);
    });
    for (std::string& name : names) name = descriptor + "/" + name;
    return names;
}

inline std::vector<std::string> getAidlHalInstanceNames(const String16& descriptor) {
    return getAidlHalInstanceNames(std::string(String8(descriptor).c_str()));
}

}  // namespace android
