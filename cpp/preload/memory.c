// Checks on the pointers that a process gives to the driver.
#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "preload.h"

// The page size of x86, which qemu-user gives its guests too.
static const binder_uintptr_t PAGE = 4096;

// A thread passes the same few buffers again and again, so their pages are remembered as mapped until the
// next `munmap`. Calls of munmap inside libc are not intercepted, but they only unmap memory that the program
// has freed.
enum { REMEMBERED = 16 };
static unsigned long unmappings;
static __thread struct {
    binder_uintptr_t pages[REMEMBERED];
    unsigned long as_of, count;
} mapped;

static bool is_remembered(binder_uintptr_t page) {
    for (size_t index = 0; index < REMEMBERED && index < mapped.count; index++) {
        if (mapped.pages[index] == page) return true;
    }
    return false;
}

bool is_mapped(binder_uintptr_t address, binder_size_t size) {
    if (size == 0) return true;
    if (address + size < address || (uintptr_t)(address + size) != address + size) return false;
    unsigned long now = __atomic_load_n(&unmappings, __ATOMIC_ACQUIRE);
    if (mapped.as_of != now) mapped.as_of = now, mapped.count = 0;
    binder_uintptr_t first = address & -PAGE, last = (address + size - 1) & -PAGE;
    if (last - first <= PAGE && is_remembered(first) && is_remembered(last)) return true;
    // MS_ASYNC does nothing but fail where there is no mapping.
    if (syscall(SYS_msync, pointer_to(first), (size_t)(address + size - first), MS_ASYNC) < 0) return false;
    if (!is_remembered(first)) mapped.pages[mapped.count++ % REMEMBERED] = first;
    if (!is_remembered(last)) mapped.pages[mapped.count++ % REMEMBERED] = last;
    return true;
}

bool has_readable_payload(const struct binder_transaction_data* transaction, size_t largest) {
    return transaction->data_size <= largest &&
           transaction->offsets_size <= largest - transaction->data_size &&
           is_mapped(transaction->data.ptr.buffer, transaction->data_size) &&
           is_mapped(transaction->data.ptr.offsets, transaction->offsets_size);
}

// This makes the system call directly. dlsym allocates, and the caller may be an allocator.
void* real_mmap(void* address, size_t size, int protection, int flags, int descriptor, off64_t offset) {
#ifdef SYS_mmap2
    if (offset % PAGE) return errno = EINVAL, MAP_FAILED;
    return (void*)syscall(SYS_mmap2, address, size, protection, flags, descriptor, (long)(offset / PAGE));
#else
    return (void*)syscall(SYS_mmap, address, size, (long)protection, (long)flags, (long)descriptor, offset);
#endif
}

int real_munmap(void* address, size_t size) {
    int result = syscall(SYS_munmap, address, size);
    __atomic_fetch_add(&unmappings, 1, __ATOMIC_RELEASE);
    return result;
}
