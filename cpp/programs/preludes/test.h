// Precompiled for the user's tests. gmock is left out, since most tests do not use it and its names may
// clash.
#pragma once

#include "program.h"

#include <gtest/gtest.h>
