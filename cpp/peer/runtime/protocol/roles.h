// The two roles of a peer.
#pragma once

#include <string>

#include "protocol/peer.h"

namespace aidl_interop {

[[noreturn]] void runClient(Stack& stack, const Type* types);

// `services` are `SERVICE=INTERFACE`, and end with null.
[[noreturn]] void runServer(Stack& stack, const Type* types, char** services);

// The entry of this name in one of the peer's tables, or null.
template <typename Entry>
const Entry* findEntry(const Entry* table, const std::string& name) {
    for (; table->name != nullptr; table++) {
        if (name == table->name) return table;
    }
    return nullptr;
}

}  // namespace aidl_interop
