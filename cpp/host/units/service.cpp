// The `service` tool.

// clang-format off
#include "frameworks/native/cmds/service/service.cpp"
