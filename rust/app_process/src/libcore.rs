//! The system calls of `libcore.io.Linux` that `ParcelFileDescriptor`, `Process` and their users make.
//!
//! The originals are in libcore's `luni/src/main/native/libcore_io_Linux.cpp`, which needs ART.

use std::ffi::{CStr, CString};
use std::io;

use jni::JNIEnv;
use jni::errors::{Error, Result};
use jni::objects::{JByteArray, JObject, JString, JThrowable, JValue};
use jni::sys::{jint, jlong};

use crate::natives::Native;

pub fn natives() -> [Native; 25] {
    [
        ("android_fdsan_exchange_owner_tag", "(Ljava/io/FileDescriptor;JJ)V", no_fdsan as _),
        ("chmod", "(Ljava/lang/String;I)V", chmod as _),
        ("close", "(Ljava/io/FileDescriptor;)V", close as _),
        ("dup", "(Ljava/io/FileDescriptor;)Ljava/io/FileDescriptor;", dup as _),
        ("dup2", "(Ljava/io/FileDescriptor;I)Ljava/io/FileDescriptor;", dup2 as _),
        ("fcntlInt", "(Ljava/io/FileDescriptor;II)I", fcntl_int as _),
        ("fcntlVoid", "(Ljava/io/FileDescriptor;I)I", fcntl_void as _),
        ("fstat", "(Ljava/io/FileDescriptor;)Landroid/system/StructStat;", fstat as _),
        ("ftruncate", "(Ljava/io/FileDescriptor;J)V", ftruncate as _),
        ("getgid", "()I", getgid as _),
        ("getpid", "()I", getpid as _),
        ("getppid", "()I", getppid as _),
        ("getsockoptInt", "(Ljava/io/FileDescriptor;II)I", getsockopt_int as _),
        ("getsockoptLinger", "(Ljava/io/FileDescriptor;II)Landroid/system/StructLinger;", linger as _),
        ("gettid", "()I", gettid as _),
        ("getuid", "()I", getuid as _),
        ("lseek", "(Ljava/io/FileDescriptor;JI)J", lseek as _),
        ("memfd_create", "(Ljava/lang/String;I)Ljava/io/FileDescriptor;", memfd_create as _),
        ("open", "(Ljava/lang/String;II)Ljava/io/FileDescriptor;", open as _),
        ("pipe2", "(I)[Ljava/io/FileDescriptor;", pipe2 as _),
        ("readBytes", "(Ljava/io/FileDescriptor;Ljava/lang/Object;II)I", read as _),
        ("socketpair", "(IIILjava/io/FileDescriptor;Ljava/io/FileDescriptor;)V", socketpair as _),
        ("stat", "(Ljava/lang/String;)Landroid/system/StructStat;", stat as _),
        ("strerror", "(I)Ljava/lang/String;", strerror as _),
        ("writeBytes", "(Ljava/io/FileDescriptor;Ljava/lang/Object;II)I", write as _),
    ]
}

/// Runs the body of a native method. If that fails, an exception is pending and the result is ignored.
pub fn guarded<'local, T: Default>(
    env: &mut JNIEnv<'local>,
    body: impl FnOnce(&mut JNIEnv<'local>) -> Result<T>,
) -> T {
    body(env).unwrap_or_else(|error| {
        let class = match error {
            Error::JavaException => return T::default(),
            Error::NullPtr(_) => "java/lang/NullPointerException",
            _ => "java/lang/IllegalArgumentException",
        };
        let _ = env.throw_new(class, error.to_string());
        T::default()
    })
}

/// Passes on what a system call has just returned, or throws its `ErrnoException`.
pub fn checked<T: From<i8> + PartialEq>(env: &mut JNIEnv, function: &str, returned: T) -> Result<T> {
    if returned != T::from(-1) {
        return Ok(returned);
    }
    let errno = io::Error::last_os_error().raw_os_error().unwrap_or_default();
    let function = env.new_string(function)?;
    let arguments = [JValue::Object(&function), errno.into()];
    let exception = env.new_object("android/system/ErrnoException", "(Ljava/lang/String;I)V", &arguments)?;
    env.throw(JThrowable::from(exception))?;
    Err(Error::JavaException)
}

pub fn number(env: &mut JNIEnv, file: &JObject) -> Result<jint> {
    env.get_field(file, "fd", "I")?.i()
}

pub fn set_number(env: &mut JNIEnv, file: &JObject, number: jint) -> Result<()> {
    env.set_field(file, "fd", "I", number.into())
}

fn new_file<'local>(env: &mut JNIEnv<'local>, function: &str, returned: jint) -> Result<JObject<'local>> {
    let number = checked(env, function, returned)?;
    let file = env.new_object("java/io/FileDescriptor", "()V", &[])?;
    set_number(env, &file, number)?;
    Ok(file)
}

fn c_string(env: &mut JNIEnv, text: &JString) -> Result<CString> {
    let text = String::from(env.get_string(text)?);
    CString::new(text).map_err(|_| Error::WrongJValueType("a path", "text with a NUL"))
}

fn byte_array<'a, 'local>(env: &mut JNIEnv, buffer: &'a JObject<'local>) -> Result<&'a JByteArray<'local>> {
    match env.is_instance_of(buffer, "[B")? {
        true => Ok(buffer.into()),
        false => Err(Error::WrongJValueType("byte[]", "a direct buffer")),
    }
}

/// Defines natives that return one of the process's ids.
macro_rules! ids {
    ($($name:ident)*) => {$(
        extern "system" fn $name(_: JNIEnv, _: JObject) -> jint {
            // SAFETY: takes no arguments and cannot fail.
            unsafe { libc::$name() as jint }
        }
    )*};
}

ids!(getgid getpid getppid gettid getuid);

extern "system" fn no_fdsan(_: JNIEnv, _: JObject, _file: JObject, _old: jlong, _new: jlong) {}

extern "system" fn close(mut env: JNIEnv, _: JObject, file: JObject) {
    guarded(&mut env, |env| {
        let number = number(env, &file)?;
        set_number(env, &file, -1)?;
        // SAFETY: the descriptor was Java's, and Java's object no longer names it.
        checked(env, "close", unsafe { libc::close(number) })
    });
}

extern "system" fn dup<'local>(mut env: JNIEnv<'local>, _: JObject, file: JObject) -> JObject<'local> {
    guarded(&mut env, |env| {
        let number = number(env, &file)?;
        // SAFETY: takes no pointers.
        new_file(env, "dup", unsafe { libc::dup(number) })
    })
}

extern "system" fn dup2<'local>(
    mut env: JNIEnv<'local>,
    _: JObject,
    file: JObject,
    to: jint,
) -> JObject<'local> {
    guarded(&mut env, |env| {
        let number = number(env, &file)?;
        // SAFETY: takes no pointers, and this program holds no descriptor that could be replaced.
        new_file(env, "dup2", unsafe { libc::dup2(number, to) })
    })
}

extern "system" fn fcntl_int(mut env: JNIEnv, _: JObject, file: JObject, command: jint, value: jint) -> jint {
    guarded(&mut env, |env| {
        let number = number(env, &file)?;
        // SAFETY: `Os.fcntlInt` is for the commands that take a number.
        checked(env, "fcntl", unsafe { libc::fcntl(number, command, value) })
    })
}

extern "system" fn fcntl_void(env: JNIEnv, os: JObject, file: JObject, command: jint) -> jint {
    fcntl_int(env, os, file, command, 0)
}

extern "system" fn fstat<'local>(mut env: JNIEnv<'local>, _: JObject, file: JObject) -> JObject<'local> {
    guarded(&mut env, |env| {
        let number = number(env, &file)?;
        // SAFETY: `stat` is there to be written.
        struct_stat(env, "fstat", |stat| unsafe { libc::fstat(number, stat) })
    })
}

extern "system" fn stat<'local>(mut env: JNIEnv<'local>, _: JObject, path: JString) -> JObject<'local> {
    guarded(&mut env, |env| {
        let path = c_string(env, &path)?;
        // SAFETY: `path` is a C string, and `stat` is there to be written.
        struct_stat(env, "stat", |stat| unsafe { libc::stat(path.as_ptr(), stat) })
    })
}

fn struct_stat<'local>(
    env: &mut JNIEnv<'local>,
    function: &str,
    call: impl FnOnce(&mut libc::stat) -> jint,
) -> Result<JObject<'local>> {
    // SAFETY: `stat` is plain numbers.
    let mut stat: libc::stat = unsafe { std::mem::zeroed() };
    checked(env, function, call(&mut stat))?;
    let (long, int) = (|value: u64| JValue::Long(value as i64), |value: u32| JValue::Int(value as i32));
    let owner = [int(stat.st_uid), int(stat.st_gid), long(stat.st_rdev)];
    let rest = [stat.st_size, stat.st_atime, stat.st_mtime, stat.st_ctime, stat.st_blksize, stat.st_blocks];
    let node = [long(stat.st_dev), long(stat.st_ino), int(stat.st_mode), long(stat.st_nlink)];
    let fields = [&node[..], &owner, &rest.map(JValue::Long)].concat();
    env.new_object("android/system/StructStat", "(JJIJIIJJJJJJJ)V", &fields)
}

extern "system" fn chmod(mut env: JNIEnv, _: JObject, path: JString, mode: jint) {
    guarded(&mut env, |env| {
        let path = c_string(env, &path)?;
        // SAFETY: `path` is a C string.
        checked(env, "chmod", unsafe { libc::chmod(path.as_ptr(), mode as libc::mode_t) })
    });
}

extern "system" fn ftruncate(mut env: JNIEnv, _: JObject, file: JObject, length: jlong) {
    guarded(&mut env, |env| {
        let number = number(env, &file)?;
        // SAFETY: takes no pointers.
        checked(env, "ftruncate", unsafe { libc::ftruncate(number, length) })
    });
}

/// A socket option that is `N` integers.
fn socket_option<const N: usize>(
    env: &mut JNIEnv,
    file: &JObject,
    level: jint,
    name: jint,
) -> Result<[jint; N]> {
    let number = number(env, file)?;
    let mut value = [0; N];
    let mut size = size_of_val(&value) as libc::socklen_t;
    // SAFETY: at most `size` bytes are written.
    let returned = unsafe { libc::getsockopt(number, level, name, value.as_mut_ptr().cast(), &mut size) };
    checked(env, "getsockopt", returned).map(|_| value)
}

extern "system" fn getsockopt_int(
    mut env: JNIEnv,
    _: JObject,
    file: JObject,
    level: jint,
    name: jint,
) -> jint {
    guarded(&mut env, |env| socket_option(env, &file, level, name).map(|[value]| value))
}

extern "system" fn linger<'local>(
    mut env: JNIEnv<'local>,
    _: JObject,
    file: JObject,
    level: jint,
    name: jint,
) -> JObject<'local> {
    guarded(&mut env, |env| {
        let fields = socket_option::<2>(env, &file, level, name)?.map(JValue::Int);
        env.new_object("android/system/StructLinger", "(II)V", &fields)
    })
}

extern "system" fn lseek(mut env: JNIEnv, _: JObject, file: JObject, offset: jlong, whence: jint) -> jlong {
    guarded(&mut env, |env| {
        let number = number(env, &file)?;
        // SAFETY: takes no pointers.
        checked(env, "lseek", unsafe { libc::lseek(number, offset, whence) })
    })
}

extern "system" fn memfd_create<'local>(
    mut env: JNIEnv<'local>,
    _: JObject,
    name: JString,
    flags: jint,
) -> JObject<'local> {
    guarded(&mut env, |env| {
        let name = c_string(env, &name)?;
        // SAFETY: `name` is a C string.
        new_file(env, "memfd_create", unsafe { libc::memfd_create(name.as_ptr(), flags as u32) })
    })
}

extern "system" fn open<'local>(
    mut env: JNIEnv<'local>,
    _: JObject,
    path: JString,
    flags: jint,
    mode: jint,
) -> JObject<'local> {
    guarded(&mut env, |env| {
        let path = c_string(env, &path)?;
        // SAFETY: `path` is a C string.
        new_file(env, "open", unsafe { libc::open(path.as_ptr(), flags, mode) })
    })
}

extern "system" fn pipe2<'local>(mut env: JNIEnv<'local>, _: JObject, flags: jint) -> JObject<'local> {
    guarded(&mut env, |env| {
        let mut numbers = [0; 2];
        // SAFETY: there is room for the two descriptors.
        checked(env, "pipe2", unsafe { libc::pipe2(numbers.as_mut_ptr(), flags) })?;
        let ends = env.new_object_array(2, "java/io/FileDescriptor", JObject::null())?;
        for (index, number) in (0..).zip(numbers) {
            let end = new_file(env, "pipe2", number)?;
            env.set_object_array_element(&ends, index, end)?;
        }
        Ok(ends.into())
    })
}

extern "system" fn socketpair(
    mut env: JNIEnv,
    _: JObject,
    domain: jint,
    kind: jint,
    protocol: jint,
    first: JObject,
    second: JObject,
) {
    guarded(&mut env, |env| {
        let mut numbers = [0; 2];
        // SAFETY: there is room for the two descriptors.
        checked(env, "socketpair", unsafe {
            libc::socketpair(domain, kind, protocol, numbers.as_mut_ptr())
        })?;
        set_number(env, &first, numbers[0])?;
        set_number(env, &second, numbers[1])
    });
}

extern "system" fn read(
    mut env: JNIEnv,
    _: JObject,
    file: JObject,
    into: JObject,
    at: jint,
    most: jint,
) -> jint {
    guarded(&mut env, |env| {
        let (number, into) = (number(env, &file)?, byte_array(env, &into)?);
        let mut bytes = vec![0; most.max(0) as usize];
        // SAFETY: at most the length of `bytes` is written.
        let count =
            checked(env, "read", unsafe { libc::read(number, bytes.as_mut_ptr().cast(), bytes.len()) })?;
        env.set_byte_array_region(into, at, &bytes[..count as usize])?;
        Ok(count as jint)
    })
}

extern "system" fn write(
    mut env: JNIEnv,
    _: JObject,
    file: JObject,
    from: JObject,
    at: jint,
    most: jint,
) -> jint {
    guarded(&mut env, |env| {
        let (number, from) = (number(env, &file)?, byte_array(env, &from)?);
        let mut bytes = vec![0; most.max(0) as usize];
        env.get_byte_array_region(from, at, &mut bytes)?;
        // SAFETY: at most the length of `bytes` is read.
        Ok(checked(env, "write", unsafe { libc::write(number, bytes.as_ptr().cast(), bytes.len()) })? as jint)
    })
}

extern "system" fn strerror<'local>(mut env: JNIEnv<'local>, _: JObject, errno: jint) -> JString<'local> {
    let mut text = [0u8; 128];
    // SAFETY: at most the length of `text` is written.
    unsafe { libc::strerror_r(errno, text.as_mut_ptr().cast(), text.len()) };
    let text = CStr::from_bytes_until_nul(&text).unwrap_or_default();
    guarded(&mut env, |env| env.new_string(text.to_string_lossy()))
}
