// Forwards a device's events to a service whose transaction 3 is putEvent(byte, byte, in byte[]), with no
// generated code. An event is a byte each of cmd, subcmd and length, and then that many bytes of data.
//
//     printf '\376\002\003\001\002\003' | event_pump hello

#include <binder/IServiceManager.h>
#include <binder/Parcel.h>
#include <binder/Status.h>
#include <poll.h>
#include <unistd.h>

#include <cstdio>
#include <thread>
#include <vector>

using namespace android;

constexpr uint32_t kPutEvent = 3;

static status_t putEvent(const sp<IBinder>& service, int8_t cmd, int8_t subcmd,
                         const std::vector<uint8_t>& bytes) {
    Parcel data, reply;
    data.writeInterfaceToken(service->getInterfaceDescriptor());
    data.writeByte(cmd);  // A byte takes 4 bytes, sign-extended.
    data.writeByte(subcmd);
    data.writeByteVector(bytes);  // The length, the bytes, and padding to a multiple of 4.
    if (status_t error = service->transact(kPutEvent, data, &reply, 0); error != OK) return error;

    // Even a void method answers, with its exception if it threw one.
    binder::Status status;
    if (status_t error = status.readFromParcel(reply); error != OK) return error;
    return status.isOk() ? OK : FAILED_TRANSACTION;
}

static bool readFully(int device, uint8_t* into, size_t size) {
    for (size_t done = 0; done < size;) {
        pollfd ready = {.fd = device, .events = POLLIN, .revents = 0};
        if (TEMP_FAILURE_RETRY(poll(&ready, 1, -1)) < 0) return false;
        const ssize_t count = TEMP_FAILURE_RETRY(read(device, into + done, size - done));
        if (count <= 0) return false;
        done += count;
    }
    return true;
}

static status_t pump(int device, const sp<IBinder>& service) {
    uint8_t header[3];
    while (readFully(device, header, sizeof(header))) {
        std::vector<uint8_t> bytes(header[2]);
        if (!readFully(device, bytes.data(), bytes.size())) return NOT_ENOUGH_DATA;
        if (status_t error = putEvent(service, header[0], header[1], bytes); error != OK) return error;
    }
    return OK;
}

int main(int argc, char** argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: %s SERVICE < DEVICE\n", argv[0]);
        return 2;
    }
    const sp<IBinder> service = defaultServiceManager()->checkService(String16(argv[1]));
    if (service == nullptr) {
        fprintf(stderr, "there is no service %s\n", argv[1]);
        return 1;
    }

    status_t status = OK;
    std::thread poller([&] { status = pump(STDIN_FILENO, service); });
    poller.join();

    if (status != OK) fprintf(stderr, "%s\n", statusToString(status).c_str());
    return status == OK ? 0 : 1;
}
