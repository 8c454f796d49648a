// AOSP's header takes __INTRODUCED_IN from bionic. Off Android, the NDK's binder_status.h defines it.
#pragma once

#include <android/binder_status.h>

#include_next <android/hardware_buffer.h>
