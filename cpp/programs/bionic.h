// More of what bionic's common headers declare on the way. These bring many short macros, so they are
// included only for a source that does not compile without them.
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <sys/time.h>
#include <sys/user.h>

typedef unsigned int uint_t;
