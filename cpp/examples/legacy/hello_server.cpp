// Serves IHelloService as "hello", on the hand-written BnHelloService.

#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <utils/String8.h>

#include <atomic>
#include <cstdio>

#include "IHelloService.h"

using namespace android;

class HelloService : public BnHelloService {
  public:
    status_t sayhello() override {
        printf("sayhello\n");
        return OK;
    }

    status_t sayhello_to(const String16& name, int32_t* count) override {
        printf("sayhello_to %s\n", String8(name).c_str());
        *count = ++mGreetings;
        return OK;
    }

    status_t putEvent(int8_t cmd, int8_t subcmd, const std::vector<uint8_t>& data) override {
        printf("putEvent %d %d:", cmd, subcmd);
        for (uint8_t byte : data) printf(" %02x", byte);
        printf("\n");
        return OK;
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
