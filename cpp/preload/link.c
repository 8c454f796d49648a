#include "link.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// These must match harness/src/runtime/world/broker/mailbox.rs.
enum { MAILBOX_SIZE = 64 << 10 };
enum { ASLEEP = 1, ANSWER_IN_MAILBOX = 2, ANSWER_ON_SOCKET = 4, CLOSED = 8, WATCHED = 16 };

struct mailbox {
    // A futex.
    uint32_t state;
    // How many of `bytes` hold requests. The answer overwrites them, and resets this to 0.
    uint32_t filled;
    uint8_t bytes[MAILBOX_SIZE - 2 * sizeof(uint32_t)];
};

// A broker that is killed cannot mark the mailbox as closed, so a waiting thread checks its socket this
// often.
static const struct timespec LONGEST_SLEEP = {.tv_sec = 2};

// The broker ends its watch soon after the last request. This bounds the spinning if it is stopped or killed
// first.
enum { MOST_YIELDS = 200 };

static __thread struct link* links;
static __thread int exit_rounds;
static pthread_key_t exit_key;

static void close_links(void* unused) {
    (void)unused;
    // libbinder's thread-exit destructor still uses the driver. Setting the key again postpones this function
    // to a later round of destructors.
    if (++exit_rounds < 3 && pthread_setspecific(exit_key, &links) == 0) return;
    for (struct link* link; (link = links);) {
        links = link->next;
        close(link->socket);
        real_munmap(link->mailbox, MAILBOX_SIZE);
        free(link->bytes);
        free(link);
    }
}

static void create_exit_key(void) { pthread_key_create(&exit_key, close_links); }

// Creates a mailbox, and sends it to the broker together with the broker's end of the thread's socket.
static struct mailbox* register_thread(int descriptor, int far_end) {
    int memory = memfd_create("aidl-interop-mailbox", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (memory < 0) return NULL;
    void* mailbox = MAP_FAILED;
    if (ftruncate(memory, MAILBOX_SIZE) == 0 && fcntl(memory, F_ADD_SEALS, F_SEAL_SHRINK) == 0) {
        mailbox = real_mmap(NULL, MAILBOX_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    }
    if (mailbox != MAP_FAILED &&
        !send_all(descriptor, "t", 1, &(struct files){(int[]){far_end, memory}, 2})) {
        real_munmap(mailbox, MAILBOX_SIZE);
        mailbox = MAP_FAILED;
    }
    close(memory);
    return mailbox == MAP_FAILED ? NULL : mailbox;
}

static struct link* make_link(struct device* device, int descriptor) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) return NULL;
    struct mailbox* mailbox = register_thread(descriptor, ends[1]);
    int cause = errno == EMFILE ? EMFILE : EBADF;
    close(ends[1]);
    if (!mailbox) return close(ends[0]), errno = cause, NULL;
    struct link* link = malloc(sizeof *link);
    if (!link) abort();
    *link = (struct link){.device = device, .socket = ends[0], .mailbox = mailbox};
    return link;
}

void make_spare_links(struct device* device, int descriptor) {
    for (size_t index = 0; index < SPARE_LINKS; index++)
        device->spare_links[index] = make_link(device, descriptor);
}

// A link needs descriptors, which a thread of the kernel's driver does not. So at the descriptor limit, the
// soft limit is raised while the link is made. If the hard limit leaves no room for that, a spare link is
// used.
static struct link* link_at_descriptor_limit(struct device* device, int descriptor) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    struct link* link = NULL;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max}) == 0) {
        link = make_link(device, descriptor);
        setrlimit(RLIMIT_NOFILE, &limit);
    }
    for (size_t index = 0; !link && index < SPARE_LINKS; index++) {
        link = device->spare_links[index];
        device->spare_links[index] = NULL;
    }
    pthread_mutex_unlock(&lock);
    if (!link) errno = EMFILE;
    return link;
}

struct link* link_to(struct device* device, int descriptor) {
    struct link* link = links;
    while (link && link->device != device) link = link->next;
    if (link) return link;
    link = make_link(device, descriptor);
    if (!link && errno == EMFILE) link = link_at_descriptor_limit(device, descriptor);
    if (!link) return NULL;
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_exit_key);
    pthread_setspecific(exit_key, &links);
    link->next = links;
    return links = link;
}

static void reserve(struct link* link, size_t capacity) {
    if (capacity <= link->capacity) return;
    link->capacity = capacity + 4096;
    link->bytes = realloc(link->bytes, link->capacity);
    if (!link->bytes) abort();
}

void link_put(struct link* link, const void* bytes, size_t size) {
    reserve(link, link->size + size);
    if (size) memcpy(link->bytes + link->size, bytes, size);
    link->size += size;
}

bool link_send(struct link* link, bool can_wait) {
    struct mailbox* mailbox = link->mailbox;
    memcpy(link->bytes, &(uint32_t){link->size}, sizeof(uint32_t));
    uint32_t filled = __atomic_load_n(&mailbox->filled, __ATOMIC_RELAXED);
    link->must_use_socket |= link->files.count > 0 || link->size > sizeof mailbox->bytes - filled;
    if (link->must_use_socket) {
        bool sent = send_all(link->socket, link->bytes, link->size, &link->files);
        forget_files(&link->files);
        return sent;
    }
    if (__atomic_load_n(&mailbox->state, __ATOMIC_RELAXED) & CLOSED) return false;
    memcpy(mailbox->bytes + filled, link->bytes, link->size);
    __atomic_store_n(&mailbox->filled, filled + link->size, __ATOMIC_SEQ_CST);
    // The broker looks at a mailbox once more after it has stopped watching it.
    if (can_wait || __atomic_load_n(&mailbox->state, __ATOMIC_SEQ_CST) & WATCHED) return true;
    return syscall(SYS_write, link->device->doorbell, &(uint64_t){1}, sizeof(uint64_t)) > 0;
}

static bool has_hung_up(int socket) {
    struct pollfd watched = {socket, POLLRDHUP, 0};
    return syscall(SYS_ppoll, &watched, 1L, &(struct timespec){0}, NULL, 0L) > 0;
}

// Waits, and returns the state bits that say where the answer is, or that the broker has ended.
static uint32_t await_answer(struct link* link) {
    uint32_t* state = &link->mailbox->state;
    for (int left = MOST_YIELDS; left && __atomic_load_n(state, __ATOMIC_RELAXED) == WATCHED; left--) {
        sched_yield();
    }
    uint32_t seen = __atomic_or_fetch(state, ASLEEP, __ATOMIC_ACQUIRE);
    while ((seen & ~(ASLEEP | WATCHED)) == 0) {
        if (syscall(SYS_futex, state, FUTEX_WAIT, seen, &LONGEST_SLEEP) < 0 && errno == ETIMEDOUT &&
            has_hung_up(link->socket)) {
            __atomic_fetch_or(state, CLOSED, __ATOMIC_RELAXED);
        }
        seen = __atomic_load_n(state, __ATOMIC_ACQUIRE);
    }
    return __atomic_fetch_and(state, CLOSED | WATCHED, __ATOMIC_ACQ_REL);
}

bool link_receive(struct link* link) {
    uint32_t state = await_answer(link), size = sizeof size;
    link->must_use_socket = false;
    link->size = 0;
    if (state & ANSWER_IN_MAILBOX) {
        memcpy(&size, link->mailbox->bytes, sizeof size);
        link_put(link, link->mailbox->bytes, size);
        return true;
    }
    while (state & ANSWER_ON_SOCKET && link->size < size) {
        reserve(link, size);
        ssize_t count =
            receive_some(link->socket, link->bytes + link->size, link->capacity - link->size, &link->files);
        if (count <= 0) return close_files(&link->files), false;
        link->size += count;
        if (link->size >= sizeof size) memcpy(&size, link->bytes, sizeof size);
    }
    return link->size > 0;
}
