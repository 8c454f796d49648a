// libcutils and liblog use C's atomics from C++, which libstdc++ allows only from C++23 on.
#pragma once

#ifdef __cplusplus
#include <atomic>

// The functions are found through their arguments' namespace.
using std::atomic_bool;
using std::atomic_int;
using std::atomic_int_least32_t;
using std::memory_order_acquire;
using std::memory_order_relaxed;
using std::memory_order_release;
using std::memory_order_seq_cst;
#else
#include_next <stdatomic.h>
#endif
