// Precompiled for the user's C++. It holds no header of Android's, because macros such as LOG_TAG and
// __ANDROID_VENDOR__ change what those mean.
#pragma once

#include <aosp_host.h>

// libc++'s and bionic's headers include many of these on the way, and Android's code relies on that.
#include <sys/stat.h>
#include <sys/types.h>
#include <unistd.h>

#include <array>
#include <cassert>
#include <chrono>
#include <cinttypes>
#include <cmath>
#include <cstdarg>
#include <deque>
#include <future>
#include <iomanip>
#include <iterator>
#include <list>
#include <map>
#include <numeric>
#include <queue>
#include <set>
#include <sstream>
#include <string>
#include <thread>
#include <tuple>
#include <unordered_map>
#include <unordered_set>
#include <variant>
#include <vector>

// From bionic's <sys/cdefs.h> and <string.h>.
#define __packed __attribute__((__packed__))
#define __printflike(text, first) __attribute__((__format__(printf, text, first)))
#define __unused __attribute__((__unused__))
#if !__GLIBC_PREREQ(2, 38)
extern "C" size_t strlcpy(char* to, const char* from, size_t size);
#endif
