// The parts of libbase that libbinder does not need.

// clang-format off
#include "system/libbase/parsenetaddress.cpp"
#include "system/libbase/process.cpp"
#include "system/libbase/test_utils.cpp"
