// Stands before the framework's header of this name, with only what its Binder JNI calls.
#pragma once

#include <jni.h>
#include <log/log.h>
#include <utils/misc.h>

namespace android {

class AndroidRuntime {
  public:
    static int registerNativeMethods(JNIEnv* env, const char* className, const JNINativeMethod* methods,
                                     int count);

    // Attaches the calling thread if need be.
    static JNIEnv* getJNIEnv();
};

}  // namespace android
