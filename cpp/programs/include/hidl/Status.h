// See HidlSupport.h.
#pragma once

#include <hidl/HidlSupport.h>
