// The part of libvintf that servicemanager calls. The harness reads the VINTF fragments, and passes on the
// declared instances in AIDL_INTEROP_DECLARED, one "package.IInterface/instance" a line.
#pragma once

#include <android-base/strings.h>

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <optional>
#include <set>
#include <string>

namespace android::vintf {

enum class HalFormat { AIDL, NATIVE };

// Only servicemanager's questions about APEXes, accessors and socket addresses use this. A world has none.
struct ManifestInstance {
    HalFormat format() const { return HalFormat::AIDL; }
    std::string package() const { return {}; }
    std::string interface() const { return {}; }
    std::string instance() const { return {}; }
    std::optional<std::string> updatableViaApex() const { return {}; }
    std::optional<std::string> accessor() const { return {}; }
    std::optional<std::string> ip() const { return {}; }
    std::optional<uint64_t> port() const { return {}; }
};

class HalManifest {
  public:
    explicit HalManifest(const char* declared) : mDeclared(declared == nullptr ? "" : declared) {}

    std::set<std::string> getAidlInstances(const std::string& package, const std::string& interface) const {
        const std::string prefix = package + "." + interface + "/";
        std::set<std::string> instances;
        for (const std::string& name : base::Split(mDeclared, "\n")) {
            if (name.starts_with(prefix)) instances.insert(name.substr(prefix.size()));
        }
        return instances;
    }

    bool hasAidlInstance(const std::string& package, const std::string& interface,
                         const std::string& instance) const {
        return getAidlInstances(package, interface).contains(instance);
    }

    // Android 15 also asks for HALs that are shared libraries, which a world does not declare.
    std::set<std::string> getNativeInstances(const std::string& /*package*/) const { return {}; }
    bool hasNativeInstance(const std::string& /*package*/, const std::string& /*instance*/) const {
        return false;
    }

    // True means that no visit asked to stop.
    template <typename Visit>
    bool forEachInstance(Visit /*visit*/) const {
        return true;
    }

  private:
    std::string mDeclared;
};

struct VintfObject {
    static std::shared_ptr<VintfObject> GetInstance() { return std::make_shared<VintfObject>(); }

    std::shared_ptr<const HalManifest> getDeviceHalManifest() const {
        return std::make_shared<HalManifest>(getenv("AIDL_INTEROP_DECLARED"));
    }

    std::shared_ptr<const HalManifest> getFrameworkHalManifest() const {
        return std::make_shared<HalManifest>(nullptr);
    }
};

}  // namespace android::vintf
