// System properties that all processes of a world share, behind bionic's functions.
#include <fcntl.h>
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/system_properties.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string_view>

// A property is never removed or moved, and its name never changes.
struct prop_info {
    std::atomic<uint32_t> serial;
    char name[256];
    char value[2048];
};

namespace {

constexpr uint32_t MOST_PROPERTIES = 4096;

// All zeros is the empty area, so no process has to initialise it. Pages that are not used take no memory.
struct Area {
    // The id of the thread that is reading or writing a value, or 0.
    std::atomic<pid_t> holder;
    std::atomic<uint32_t> serial;
    std::atomic<uint32_t> count;
    prop_info properties[MOST_PROPERTIES];
};

// In a world, cpp/preload/interpose.c answers this path with the world's memory file. A process outside any
// world has properties of its own.
Area* mapArea() {
    const int savedError = errno;
    const int file = open("/dev/aidl-interop/properties", O_RDWR | O_CLOEXEC);
    const bool isShared = file >= 0 && ftruncate(file, sizeof(Area)) == 0;
    void* memory = mmap(nullptr, sizeof(Area), PROT_READ | PROT_WRITE,
                        MAP_SHARED | (isShared ? 0 : MAP_ANONYMOUS), isShared ? file : -1, 0);
    if (file >= 0) close(file);
    if (memory == MAP_FAILED) {
        perror("cannot map the system properties");
        abort();
    }
    errno = savedError;
    return static_cast<Area*>(memory);
}

Area& area() {
    static Area* const mapped = mapArea();
    return *mapped;
}

// A process may be killed while it holds the lock, so a waiter takes the lock over from a thread that is
// gone.
struct Lock {
    Lock() {
        for (pid_t holder = 0; !area().holder.compare_exchange_strong(holder, gettid());) {
            const bool isGone = kill(holder, 0) < 0 && errno == ESRCH;
            if (!isGone) {
                holder = 0;
                sched_yield();
            }
        }
    }

    ~Lock() { area().holder = 0; }
};

// The rules of IsLegalPropertyName in init's util.cpp.
bool isLegalName(std::string_view name) {
    constexpr std::string_view ALLOWED =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_@:";
    return !name.empty() && name.size() < sizeof(prop_info::name) && !name.starts_with('.') &&
           !name.ends_with('.') && name.find("..") == name.npos &&
           name.find_first_not_of(ALLOWED) == name.npos;
}

bool isReadOnly(std::string_view name) { return name.starts_with("ro."); }

void announce(std::atomic<uint32_t>& serial) {
    serial++;
    syscall(SYS_futex, &serial, FUTEX_WAKE, INT_MAX);
}

// Returns the serial of the value.
uint32_t copyValue(const prop_info* property, char* value) {
    const Lock lock;
    const size_t length = strnlen(property->value, PROP_VALUE_MAX - 1);
    memcpy(value, property->value, length);
    value[length] = '\0';
    return property->serial;
}

}  // namespace

const prop_info* __system_property_find(const char* name) {
    for (uint32_t index = 0, count = area().count; index < count; index++) {
        if (strcmp(area().properties[index].name, name) == 0) return &area().properties[index];
    }
    return nullptr;
}

// Refuses what PropertySet in init's property_service.cpp refuses. Setting a "ctl." property asks init to
// start or stop a service, and a world has no init.
int __system_property_set(const char* name, const char* value) {
    if (name == nullptr || !isLegalName(name) || std::string_view(name).starts_with("ctl.")) return -1;
    if (value == nullptr) value = "";
    if (strlen(value) >= (isReadOnly(name) ? sizeof(prop_info::value) : PROP_VALUE_MAX)) return -1;
    const Lock lock;
    auto* property = const_cast<prop_info*>(__system_property_find(name));
    const bool isNew = property == nullptr;
    if (isNew ? area().count == MOST_PROPERTIES : isReadOnly(name)) return -1;
    if (isNew) {
        property = &area().properties[area().count];
        strcpy(property->name, name);
    }
    strcpy(property->value, value);
    announce(property->serial);
    area().count += isNew;
    announce(area().serial);
    return 0;
}

int __system_property_read(const prop_info* property, char* name, char* value) {
    if (name != nullptr) snprintf(name, PROP_NAME_MAX, "%.*s", PROP_NAME_MAX - 1, property->name);
    copyValue(property, value);
    return strlen(value);
}

int __system_property_get(const char* name, char* value) {
    const prop_info* property = __system_property_find(name);
    *value = '\0';
    return property == nullptr ? 0 : __system_property_read(property, nullptr, value);
}

void __system_property_read_callback(const prop_info* property,
                                     void (*callback)(void*, const char*, const char*, uint32_t),
                                     void* cookie) {
    // libbase's CachedProperty keeps the pointer to a read-only value.
    if (isReadOnly(property->name))
        return callback(cookie, property->name, property->value, property->serial);
    char value[PROP_VALUE_MAX];
    const uint32_t serial = copyValue(property, value);
    callback(cookie, property->name, value, serial);
}

int __system_property_foreach(void (*callback)(const prop_info*, void*), void* cookie) {
    for (uint32_t index = 0; index < area().count; index++) callback(&area().properties[index], cookie);
    return 0;
}

bool __system_property_wait(const prop_info* property, uint32_t oldSerial, uint32_t* newSerial,
                            const timespec* timeout) {
    const std::atomic<uint32_t>& serial = property == nullptr ? area().serial : property->serial;
    while (serial == oldSerial) {
        if (syscall(SYS_futex, &serial, FUTEX_WAIT, oldSerial, timeout) < 0 && errno == ETIMEDOUT)
            return false;
    }
    *newSerial = serial;
    return true;
}

uint32_t __system_property_serial(const prop_info* property) { return property->serial; }

uint32_t __system_property_area_serial() { return area().serial; }
