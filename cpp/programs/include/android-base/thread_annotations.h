// The attributes of clang's thread-safety analysis only give warnings, and g++ refuses them in some of the
// places where clang takes them.
#pragma once

#include_next <android-base/thread_annotations.h>

#undef THREAD_ANNOTATION_ATTRIBUTE__
#define THREAD_ANNOTATION_ATTRIBUTE__(attribute)
