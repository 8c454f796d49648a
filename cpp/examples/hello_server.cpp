// Serves IHelloService as "hello", on the generated classes.

#include <BnHelloService.h>
#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <utils/String8.h>

#include <atomic>
#include <cstdio>

using namespace android;
using binder::Status;

class HelloService : public BnHelloService {
  public:
    Status sayhello() override {
        printf("sayhello\n");
        return Status::ok();
    }

    Status sayhello_to(const String16& name, int32_t* count) override {
        printf("sayhello_to %s\n", String8(name).c_str());
        *count = ++mGreetings;
        return Status::ok();
    }

    Status putEvent(int8_t cmd, int8_t subcmd, const std::vector<uint8_t>& data) override {
        printf("putEvent %d %d:", cmd, subcmd);
        for (uint8_t byte : data) printf(" %02x", byte);
        printf("\n");
        return Status::ok();
    }

  private:
    std::atomic<int32_t> mGreetings = 0;
};

int main() {
    setlinebuf(stdout);
    if (defaultServiceManager()->addService(String16("hello"), sp<HelloService>::make()) != OK) {
        fprintf(stderr, "cannot register hello\n");
        return 1;
    }
    IPCThreadState::self()->joinThreadPool();
}
