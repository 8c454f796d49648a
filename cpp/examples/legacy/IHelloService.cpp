#include "IHelloService.h"

#include <binder/Parcel.h>
#include <binder/Status.h>

namespace android {

class BpHelloService : public BpInterface<IHelloService> {
  public:
    explicit BpHelloService(const sp<IBinder>& remote) : BpInterface<IHelloService>(remote) {}

    status_t sayhello() override {
        Parcel data, reply;
        data.writeInterfaceToken(descriptor);
        return call(SAYHELLO, data, &reply);
    }

    status_t sayhello_to(const String16& name, int32_t* count) override {
        Parcel data, reply;
        data.writeInterfaceToken(descriptor);
        data.writeString16(name);
        const status_t error = call(SAYHELLO_TO, data, &reply);
        return error != OK ? error : reply.readInt32(count);
    }

    status_t putEvent(int8_t cmd, int8_t subcmd, const std::vector<uint8_t>& bytes) override {
        Parcel data, reply;
        data.writeInterfaceToken(descriptor);
        data.writeByte(cmd);
        data.writeByte(subcmd);
        data.writeByteVector(bytes);
        return call(PUT_EVENT, data, &reply);
    }

  private:
    // Every reply starts with a status, which holds the server's exception if it threw one.
    status_t call(uint32_t code, const Parcel& data, Parcel* reply) {
        if (status_t error = remote()->transact(code, data, reply); error != OK) return error;
        binder::Status status;
        if (status_t error = status.readFromParcel(*reply); error != OK) return error;
        return status.isOk() ? OK : FAILED_TRANSACTION;
    }
};

IMPLEMENT_META_INTERFACE(HelloService, "IHelloService")

status_t BnHelloService::onTransact(uint32_t code, const Parcel& data, Parcel* reply, uint32_t flags) {
    switch (code) {
        case SAYHELLO: {
            CHECK_INTERFACE(IHelloService, data, reply);
            if (status_t error = sayhello(); error != OK) return error;
            return reply->writeNoException();
        }
        case SAYHELLO_TO: {
            CHECK_INTERFACE(IHelloService, data, reply);
            String16 name;
            int32_t count = 0;
            if (status_t error = data.readString16(&name); error != OK) return error;
            if (status_t error = sayhello_to(name, &count); error != OK) return error;
            reply->writeNoException();
            return reply->writeInt32(count);
        }
        case PUT_EVENT: {
            CHECK_INTERFACE(IHelloService, data, reply);
            const int8_t cmd = data.readByte();
            const int8_t subcmd = data.readByte();
            std::vector<uint8_t> bytes;
            if (status_t error = data.readByteVector(&bytes); error != OK) return error;
            if (status_t error = putEvent(cmd, subcmd, bytes); error != OK) return error;
            return reply->writeNoException();
        }
        default:
            return BBinder::onTransact(code, data, reply, flags);
    }
}

}  // namespace android
