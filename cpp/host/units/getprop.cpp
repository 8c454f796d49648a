// getprop [NAME [DEFAULT]], with the output of Android's.
#include <android-base/properties.h>
#include <cutils/properties.h>

#include <cstdio>
#include <map>
#include <string>

int main(int count, char** arguments) {
    if (count > 3 || (count > 1 && arguments[1][0] == '-')) {
        fputs("usage: getprop [NAME [DEFAULT]]\n", stderr);
        return 1;
    }
    if (count > 1) {
        puts(android::base::GetProperty(arguments[1], count == 3 ? arguments[2] : "").c_str());
        return 0;
    }
    using Properties = std::map<std::string, std::string>;
    Properties all;
    const auto add = [](const char* name, const char* value, void* cookie) {
        static_cast<Properties*>(cookie)->emplace(name, value);
    };
    property_list(add, &all);
    for (const auto& [name, value] : all) printf("[%s]: [%s]\n", name.c_str(), value.c_str());
}
