// Android 15's header compares this level, which Soong defines for vendor code (`cc/compiler.go`).
#pragma once

#ifndef __ANDROID_VENDOR_API__
#define __ANDROID_VENDOR_API__ 202404
#endif

#include_next <android/llndk-versioning.h>
