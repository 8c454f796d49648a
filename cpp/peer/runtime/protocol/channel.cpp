#include "protocol/channel.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <mutex>

#include "protocol/transfer.h"

namespace aidl_interop {
namespace {

// Buffered, so that a message costs one system call.
FILE* input = nullptr;
int output = -1;
std::mutex outputLock;

// One waiting thread at a time reads the channel, and leaves here what is meant for another.
struct Inbox {
    std::mutex lock;
    std::condition_variable changed;
    std::deque<Message> commands;
    std::deque<Message> answers;
    bool hasReader = false;
} inbox;

// Skips static destructors, because Binder's threads are still running.
[[noreturn]] void leave(int status) {
    fflush(stdout);
    _exit(status);
}

void readAll(void* into, size_t size) {
    if (fread(into, 1, size, input) != size) leave(EXIT_SUCCESS);
}

Message readMessage() {
    uint32_t length;
    readAll(&length, sizeof(length));
    Message message;
    message.bytes.resize(length);
    readAll(message.bytes.data(), length);
    if (!isWellFormed(message.bytes)) giveUp("the harness sent something that is not a message");
    return message;
}

bool isAnswer(Message& message) {
    const std::string op = textOf(Fields(Slot::filling(message))["op"]);
    return op == "return" || op == "throw";
}

}  // namespace

void openChannel() {
    input = fdopen(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0), "r");
    output = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    const int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    if (input == nullptr || output < 0 || dup2(nothing, STDIN_FILENO) < 0 ||
        dup2(STDERR_FILENO, STDOUT_FILENO) < 0) {
        giveUp(std::string("cannot take over the channel: ") + strerror(errno));
    }
    close(nothing);
}

Fields compose(Message& message, const char* op) {
    message.bytes.clear();
    Fields fields(Slot::reporting(message));
    report(fields["op"], op);
    return fields;
}

void send(const Message& message) {
    const uint32_t length = message.bytes.size();
    const std::string frame =
        std::string(reinterpret_cast<const char*>(&length), sizeof(length)) + message.bytes;
    const std::lock_guard lock(outputLock);
    for (size_t sent = 0; sent < frame.size();) {
        const ssize_t count = write(output, frame.data() + sent, frame.size() - sent);
        if (count < 0 && errno != EINTR) leave(EXIT_SUCCESS);
        if (count > 0) sent += count;
    }
}

Message receive(Awaited awaited) {
    std::unique_lock lock(inbox.lock);
    std::deque<Message>& own = awaited == Awaited::Answer ? inbox.answers : inbox.commands;
    while (own.empty()) {
        if (inbox.hasReader) {
            inbox.changed.wait(lock);
            continue;
        }
        inbox.hasReader = true;
        lock.unlock();
        Message read = readMessage();
        lock.lock();
        (isAnswer(read) ? inbox.answers : inbox.commands).push_back(std::move(read));
        inbox.hasReader = false;
        inbox.changed.notify_all();
    }
    Message message = std::move(own.front());
    own.pop_front();
    return message;
}

void awaitHangUp() {
    pollfd channel{fileno(input), POLLRDHUP, 0};
    while (poll(&channel, 1, -1) < 0 && errno == EINTR) {
    }
    leave(EXIT_SUCCESS);
}

void giveUp(const std::string& why) {
    fprintf(stderr, "%s\n", why.c_str());
    leave(EXIT_FAILURE);
}

}  // namespace aidl_interop
