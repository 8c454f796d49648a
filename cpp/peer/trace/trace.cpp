// Records the calls that a hand-written parcelable makes on its parcel, for `reparcel` with `trace`. The
// harness renames symbols in the peer's objects, so that those calls go through wrappers.s, and `reparcel`
// here.

#include <link.h>
#include <unistd.h>

#include <climits>

#include "protocol/transfer.h"
#include "stacks/parcelled.h"

namespace aidl_interop {
namespace {

// Inline functions of AOSP's headers may lie between the user's code and the call that was wrapped.
constexpr size_t kMostFrames = 10;
constexpr size_t kMostSteps = 4096;

// What a frame pointer points to on x86-64. Peers are not optimised, so each of their functions keeps one.
struct Frame {
    const Frame* caller;
    uintptr_t returnAddress;
};

struct Step {
    const char* symbol;
    size_t offset;
    std::vector<uintptr_t> callers;
};

struct Trace {
    const android::Parcel* parcel;
    // The frame of `run`. All frames of the user's code lie below it.
    const void* top;
    std::vector<Step> steps;
};

thread_local Trace* current = nullptr;

android::status_t run(int32_t (*code)(void*, Scratch&), void* object, Scratch& scratch, Slot report) {
    Trace trace{static_cast<android::Parcel*>(scratch), __builtin_frame_address(0), {}};
    current = &trace;
    const android::status_t status = code(object, scratch);
    current = nullptr;
    Fields fields(report);
    reportInteger(fields["end"], trace.parcel->dataPosition());
    Items steps(fields["steps"], trace.steps.size());
    for (const Step& step : trace.steps) {
        Fields entry(steps.next());
        aidl_interop::report(entry["symbol"], std::string(step.symbol));
        reportInteger(entry["offset"], step.offset);
        Items callers(entry["callers"], step.callers.size());
        // As addresses in the program's file, which is what addr2line takes.
        for (uintptr_t address : step.callers)
            reportInteger(callers.next(), address - _r_debug.r_map->l_addr);
    }
    return status;
}

std::string ownPath() {
    char path[PATH_MAX];
    const ssize_t length = readlink("/proc/self/exe", path, sizeof path);
    return std::string(path, length < 0 ? 0 : length);
}

}  // namespace

extern "C" void aidl_interop_note_call(const char* symbol, const Frame* frame) {
    if (current == nullptr || current->steps.size() == kMostSteps) return;
    Step step{symbol, current->parcel->dataPosition(), {}};
    while (step.callers.size() < kMostFrames) {
        step.callers.push_back(frame->returnAddress);
        // libbinder is optimised, so the chain ends in garbage where it has called the user's code.
        const auto next = reinterpret_cast<uintptr_t>(frame->caller);
        const bool isOnStack =
            next > reinterpret_cast<uintptr_t>(frame) && next < reinterpret_cast<uintptr_t>(current->top);
        if (!isOnStack || next % alignof(Frame) != 0) break;
        frame = frame->caller;
    }
    current->steps.push_back(std::move(step));
}

extern "C" void aidl_interop_traced_reparcel(Call& call, const Parcelled& parcelled) {
    if (!call.argument("trace").hasValue()) return reparcel(call, parcelled);
    std::string bytes;
    call.argument("value").parcelled(bytes);
    if (!call.returned({})) return;
    Fields fields(call.result());
    report(fields["program"], ownPath());
    Scratch in, out;
    auto* parcel = static_cast<android::Parcel*>(in);
    if (!bytes.empty()) parcel->setData(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
    parcel->setDataPosition(0);
    if (run(parcelled.read, parcelled.object, in, fields["reader"]) == android::OK) {
        run(parcelled.write, parcelled.object, out, fields["writer"]);
    }
}

}  // namespace aidl_interop
