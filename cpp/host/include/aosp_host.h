// Included before all else: what AOSP's code takes for granted from clang, libc++ and bionic.
#pragma once

#ifdef __cplusplus
#include <utility>

#if defined(__GLIBCXX__) && defined(__cpp_concepts)
// Without exceptions, Android's libc++ moves a growing vector's elements. libstdc++ copies those whose move
// may throw, and so fails to compile for a parcelable that has both a binder and an array of files.
template <typename T>
requires true struct std::__move_if_noexcept_cond<T> : std::false_type {
};
#endif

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
#endif

#ifndef __clang__
#define _Nonnull
#define _Nullable
#define __builtin_available(...) true
#endif

// From Android's linux/android/binder.h. The mainline kernel has no real-time priority inheritance.
#define FLAT_BINDER_FLAG_SCHED_POLICY_SHIFT 9
#define FLAT_BINDER_FLAG_INHERIT_RT 0x800
