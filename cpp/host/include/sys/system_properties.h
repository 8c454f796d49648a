// Bionic's interface to system properties. units/system_properties.cpp implements it for a world.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

// With the terminating zero. Only a read-only property may be longer.
#define PROP_VALUE_MAX 92
// The size of the name that __system_property_read gives. Names themselves may be longer.
#define PROP_NAME_MAX 32

#ifdef __cplusplus
extern "C" {
#endif

typedef struct prop_info prop_info;

int __system_property_set(const char* name, const char* value);
int __system_property_get(const char* name, char* value);
const prop_info* __system_property_find(const char* name);
int __system_property_read(const prop_info* property, char* name, char* value);
void __system_property_read_callback(const prop_info* property,
                                     void (*callback)(void* cookie, const char* name, const char* value,
                                                      uint32_t serial),
                                     void* cookie);
int __system_property_foreach(void (*callback)(const prop_info* property, void* cookie), void* cookie);
// Waits until the serial of `property`, or of the whole area if that is null, is not `old_serial`.
bool __system_property_wait(const prop_info* property, uint32_t old_serial, uint32_t* new_serial,
                            const struct timespec* timeout);
uint32_t __system_property_serial(const prop_info* property);
uint32_t __system_property_area_serial(void);

#ifdef __cplusplus
}
#endif
