// The service of docs/guide-hal.md. It has a mistake on purpose, which its VTS test does not reach.
#include <aidl/acme/lamp/BnLamp.h>
#include <android/binder_manager.h>
#include <android/binder_process.h>

#include <algorithm>
#include <cstdlib>

class Lamp : public aidl::acme::lamp::BnLamp {
  public:
    ndk::ScopedAStatus setLevel(int led, int level) override {
        if (led >= kLeds) return ndk::ScopedAStatus::fromExceptionCode(EX_ILLEGAL_ARGUMENT);
        mLevels[led] = level;
        return ndk::ScopedAStatus::ok();
    }

    ndk::ScopedAStatus getBrightest(int* level) override {
        *level = *std::max_element(mLevels, mLevels + kLeds);
        return ndk::ScopedAStatus::ok();
    }

  private:
    static constexpr int kLeds = 4;
    int mLevels[kLeds] = {};
};

int main() {
    const auto lamp = ndk::SharedRefBase::make<Lamp>();
    if (AServiceManager_addService(lamp->asBinder().get(), "acme.lamp.ILamp/default") == STATUS_OK) {
        ABinderProcess_joinThreadPool();
    }
    return EXIT_FAILURE;
}
