//! The values of `android.system.OsConstants` that go with the calls in [`crate::libcore`].

use jni::JNIEnv;
use jni::objects::{JClass, JValue};

use crate::libcore::guarded;

macro_rules! constants {
    ($($name:ident)*) => { &[$((stringify!($name), libc::$name as i64)),*] };
}

const CONSTANTS: &[(&str, i64)] = constants! {
    AF_INET AF_INET6 AF_UNIX SOCK_CLOEXEC SOCK_DGRAM SOCK_NONBLOCK SOCK_SEQPACKET SOCK_STREAM
    SOL_SOCKET SO_DOMAIN SO_LINGER SO_TYPE
    EACCES EAGAIN EBADF EBUSY EEXIST EFAULT EINTR EINVAL EIO EISDIR EMFILE ENOENT ENOMEM ENOSPC ENOSYS
    ENOTDIR ENOTSOCK EPERM EPIPE EROFS ESPIPE ESRCH ECONNRESET ETIMEDOUT
    FD_CLOEXEC F_DUPFD F_DUPFD_CLOEXEC F_GETFD F_GETFL F_SETFD F_SETFL MFD_CLOEXEC
    F_OK R_OK W_OK X_OK SEEK_CUR SEEK_END SEEK_SET STDERR_FILENO STDIN_FILENO STDOUT_FILENO
    O_ACCMODE O_APPEND O_CLOEXEC O_CREAT O_EXCL O_NOFOLLOW O_NONBLOCK O_RDONLY O_RDWR O_SYNC O_TRUNC O_WRONLY
    S_IFBLK S_IFCHR S_IFDIR S_IFIFO S_IFLNK S_IFMT S_IFREG S_IFSOCK
    S_IRGRP S_IROTH S_IRUSR S_IRWXG S_IRWXO S_IRWXU S_IWGRP S_IWOTH S_IWUSR S_IXGRP S_IXOTH S_IXUSR
    PROT_EXEC PROT_NONE PROT_READ PROT_WRITE
    SIGABRT SIGINT SIGKILL SIGTERM
};

pub extern "system" fn init(mut env: JNIEnv, class: JClass) {
    guarded(&mut env, |env| {
        CONSTANTS.iter().try_for_each(|&(name, value)| {
            env.set_static_field(&class, (&class, name, "I"), JValue::Int(value as i32))
        })
    });
}
