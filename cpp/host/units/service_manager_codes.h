// The libraries and the servicemanager of a world are written to Android 14's IServiceManager. On the wire
// between them, calls have the codes and the replies of the world's release, which other programs can then
// speak too. harness/src/platform/service_manager.rs describes each release's.
#pragma once

#include <binder/IPCThreadState.h>
#include <binder/Status.h>

#include <algorithm>
#include <sstream>
#include <vector>

#include "world_release.h"

namespace android::world {

// Codes of Android 14.
constexpr uint32_t GET_SERVICE = 1;
constexpr uint32_t CHECK_SERVICE = 2;
constexpr uint32_t ADD_SERVICE = 3;
constexpr uint32_t LIST_SERVICES = 4;
// Added to the code of a method that the world's release lacks.
constexpr uint32_t STAND_IN_CODES = 0x1000;

// For each code of the world's release, from 1, the code in Android 14 of the method that does its work.
inline const std::vector<uint32_t>& codesOfAndroid14() {
    static const auto* codes = [] {
        const char* text = getenv("AIDL_INTEROP_MANAGER_CODES");
        std::istringstream words(text == nullptr ? "" : text);
        auto* read = new std::vector<uint32_t>;
        for (uint32_t code = 0; words >> code;) {
            read->push_back(code);
        }
        return read;
    }();
    return *codes;
}

inline bool isTranslated(uint32_t code) {
    return worldApi() != DEFAULT_API && code >= IBinder::FIRST_CALL_TRANSACTION && code < 2 * STAND_IN_CODES;
}

inline uint32_t codeInWorld(uint32_t code) {
    const auto& codes = codesOfAndroid14();
    const auto found = std::find(codes.begin(), codes.end(), code);
    return found == codes.end() ? STAND_IN_CODES + code : found - codes.begin() + 1;
}

// 0 for a code that names no method.
inline uint32_t codeInAndroid14(uint32_t code) {
    if (code > STAND_IN_CODES) {
        return codeInWorld(code - STAND_IN_CODES) == code ? code - STAND_IN_CODES : 0;
    }
    return code <= codesOfAndroid14().size() ? codesOfAndroid14()[code - 1] : 0;
}

// Whether `service_manager.c` had this call, and so its reply has no status.
inline bool isBeforeAidl(uint32_t codeOfWorld) { return worldApi() <= 29 && codeOfWorld < STAND_IN_CODES; }

// Whether the call returns the union android.os.Service.
inline bool returnsUnion(uint32_t codeOfWorld) {
    return worldApi() >= 35 && (codeOfWorld == 2 || codeOfWorld == (worldApi() == 35 ? 3 : 4));
}

inline status_t askManager(uint32_t codeOfWorld, const Parcel& data, Parcel* reply) {
    return IPCThreadState::self()->transact(0, codeOfWorld, data, reply, 0);
}

// Before AIDL, each call of listServices gives the name at one index, until one fails.
inline status_t listOneByOne(const Parcel& data, Parcel* reply) {
    const size_t tokenSize = data.dataSize() - std::min(data.dataSize(), sizeof(int32_t));
    std::vector<String16> names;
    for (;;) {
        Parcel request, answer;
        request.appendFrom(&data, 0, tokenSize);
        request.writeInt32(names.size());
        request.appendFrom(&data, tokenSize, data.dataSize() - tokenSize);
        if (askManager(LIST_SERVICES, request, &answer) != OK) {
            break;
        }
        names.push_back(answer.readString16());
    }
    reply->writeNoException();
    return reply->writeString16Vector(names);
}

inline status_t lookUp(uint32_t codeOfWorld, const Parcel& data, Parcel* reply) {
    Parcel answer;
    if (const status_t status = askManager(codeOfWorld, data, &answer); status != OK) {
        return status;
    }
    binder::Status outcome;
    if (returnsUnion(codeOfWorld)) {
        outcome.readFromParcel(answer);
        // The null marker and the tag. Only Android 15 is asked in this form.
        answer.readInt32();
        answer.readInt32();
    }
    outcome.writeToParcel(reply);
    const bool isFound = answer.dataAvail() > sizeof(int32_t);
    return outcome.isOk() ? reply->writeStrongBinder(isFound ? answer.readStrongBinder() : nullptr) : OK;
}

// Takes the place of IPCThreadState::transact in BpBinder.
inline status_t transact(int32_t handle, uint32_t code, const Parcel& data, Parcel* reply, uint32_t flags) {
    if (handle != 0 || !isTranslated(code)) {
        return IPCThreadState::self()->transact(handle, code, data, reply, flags);
    }
    const uint32_t codeOfWorld = codeInWorld(code);
    const bool hasOtherReply =
        returnsUnion(codeOfWorld) || (isBeforeAidl(codeOfWorld) && code != ADD_SERVICE);
    if (!hasOtherReply || reply == nullptr || (flags & IBinder::FLAG_ONEWAY) != 0) {
        return IPCThreadState::self()->transact(handle, codeOfWorld, data, reply, flags);
    }
    reply->freeData();
    const status_t status =
        code == LIST_SERVICES ? listOneByOne(data, reply) : lookUp(codeOfWorld, data, reply);
    reply->setDataPosition(0);
    return status;
}

}  // namespace android::world
