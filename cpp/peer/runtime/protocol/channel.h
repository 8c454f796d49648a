// The peer's end of the channel to the harness.
#pragma once

#include <string>

#include "protocol/slot.h"

namespace aidl_interop {

// Moves the channel off standard input and output, so that a user's code may print.
void openChannel();

// Starts an outgoing message with its `op`.
Fields compose(Message& message, const char* op);
void send(const Message& message);

// A client's methods wait for answers while its main thread waits for a command.
enum class Awaited { Command, Answer };

// These end the process once the harness has closed the channel.
Message receive(Awaited awaited);
[[noreturn]] void awaitHangUp();

// Ends the process after an error that the protocol has no message for.
[[noreturn]] void giveUp(const std::string& why);

}  // namespace aidl_interop
