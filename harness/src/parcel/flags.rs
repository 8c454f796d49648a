//! The flags of a transaction.

/// `TF_ONE_WAY`, `TF_STATUS_CODE` and `TF_CLEAR_BUF` in the kernel's `binder.h`. `IBinder`'s flags have the same values.
pub const ONE_WAY: u32 = 0x01;
pub const STATUS_CODE: u32 = 0x08;
pub const CLEAR_BUFFER: u32 = 0x20;
/// `IBinder.FLAG_COLLECT_NOTED_APP_OPS`.
pub const COLLECT_APP_OPS: u32 = 0x02;
