// Off Android, the NDK's binder_status.h defines __assert in terms of <syslog.h> and does not include that.
// libbinder's header does include it, but only if it is the one that defines the macro.
#pragma once

#undef __assert
#include_next <binder/Delegate.h>
