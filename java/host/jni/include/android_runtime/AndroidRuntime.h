// Replaces the framework's header of this name, and has only what its Binder JNI calls.
#pragma once

#include <jni.h>
#include <log/log.h>
#include <utils/misc.h>

#include <string>

namespace android {

class AndroidRuntime {
  public:
    static int registerNativeMethods(JNIEnv* env, const char* className, const JNINativeMethod* methods,
                                     int count);

    // Attaches the calling thread if need be.
    static JNIEnv* getJNIEnv();

    // GetStringUTFRegion and NewStringUTF as ART has them (art/libdexfile/dex/utf.cc).
    static std::string getStringUtf(JNIEnv* env, jstring text);
    static jstring newStringUtf(JNIEnv* env, const char* utf);
};

}  // namespace android
