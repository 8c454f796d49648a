//! The names of the numbers that say how a call ended.

/// `EX_SERVICE_SPECIFIC`, the one exception that carries a code.
pub const SERVICE_SPECIFIC: i32 = -8;

/// Of `utils/Errors.h`.
pub const UNKNOWN_ERROR: i32 = i32::MIN;
/// What a native server fails a transaction with when `enforceInterface` fails.
pub const BAD_TYPE: i32 = i32::MIN + 1;
pub const UNEXPECTED_NULL: i32 = i32::MIN + 8;
pub const BAD_VALUE: i32 = -libc::EINVAL;
pub const NO_MEMORY: i32 = -libc::ENOMEM;
pub const UNKNOWN_TRANSACTION: i32 = -libc::EBADMSG;

/// The exception with this wire code (`Parcel.getExceptionCode`).
pub fn exception_name(code: i32) -> Option<&'static str> {
    Some(match code {
        -1 => "SecurityException",
        -2 => "BadParcelableException",
        -3 => "IllegalArgumentException",
        -4 => "NullPointerException",
        -5 => "IllegalStateException",
        -6 => "NetworkOnMainThreadException",
        -7 => "UnsupportedOperationException",
        SERVICE_SPECIFIC => "ServiceSpecificException",
        -9 => "ParcelableException",
        _ => return None,
    })
}

/// A `status_t` as `utils/Errors.h` names it, or else its number.
pub fn status_name(status: i32) -> String {
    known_status(status).map_or_else(|| format!("status {status}"), str::to_owned)
}

pub fn known_status(status: i32) -> Option<&'static str> {
    Some(match (status.wrapping_sub(i32::MIN), status.wrapping_neg()) {
        (0, _) => "UNKNOWN_ERROR",
        (1, _) => "BAD_TYPE",
        (2, _) => "FAILED_TRANSACTION",
        (7, _) => "FDS_NOT_ALLOWED",
        (8, _) => "UNEXPECTED_NULL",
        (_, 0) => "OK",
        (_, libc::ENOMEM) => "NO_MEMORY",
        (_, libc::ENOSYS) => "INVALID_OPERATION",
        (_, libc::EINVAL) => "BAD_VALUE",
        (_, libc::ENOENT) => "NAME_NOT_FOUND",
        (_, libc::EPERM) => "PERMISSION_DENIED",
        (_, libc::ENODEV) => "NO_INIT",
        (_, libc::EEXIST) => "ALREADY_EXISTS",
        (_, libc::EPIPE) => "DEAD_OBJECT",
        (_, libc::EOVERFLOW) => "BAD_INDEX",
        (_, libc::ENODATA) => "NOT_ENOUGH_DATA",
        (_, libc::EWOULDBLOCK) => "WOULD_BLOCK",
        (_, libc::ETIMEDOUT) => "TIMED_OUT",
        (_, libc::EBADMSG) => "UNKNOWN_TRANSACTION",
        _ => return None,
    })
}
