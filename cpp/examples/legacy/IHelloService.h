// IHelloService as older code has it: a BnInterface and a BpInterface written by hand, which have to write
// the same bytes as the code generated from IHelloService.aidl.

#pragma once

#include <binder/IInterface.h>
#include <utils/String16.h>

#include <vector>

namespace android {

class IHelloService : public IInterface {
  public:
    DECLARE_META_INTERFACE(HelloService)

    // In the order of the AIDL's methods.
    enum { SAYHELLO = IBinder::FIRST_CALL_TRANSACTION, SAYHELLO_TO, PUT_EVENT };

    virtual status_t sayhello() = 0;
    virtual status_t sayhello_to(const String16& name, int32_t* count) = 0;
    virtual status_t putEvent(int8_t cmd, int8_t subcmd, const std::vector<uint8_t>& data) = 0;
};

class BnHelloService : public BnInterface<IHelloService> {
  public:
    status_t onTransact(uint32_t code, const Parcel& data, Parcel* reply, uint32_t flags) override;
};

}  // namespace android
