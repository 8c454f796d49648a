// The machine's own header, with what libbinder needs of later ones. Ubuntu 22.04 has the headers of 5.15.
#pragma once

#include_next <linux/android/binder.h>

#ifndef BINDER_GET_EXTENDED_ERROR
struct binder_extended_error {
    __u32 id;
    __u32 command;
    __s32 param;
};

#define BINDER_GET_EXTENDED_ERROR _IOWR('b', 17, struct binder_extended_error)
#endif

// Android 15 names this. Where the header has it, it is an enumerator of the same value.
#define BR_TRANSACTION_PENDING_FROZEN _IO('r', 20)
