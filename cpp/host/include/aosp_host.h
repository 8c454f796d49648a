// Included before all else: what AOSP's code takes for granted from clang, libc++ and bionic.
#pragma once

#ifdef __cplusplus
// libc++'s headers include these on the way; libstdc++'s do not.
#include <algorithm>
#include <atomic>
#include <bitset>
#include <climits>
#include <condition_variable>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#endif

#ifndef __clang__
#define _Nonnull
#define _Nullable
#define __builtin_available(...) true
#endif

// From Android's linux/android/binder.h. The mainline kernel has no real-time priority inheritance.
#define FLAT_BINDER_FLAG_SCHED_POLICY_SHIFT 9
#define FLAT_BINDER_FLAG_INHERIT_RT 0x800
