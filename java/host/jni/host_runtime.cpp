// The part of the framework's AndroidRuntime.cpp that its Binder JNI needs, and app_process's entry point.
#include <android-base/properties.h>
#include <android_runtime/AndroidRuntime.h>
#include <binder/ProcessState.h>
#include <utils/String8.h>

#include "other_releases.h"

int register_android_os_Binder(JNIEnv* env);

namespace android {

int register_android_os_MessageQueue(JNIEnv* env);
int register_android_os_Parcel(JNIEnv* env);
int register_android_os_ServiceManager(JNIEnv* env);
int register_android_os_SystemClock(JNIEnv* env);
int register_android_os_SystemProperties(JNIEnv* env);
int register_android_util_Log(JNIEnv* env);

namespace {

JavaVM* virtualMachine;
// That of the framework's classes.
int apiLevel;

// Keeps a thread that libbinder started attached to the JVM until the thread ends.
struct Attachment {
    JNIEnv* env = nullptr;

    Attachment() {
        JavaVMAttachArgs thread{JNI_VERSION_1_6, "Binder", nullptr};
        LOG_ALWAYS_FATAL_IF(virtualMachine->AttachCurrentThreadAsDaemon(&env, &thread) != JNI_OK,
                            "The JVM would not take a Binder thread");
    }

    ~Attachment() { virtualMachine->DetachCurrentThread(); }
};

// One of the JVM's properties that set-up defines.
std::string javaProperty(JNIEnv* env, const char* name) {
    jclass system = env->FindClass("java/lang/System");
    jmethodID get = env->GetStaticMethodID(system, "getProperty", "(Ljava/lang/String;)Ljava/lang/String;");
    jobject value = env->CallStaticObjectMethod(system, get, env->NewStringUTF(name));
    return AndroidRuntime::getStringUtf(env, static_cast<jstring>(value));
}

jobject getNativeServiceManager(JNIEnv* env, jobject) {
    jclass adapter = env->FindClass("aidlinterop/host/ServiceManagerAdapter");
    return env->CallStaticObjectMethod(adapter,
                                       env->GetStaticMethodID(adapter, "create", "()Landroid/os/IBinder;"));
}

// Sets the system properties that android.os.Build needs in order to initialise.
void describeBuild(JNIEnv* env) {
    base::SetProperty("ro.build.version.sdk", std::to_string(apiLevel));
    if (apiLevel >= 36) {
        base::SetProperty("ro.build.version.sdk_full", std::to_string(apiLevel) + ".0");
    }
    base::SetProperty("ro.build.version.release", javaProperty(env, "aidlinterop.version"));
    base::SetProperty("ro.build.version.codename", "REL");
    base::SetProperty("ro.build.version.all_codenames", "REL");
    base::SetProperty("ro.product.cpu.abilist", "x86_64");
    base::SetProperty("ro.product.cpu.abilist64", "x86_64");
}

// A world's properties are shared, and can be set only once. But code that asks for SDK_INT wants to know
// which methods the classes of its own process have. Classes that stand in for an older release answer for
// that one.
void correctSdkInt(JNIEnv* env) {
    constexpr int DEFAULT_API = 34;
    constexpr int OLDEST_CLASSES = 32;
    const char* text = getenv("AIDL_INTEROP_API");
    const int ofWorld = text == nullptr ? DEFAULT_API : atoi(text);
    if (apiLevel != ofWorld && (apiLevel != OLDEST_CLASSES || ofWorld > apiLevel)) {
        jclass version = env->FindClass("android/os/Build$VERSION");
        env->ExceptionDescribe();
        LOG_ALWAYS_FATAL_IF(version == nullptr, "android.os.Build.VERSION cannot be initialised");
        env->SetStaticIntField(version, env->GetStaticFieldID(version, "SDK_INT", "I"), apiLevel);
    }
}

// libnativehelper's file_descriptor_jni.c looks for ART's name of this field, "descriptor".
jfieldID fileDescriptorNumber(JNIEnv* env) {
    static jfieldID field = env->GetFieldID(env->FindClass("java/io/FileDescriptor"), "fd", "I");
    return field;
}

}  // namespace

int AndroidRuntime::registerNativeMethods(JNIEnv* env, const char* className, const JNINativeMethod* methods,
                                          int count) {
    jclass found = env->FindClass(className);
    for (int at = 0; at < count; at++) {
        JNINativeMethod method = methods[at];
        method.name = nativeNameIn(apiLevel, method.name);
        if (found == nullptr ||
            (method.name != nullptr && env->RegisterNatives(found, &method, 1) != JNI_OK)) {
            env->ExceptionDescribe();
            return -1;
        }
    }
    return 0;
}

JNIEnv* AndroidRuntime::getJNIEnv() {
    JNIEnv* env = nullptr;
    if (virtualMachine->GetEnv(reinterpret_cast<void**>(&env), JNI_VERSION_1_6) == JNI_OK) return env;
    thread_local Attachment attachment;
    return attachment.env;
}

std::string AndroidRuntime::getStringUtf(JNIEnv* env, jstring text) {
    std::u16string units(env->GetStringLength(text), 0);
    env->GetStringRegion(text, 0, units.size(), reinterpret_cast<jchar*>(units.data()));
    std::string utf;
    for (size_t at = 0; at < units.size(); at++) {
        if ((units[at] & 0xfc00) == 0xd800 && (units[at + 1] & 0xfc00) == 0xdc00) {
            utf += String8(&units[at++], 2).c_str();
        } else if (units[at] != 0 && units[at] < 0x80) {
            utf += static_cast<char>(units[at]);
        } else {
            char bytes[4] = {};
            env->GetStringUTFRegion(text, at, 1, bytes);
            utf += bytes;
        }
    }
    return utf;
}

jstring AndroidRuntime::newStringUtf(JNIEnv* env, const char* utf) {
    std::u16string units;
    while (*utf != 0) {
        const auto lead = static_cast<unsigned char>(*utf++);
        int more = (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
        char32_t point = more == 0 ? lead : lead & (0x3f >> more);
        for (; more > 0 && *utf != 0; more--) point = point << 6 | (*utf++ & 0x3f);
        if (point > 0xffff) {
            units += static_cast<char16_t>(0xd7c0 + (point >> 10));
            point = 0xdc00 | (point & 0x3ff);
        }
        units += static_cast<char16_t>(point);
    }
    return env->NewString(reinterpret_cast<const jchar*>(units.data()), units.size());
}

extern "C" {

jobject AFileDescriptor_create(JNIEnv* env) {
    static auto maker =
        static_cast<jclass>(env->NewGlobalRef(env->FindClass("aidlinterop/host/FileDescriptors")));
    static jmethodID create = env->GetStaticMethodID(maker, "create", "()Ljava/io/FileDescriptor;");
    return env->CallStaticObjectMethod(maker, create);
}

int AFileDescriptor_getFd(JNIEnv* env, jobject file) {
    return env->GetIntField(file, fileDescriptorNumber(env));
}

void AFileDescriptor_setFd(JNIEnv* env, jobject file, int number) {
    env->SetIntField(file, fileDescriptorNumber(env), number);
}

// Registering initialises a class, so each comes after those whose natives its initialiser calls. A failure
// aborts, as on a device.
void host_register_framework_natives(JNIEnv* env) {
    env->GetJavaVM(&virtualMachine);
    apiLevel = std::stoi(javaProperty(env, "aidlinterop.api"));
    describeBuild(env);
    register_android_util_Log(env);
    register_android_os_SystemProperties(env);
    register_android_os_SystemClock(env);
    register_android_os_Binder(env);
    register_android_os_Parcel(env);
    register_android_os_ServiceManager(env);
    register_android_os_MessageQueue(env);
    if (apiLevel >= 36) {
        const JNINativeMethod method{"getNativeServiceManager", "()Landroid/os/IBinder;",
                                     reinterpret_cast<void*>(getNativeServiceManager)};
        LOG_ALWAYS_FATAL_IF(
            AndroidRuntime::registerNativeMethods(env, "android/os/ServiceManagerProxy", &method, 1) < 0);
    }
    correctSdkInt(env);
}

void host_start_thread_pool() { ProcessState::self()->startThreadPool(); }

}  // extern "C"

}  // namespace android
