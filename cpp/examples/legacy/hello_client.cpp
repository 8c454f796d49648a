// Calls the IHelloService that is registered as "hello", on the hand-written proxy.

#include <binder/IServiceManager.h>

#include <cstdio>
#include <cstdlib>
#include <string>

#include "IHelloService.h"

using namespace android;

int main(int argc, char** argv) {
    sp<IHelloService> service;
    if (getService(String16("hello"), &service) != OK) {
        fprintf(stderr, "there is no service hello\n");
        return 1;
    }

    const std::string command = argc > 1 ? argv[1] : "";
    status_t status = OK;
    if (command == "hello" && argc == 2) {
        status = service->sayhello();
    } else if (command == "hello" && argc == 3) {
        int32_t count = 0;
        status = service->sayhello_to(String16(argv[2]), &count);
        if (status == OK) printf("%d\n", count);
    } else if (command == "event" && argc >= 4) {
        std::vector<uint8_t> data;
        for (int i = 4; i < argc; i++) data.push_back(atoi(argv[i]));
        status = service->putEvent(atoi(argv[2]), atoi(argv[3]), data);
    } else {
        fprintf(stderr, "usage: %s hello [NAME] | event CMD SUBCMD [BYTE...]\n", argv[0]);
        return 2;
    }

    if (status != OK) fprintf(stderr, "%s\n", statusToString(status).c_str());
    return status == OK ? 0 : 1;
}
