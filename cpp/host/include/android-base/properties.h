// libbase declares WaitForProperty and CachedProperty only for bionic, whose functions a world has too.
#pragma once

#include <sys/cdefs.h>
#include <sys/system_properties.h>

// libbase's header includes these, and they must not see __BIONIC__.
#include <chrono>
#include <limits>
#include <optional>
#include <string>

#pragma push_macro("__BIONIC__")
#undef __BIONIC__
#define __BIONIC__ 1
#include_next <android-base/properties.h>
#pragma pop_macro("__BIONIC__")
