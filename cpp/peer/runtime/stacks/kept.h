// The objects that a peer keeps until it exits, so that each is made or looked up once.
#pragma once

#include <map>
#include <mutex>
#include <string>

#include "protocol/peer.h"
#include "protocol/tokens.h"

namespace aidl_interop {

// The services that the peer has added or found, and its proxies of them.
template <typename Binder, typename Proxy>
class Services {
  public:
    explicit Services(Binder (*lookUp)(const std::string& service)) : lookUp_(lookUp) {}

    void add(const std::string& service, const Binder& binder) { binders_[service] = binder; }

    const Binder& find(const std::string& service) {
        Binder& binder = binders_[service];
        if (binder.get() == nullptr) binder = lookUp_(service);
        return binder;
    }

    // Null until the caller sets it.
    Proxy& proxy(const std::string& service, const Interface& interface) {
        return proxies_[{service, &interface}];
    }

  private:
    Binder (*lookUp_)(const std::string& service);
    std::map<std::string, Binder> binders_;
    std::map<std::pair<std::string, const Interface*>, Proxy> proxies_;
};

// In the NDK an object keeps its binder only weakly, so both are kept.
template <typename Binder, typename Object>
struct LocalObject {
    Object object;
    Binder binder;
};

// The object for the slot's token, made on first use. `interface` is null for an `IBinder`.
template <typename Made, typename Entry>
Made localFor(Slot slot, const Entry* interface, Made (*make)(const Entry* interface, int64_t token)) {
    static std::mutex mutex;
    static std::map<std::pair<const Entry*, int64_t>, Made> made;
    int64_t token;
    if (!binderToken(slot, token)) return {};
    const std::lock_guard lock(mutex);
    Made& local = made[{interface, token}];
    if (local.binder.get() == nullptr) local = make(interface, token);
    return local;
}

}  // namespace aidl_interop
