// servicemanager.

// The vendor variant needs no libvintf.
#define VENDORSERVICEMANAGER

// clang-format off
#include "frameworks/native/cmds/servicemanager/Access.cpp"
#include "frameworks/native/cmds/servicemanager/ServiceManager.cpp"
#include "frameworks/native/cmds/servicemanager/main.cpp"
