// Makes libbinder write and expect the wire format of the release that `--api` gives its world. The edits in
// harness/src/platform/host_edits.rs call these. Each case is from that release's Parcel.cpp and
// Stability.cpp.
#pragma once

#include <binder/Parcel.h>

#include <cstdlib>

// Outside a world, and in one of this level, nothing is changed.
constexpr int DEFAULT_API = 34;

inline int worldApi() {
    static const int api = [] {
        const char* text = getenv("AIDL_INTEROP_API");
        return text == nullptr ? DEFAULT_API : atoi(text);
    }();
    return api;
}

inline bool worldHasWorkSource() { return worldApi() >= 29; }
inline bool worldHasTokenHeader() { return worldApi() >= 30; }
inline bool worldHasStability() { return worldApi() >= 30; }
// Android 12's `Stability::Category` has a version in its low byte, and the level in its high one.
inline bool worldHasCategories() { return worldApi() == 31 || worldApi() == 32; }

// STRICT_MODE_PENALTY_GATHER.
inline int32_t gatherBitOfWorld() { return worldApi() <= 28 ? 0x00400000 : INT32_MIN; }
// FLAT_BINDER_FLAG_ACCEPTS_FDS, which older releases set on handles and null binders too.
inline uint32_t binderFlagsOfWorld() { return worldApi() <= 32 ? 0x100 : 0; }
inline uint32_t fileFlagsOfWorld() { return worldApi() <= 33 ? 0x17f : 0; }

inline android::status_t writeStabilityOfWorld(android::Parcel* parcel, int32_t level) {
    if (!worldHasStability()) {
        return android::OK;
    }
    return parcel->writeInt32(worldHasCategories() ? level << 24 | 1 : level);
}

// `current` is the level that the binder has in this process so far.
inline android::status_t readStabilityOfWorld(const android::Parcel* parcel, bool isNull, int32_t current,
                                              int32_t* level) {
    constexpr int32_t SYSTEM = 12;
    if (!worldHasStability()) {
        *level = isNull || current != 0 ? current : SYSTEM;
        return android::OK;
    }
    const android::status_t status = parcel->readInt32(level);
    if (status != android::OK || !worldHasCategories()) {
        return status;
    }
    const bool hasVersion = (*level & 0xff) != 0;
    *level = *level >> 24 & 0xff;
    return hasVersion ? android::OK : android::BAD_TYPE;
}
