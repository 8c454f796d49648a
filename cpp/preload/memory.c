// Checks on the pointers that a process gives to the driver.
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload.h"

// No receive buffer is larger: binder_alloc_mmap_handler.
enum { LARGEST_PAYLOAD = 4 << 20 };

bool is_mapped(binder_uintptr_t address, size_t size) {
    if (size == 0) return true;
    if (address + size < address) return false;
    binder_uintptr_t page = address & -(binder_uintptr_t)getpagesize();
    // MS_ASYNC does nothing but fail where there is no mapping.
    return syscall(SYS_msync, page, address + size - page, MS_ASYNC) == 0;
}

bool has_readable_payload(const struct binder_transaction_data* transaction) {
    return transaction->data_size <= LARGEST_PAYLOAD && transaction->offsets_size <= LARGEST_PAYLOAD &&
           is_mapped(transaction->data.ptr.buffer, transaction->data_size) &&
           is_mapped(transaction->data.ptr.offsets, transaction->offsets_size);
}

// Not through dlsym, which allocates: an allocator may be the caller.
void* real_mmap(void* address, size_t size, int protection, int flags, int descriptor, off_t offset) {
    return (void*)syscall(SYS_mmap, address, size, (long)protection, (long)flags, (long)descriptor, offset);
}
