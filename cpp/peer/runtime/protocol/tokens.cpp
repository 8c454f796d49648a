#include "protocol/tokens.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cinttypes>
#include <cstdio>
#include <cstring>

#include "protocol/channel.h"
#include "protocol/peer.h"

namespace aidl_interop {
namespace {

thread_local Stack* keeper = nullptr;
// Only a client's main thread keeps binders.
int64_t keptCount = 0;

int namelessFile() {
    const int fd = memfd_create("aidl-interop", MFD_CLOEXEC);
    if (fd < 0) giveUp(std::string("cannot make a file: ") + strerror(errno));
    return fd;
}

}  // namespace

void keepBindersIn(Stack* stack) { keeper = stack; }

int dumpToken(int fd, int64_t token) { return dprintf(fd, "%" PRId64, token) < 0 ? -errno : 0; }

void reportBinder(Slot slot, void* binder, void (*dump)(void* binder, int fd)) {
    if (!slot.reports() || !slot.holds(binder != nullptr)) return;
    if (keeper != nullptr) {
        int64_t kept = keptCount++;
        keeper->keep("#" + std::to_string(kept), binder);
        slot.scalar(Tag::Binder, &kept, sizeof(kept));
        return;
    }
    const int fd = namelessFile();
    dump(binder, fd);
    char digits[32] = {};
    int64_t token;
    if (pread(fd, digits, sizeof(digits) - 1, 0) <= 0 || sscanf(digits, "%" SCNd64, &token) != 1) token = -1;
    close(fd);
    slot.scalar(Tag::Binder, &token, sizeof(token));
}

bool binderToken(Slot slot, int64_t& token) {
    return slot.hasValue() && slot.scalar(Tag::Binder, &token, sizeof(token));
}

void reportFile(Slot slot, int fd) {
    if (!slot.reports() || !slot.holds(fd >= 0)) return;
    int64_t offset = lseek(fd, 0, SEEK_CUR);
    slot.scalar(Tag::File, &offset, sizeof(offset));
}

int makeFile(Slot slot) {
    int64_t offset;
    if (!slot.hasValue() || !slot.scalar(Tag::File, &offset, sizeof(offset))) return -1;
    const int fd = namelessFile();
    if (lseek(fd, offset, SEEK_SET) < 0) slot.nonsense("a file cannot be at " + std::to_string(offset));
    return fd;
}

}  // namespace aidl_interop
