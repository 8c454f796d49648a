//! Registers native methods: the framework's own JNI, and ours for what ART and libcore have on a device.

use std::ffi::c_void;
use std::path::Path;

use jni::objects::{JClass, JObject, JValue};
use jni::sys::{jint, jlong};
use jni::{JNIEnv, NativeMethod};
use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_LAZY};

use crate::{Result, libcore, os_constants, shared_memory};

/// A Java method's name and signature, and an `extern "system"` function that fits them.
pub type Native = (&'static str, &'static str, *mut c_void);

const EVENT_SIGNATURES: [&str; 5] =
    ["(II)I", "(IJ)I", "(IF)I", "(ILjava/lang/String;)I", "(I[Ljava/lang/Object;)I"];

/// The name and signature of a native in the classes of API level `api`, given those in Android 14's.
fn in_release(api: u32, name: &'static str, signature: &'static str) -> (&'static str, &'static str) {
    match (api, name) {
        // It takes a tag and returns a boolean. The older function's 0 serves as false.
        (35.., "nativeGetEnabledTags") => ("nativeIsTagEnabled", "(J)Z"),
        (36.., "getgid") => ("nativeGetgid", signature),
        (36.., "getpid") => ("nativeGetpid", signature),
        (36.., "getppid") => ("nativeGetppid", signature),
        (36.., "gettid") => ("nativeGettid", signature),
        (36.., "getuid") => ("nativeGetuid", signature),
        _ => (name, signature),
    }
}

pub fn register(env: &mut JNIEnv, api: u32) -> Result<()> {
    let classes: [(&str, &[Native]); 9] = [
        ("libcore.io.Linux", &libcore::natives()),
        ("android.os.SharedMemory", &shared_memory::natives()),
        ("android.system.OsConstants", &[("initConstants", "()V", os_constants::init as _)]),
        (
            "android.os.Process",
            &[("setThreadPriority", "(I)V", keep_priority as _), ("sendSignal", "(II)V", send_signal as _)],
        ),
        (
            "android.util.EventLog",
            &EVENT_SIGNATURES.map(|signature| ("writeEvent", signature, drop_event as _)),
        ),
        ("android.os.Trace", &[("nativeGetEnabledTags", "()J", no_trace_tags as _)]),
        (
            "libcore.util.NativeAllocationRegistry",
            &[("applyFreeFunction", "(JJ)V", apply_free_function as _)],
        ),
        (
            "libcore.io.AsynchronousCloseMonitor",
            &[("signalBlockedThreads", "(Ljava/io/FileDescriptor;)V", leave_blocked_threads as _)],
        ),
        (
            "aidlinterop.host.FileDescriptors",
            &[
                ("getInt$", "(Ljava/io/FileDescriptor;)I", get_descriptor as _),
                ("setInt$", "(Ljava/io/FileDescriptor;I)V", set_descriptor as _),
            ],
        ),
    ];
    for (class, natives) in classes {
        let class = load_uninitialised(env, class)?;
        let methods: Vec<_> = natives
            .iter()
            .map(|&(name, signature, fn_ptr)| {
                let (name, signature) = in_release(api, name, signature);
                NativeMethod { name: name.into(), sig: signature.into(), fn_ptr }
            })
            .collect();
        env.register_native_methods(class, &methods)?;
    }
    Ok(())
}

/// `FindClass` would run the class's initialiser, which may call the natives that are not there yet.
fn load_uninitialised<'local>(env: &mut JNIEnv<'local>, name: &str) -> Result<JClass<'local>> {
    let (name, boot_loader) = (env.new_string(name)?, JObject::null());
    let arguments = [JValue::Object(&name), false.into(), JValue::Object(&boot_loader)];
    let signature = "(Ljava/lang/String;ZLjava/lang/ClassLoader;)Ljava/lang/Class;";
    Ok(env.call_static_method("java/lang/Class", "forName", signature, &arguments)?.l()?.into())
}

/// Loads the framework's JNI, has it register itself, and starts the Binder thread pool.
pub fn start_framework(env: &mut JNIEnv, libandroid_runtime: &Path) -> Result<()> {
    // SAFETY: set-up built this library, and host_runtime.cpp defines both functions with these signatures.
    // It is never unloaded, since the JVM keeps pointers into it.
    unsafe {
        // Its symbols are global, because an app's JNI library needs `AIBinder_fromJavaBinder` and the like from it.
        let library = Box::leak(Box::new(Library::open(Some(libandroid_runtime), RTLD_LAZY | RTLD_GLOBAL)?));
        library.get::<unsafe extern "C" fn(*mut jni::sys::JNIEnv)>(b"host_register_framework_natives")?(
            env.get_raw(),
        );
        library.get::<unsafe extern "C" fn()>(b"host_start_thread_pool")?();
    }
    Ok(())
}

extern "system" fn no_trace_tags(_: JNIEnv, _: JClass) -> jlong {
    0
}

/// The framework writes an event when a call is slow, and a host has no event log. C's calling convention lets a
/// function leave its last arguments unread.
extern "system" fn drop_event(_: JNIEnv, _: JClass) -> jint {
    0
}

/// `HandlerThread` asks for a priority, which an ordinary user of a host may not be able to give.
extern "system" fn keep_priority(_: JNIEnv, _: JClass, _priority: jint) {}

/// As in `android_util_Process.cpp`, only ever to a single process.
extern "system" fn send_signal(_: JNIEnv, _: JClass, pid: jint, signal: jint) {
    if pid > 0 {
        // SAFETY: takes no pointers.
        unsafe { libc::kill(pid, signal) };
    }
}

/// As elsewhere on Linux, closing a descriptor does not wake a thread that is blocked on it.
extern "system" fn leave_blocked_threads(_: JNIEnv, _: JClass, _file: JObject) {}

extern "system" fn apply_free_function(_: JNIEnv, _: JClass, function: jlong, pointer: jlong) {
    // SAFETY: the framework's JNI handed out both: a `void (*)(void*)`, and an object that it frees.
    unsafe {
        let free = std::mem::transmute::<usize, unsafe extern "C" fn(*mut c_void)>(function as usize);
        free(pointer as *mut c_void);
    }
}

extern "system" fn get_descriptor(mut env: JNIEnv, _: JClass, file: JObject) -> jint {
    libcore::guarded(&mut env, |env| libcore::number(env, &file))
}

extern "system" fn set_descriptor(mut env: JNIEnv, _: JClass, file: JObject, number: jint) {
    libcore::guarded(&mut env, |env| libcore::set_number(env, &file, number));
}
