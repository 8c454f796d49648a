//! The natives of the shim of `android.os.SharedMemory`, which map a region into a `ByteBuffer`.

use jni::JNIEnv;
use jni::objects::{JByteBuffer, JClass, JObject};
use jni::sys::{jint, jlong};

use crate::libcore::{checked, guarded, number};
use crate::natives::Native;

pub fn natives() -> [Native; 4] {
    [
        ("addressOf", "(Ljava/nio/ByteBuffer;)J", address_of as _),
        ("makeEmpty", "(Ljava/nio/ByteBuffer;)V", make_empty as _),
        ("mmap", "(Ljava/io/FileDescriptor;III)Ljava/nio/ByteBuffer;", mmap as _),
        ("munmap", "(JI)V", munmap as _),
    ]
}

extern "system" fn mmap<'local>(
    mut env: JNIEnv<'local>,
    _: JClass,
    file: JObject,
    protection: jint,
    offset: jint,
    length: jint,
) -> JObject<'local> {
    guarded(&mut env, |env| {
        let (number, length, anywhere) = (number(env, &file)?, length as usize, std::ptr::null_mut());
        // SAFETY: the kernel chooses the address, so no other mapping is replaced.
        let address =
            unsafe { libc::mmap(anywhere, length, protection, libc::MAP_SHARED, number, offset.into()) };
        checked(env, "mmap", address as isize)?;
        // SAFETY: `length` bytes are mapped there until the shim has emptied or lost the buffer.
        Ok(unsafe { env.new_direct_byte_buffer(address.cast(), length) }?.into())
    })
}

extern "system" fn munmap(_: JNIEnv, _: JClass, address: jlong, length: jint) {
    // SAFETY: the shim calls this once for each range that `mmap` gave it.
    unsafe { libc::munmap(address as *mut _, length as usize) };
}

extern "system" fn address_of(mut env: JNIEnv, _: JClass, buffer: JByteBuffer) -> jlong {
    guarded(&mut env, |env| Ok(env.get_direct_buffer_address(&buffer)? as jlong))
}

extern "system" fn make_empty(mut env: JNIEnv, _: JClass, buffer: JObject) {
    guarded(&mut env, |env| {
        ["position", "limit", "capacity"]
            .iter()
            .try_for_each(|field| env.set_field(&buffer, field, "I", 0.into()))
    });
}
