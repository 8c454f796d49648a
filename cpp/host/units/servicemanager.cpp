// servicemanager. With VENDORSERVICEMANAGER it is vndservicemanager, which knows nothing of VINTF.
#include <android-base/properties.h>
#include <android-base/strings.h>
#include <binder/IPCThreadState.h>
#include <binder/Stability.h>

#include "world.h"

// clang-format off
#include "frameworks/native/cmds/servicemanager/Access.h"
// Off Android the calling context is empty, but `registerClientCallback` needs the process id of a lazy service.
#define CallingContext() CallingContext{.debugPid = android::IPCThreadState::self()->getCallingPid()}
#include "frameworks/native/cmds/servicemanager/Access.cpp"
#undef CallingContext
// This extends the condition under which `meetsDeclarationRequirements` accepts a name without looking it up.
#define requiresVintfDeclaration(binder) requiresVintfDeclaration(binder) || !isWorldStrict()
#include "frameworks/native/cmds/servicemanager/ServiceManager.cpp"
#include "world_service_manager.h"
#define ServiceManager WorldServiceManager
// Its log belongs with the run, not in the machine's kernel log.
#define KernelLogger StderrLogger
#define main runServiceManager
#include "frameworks/native/cmds/servicemanager/main.cpp"
#undef main
// clang-format on

// As the first process of a world, it sets the properties that init would read from build.prop. The harness
// gives them in AIDL_INTEROP_PROPERTIES, one "name=value" a line.
int main(int count, char** arguments) {
    const char* properties = getenv("AIDL_INTEROP_PROPERTIES");
    for (const std::string& line : android::base::Tokenize(properties == nullptr ? "" : properties, "\n")) {
        const size_t equals = line.find('=');
        if (!SetProperty(line.substr(0, equals), line.substr(equals + 1))) {
            fprintf(stderr, "cannot set the property %s\n", line.c_str());
            return 1;
        }
    }
    return runServiceManager(count, arguments);
}
