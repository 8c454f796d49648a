// The parts of libutils that libbinder does not need. CallStack is a library of its own on Android.

// clang-format off
#include "system/core/libutils/FileMap.cpp"
#include "system/core/libutils/StopWatch.cpp"
#include "system/core/libutils/Tokenizer.cpp"
