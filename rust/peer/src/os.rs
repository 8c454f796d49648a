//! The system calls that `std` lacks.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_uint};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};

const MFD_CLOEXEC: c_uint = 1;

unsafe extern "C" {
    safe fn _exit(status: c_int) -> !;
    fn dup2(from: c_int, to: c_int) -> c_int;
    fn memfd_create(name: *const c_char, flags: c_uint) -> c_int;
}

/// Makes the standard stream `stream` another name for `target`.
pub fn redirect(stream: &impl AsRawFd, target: &impl AsRawFd) -> io::Result<()> {
    // SAFETY: both descriptors are open, and `stream` stays so: `dup2` replaces it in one step.
    if unsafe { dup2(target.as_raw_fd(), stream.as_raw_fd()) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

pub fn nameless_file() -> io::Result<File> {
    // SAFETY: the name is a C string.
    let descriptor = unsafe { memfd_create(c"token".as_ptr(), MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the descriptor is new, and nothing else owns it.
    Ok(unsafe { File::from_raw_fd(descriptor) })
}

/// Ends the process without running destructors, which Binder threads may still be depending on.
pub fn leave() -> ! {
    _exit(0)
}
