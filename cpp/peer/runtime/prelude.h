// Precompiled for every peer: all that the stubs of either stack include, and the runtime's headers.
// A peer undefines the macros that have a name of the user's, so no system header may come after this.

#include <aosp_host.h>

#include <android/binder_enums.h>
#include <android/binder_ibinder.h>
#include <android/binder_ibinder_platform.h>
#include <android/binder_interface_utils.h>
#include <android/binder_parcel_platform.h>
#include <android/binder_parcel_utils.h>
#include <android/binder_parcelable_utils.h>
#include <android/binder_stability.h>
#include <android/binder_to_string.h>
#include <binder/Delegate.h>
#include <binder/Enums.h>
#include <binder/IBinder.h>
#include <binder/IInterface.h>
#include <binder/Parcel.h>
#include <binder/ParcelFileDescriptor.h>
#include <binder/ParcelableHolder.h>
#include <binder/Stability.h>
#include <binder/Status.h>
#include <utils/String16.h>
#include <utils/StrongPointer.h>

#include <array>
#include <cassert>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "stacks/cpp.h"
#include "stacks/instances.h"
#include "stacks/ndk.h"
#include "stacks/parcelled.h"
