// servicemanager.

// The vendor variant needs no libvintf.
#define VENDORSERVICEMANAGER

// clang-format off
#include "frameworks/native/cmds/servicemanager/Access.cpp"
#include "frameworks/native/cmds/servicemanager/ServiceManager.cpp"
// Its log belongs with the run, not in the machine's kernel log.
#define KernelLogger StderrLogger
#include "frameworks/native/cmds/servicemanager/main.cpp"
