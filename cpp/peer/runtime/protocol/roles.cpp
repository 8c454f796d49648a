#include "protocol/roles.h"

#include "protocol/channel.h"

namespace aidl_interop {

int run(Stack& stack, const Type* types, int argc, char** argv) {
    const std::string role = argc > 1 ? argv[1] : "";
    openChannel();
    if (role == "client") runClient(stack, types);
    if (role == "server") runServer(stack, types, argv + 2);
    giveUp("usage: PEER client | PEER server SERVICE=INTERFACE...");
}

}  // namespace aidl_interop
