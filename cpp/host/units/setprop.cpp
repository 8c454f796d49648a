// setprop NAME VALUE
#include <sys/system_properties.h>

#include <cstdio>

int main(int count, char** arguments) {
    if (count != 3) {
        fputs("usage: setprop NAME VALUE\n", stderr);
        return 1;
    }
    if (__system_property_set(arguments[1], arguments[2]) == 0) return 0;
    fprintf(
        stderr,
        "Failed to set property '%s' to '%s'.\n"
        "A name has only letters, digits and \".-_@:\". A value has at most %d bytes. A name that starts "
        "with \"ro.\" can be set only once, and one that starts with \"ctl.\" cannot be set in a world.\n",
        arguments[1], arguments[2], PROP_VALUE_MAX - 1);
    return 1;
}
