// Calls the IHelloService that is registered as "hello", on the generated classes.

#include <IHelloService.h>
#include <binder/IServiceManager.h>
#include <utils/String8.h>

#include <cstdio>
#include <cstdlib>
#include <string>

using namespace android;
using binder::Status;

int main(int argc, char** argv) {
    sp<IHelloService> service;
    if (getService(String16("hello"), &service) != OK) {
        fprintf(stderr, "there is no service hello\n");
        return 1;
    }

    const std::string command = argc > 1 ? argv[1] : "";
    Status status;
    if (command == "hello" && argc == 2) {
        status = service->sayhello();
    } else if (command == "hello" && argc == 3) {
        int32_t count = 0;
        status = service->sayhello_to(String16(argv[2]), &count);
        if (status.isOk()) printf("%d\n", count);
    } else if (command == "event" && argc >= 4) {
        std::vector<uint8_t> data;
        for (int i = 4; i < argc; i++) data.push_back(atoi(argv[i]));
        status = service->putEvent(atoi(argv[2]), atoi(argv[3]), data);
    } else {
        fprintf(stderr, "usage: %s hello [NAME] | event CMD SUBCMD [BYTE...]\n", argv[0]);
        return 2;
    }

    if (!status.isOk()) fprintf(stderr, "%s\n", status.toString8().c_str());
    return status.isOk() ? 0 : 1;
}
