// servicemanager's end of service_manager_codes.h.
#pragma once

#include "frameworks/native/cmds/servicemanager/ServiceManager.h"
#include "service_manager_codes.h"

namespace android {

class WorldServiceManager : public ServiceManager {
  public:
    using ServiceManager::ServiceManager;

    status_t onTransact(uint32_t code, const Parcel& data, Parcel* reply, uint32_t flags) override {
        if (!world::isTranslated(code)) {
            return ServiceManager::onTransact(code, data, reply, flags);
        }
        const uint32_t ownCode = world::codeInAndroid14(code);
        const bool isBeforeAidl = world::isBeforeAidl(code);
        if (!isBeforeAidl && !world::returnsUnion(code)) {
            return ServiceManager::onTransact(ownCode, data, reply, flags);
        }
        if (ownCode == world::LIST_SERVICES) {
            return listOne(data, reply);
        }
        Parcel answer;
        binder::Status outcome;
        const status_t status = ServiceManager::onTransact(ownCode, data, &answer, flags);
        if (status != OK) {
            return isBeforeAidl ? FAILED_BEFORE_AIDL : status;
        }
        answer.setDataPosition(0);
        outcome.readFromParcel(answer);
        if (!outcome.isOk()) {
            return isBeforeAidl ? FAILED_BEFORE_AIDL : outcome.writeToParcel(reply);
        }
        const sp<IBinder> service = ownCode == world::ADD_SERVICE ? nullptr : answer.readStrongBinder();
        if (isBeforeAidl) {
            return service == nullptr ? reply->writeInt32(0) : reply->writeStrongBinder(service);
        }
        return writeUnion(service, reply);
    }

  private:
    // What `svcmgr_handler` in service_manager.c returns for every failure.
    static constexpr status_t FAILED_BEFORE_AIDL = -1;
    static constexpr int32_t NOT_NULL = 1;

    status_t listOne(const Parcel& data, Parcel* reply) {
        std::vector<std::string> names;
        const bool isForUs = data.checkInterface(this);
        const uint32_t index = data.readUint32();
        if (!isForUs || !listServices(data.readInt32(), &names).isOk() || index >= names.size()) {
            return FAILED_BEFORE_AIDL;
        }
        return reply->writeUtf8AsUtf16(names[index]);
    }

    // The union's first member is the binder in Android 15, and a ServiceWithMetadata in Android 16.
    static status_t writeUnion(const sp<IBinder>& service, Parcel* reply) {
        reply->writeNoException();
        reply->writeInt32(NOT_NULL);
        reply->writeInt32(0);
        if (worldApi() == 35) {
            return reply->writeStrongBinder(service);
        }
        // Its own size, a flat_binder_object with its stability, and isLazyService.
        constexpr int32_t SIZE = 4 + 24 + 4 + 4;
        reply->writeInt32(NOT_NULL);
        reply->writeInt32(SIZE);
        reply->writeStrongBinder(service);
        return reply->writeBool(false);
    }
};

}  // namespace android
