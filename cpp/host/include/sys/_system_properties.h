// Android 14's bionic declares the functions for serials here.
#pragma once

#include <sys/system_properties.h>
