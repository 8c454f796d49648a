//! The driver's interface, as `include/uapi/linux/android/binder.h` defines it for 64-bit processes.

const fn code(direction: u32, group: u8, number: u32, size: u32) -> u32 {
    direction << 30 | size << 16 | (group as u32) << 8 | number
}

const fn none(group: u8, number: u32) -> u32 {
    code(0, group, number, 0)
}

const fn write(group: u8, number: u32, size: u32) -> u32 {
    code(1, group, number, size)
}

const fn read(number: u32, size: u32) -> u32 {
    code(2, b'r', number, size)
}

/// `_IOC_SIZE`: how many bytes follow a command.
pub const fn argument_size(command: u32) -> usize {
    (command >> 16 & 0x3fff) as usize
}

pub const PROTOCOL_VERSION: u32 = 8;

pub const BINDER_WRITE_READ: u32 = code(3, b'b', 1, 48);
pub const BINDER_SET_MAX_THREADS: u32 = write(b'b', 5, 4);
pub const BINDER_SET_CONTEXT_MGR: u32 = write(b'b', 7, 4);
pub const BINDER_THREAD_EXIT: u32 = write(b'b', 8, 4);
pub const BINDER_VERSION: u32 = code(3, b'b', 9, 4);
pub const BINDER_GET_NODE_DEBUG_INFO: u32 = code(3, b'b', 11, 24);
pub const BINDER_GET_NODE_INFO_FOR_REF: u32 = code(3, b'b', 12, 24);
pub const BINDER_SET_CONTEXT_MGR_EXT: u32 = write(b'b', 13, 24);
pub const BINDER_ENABLE_ONEWAY_SPAM_DETECTION: u32 = write(b'b', 16, 4);

pub const BC_TRANSACTION: u32 = write(b'c', 0, 64);
pub const BC_REPLY: u32 = write(b'c', 1, 64);
pub const BC_FREE_BUFFER: u32 = write(b'c', 3, 8);
pub const BC_INCREFS: u32 = write(b'c', 4, 4);
pub const BC_ACQUIRE: u32 = write(b'c', 5, 4);
pub const BC_RELEASE: u32 = write(b'c', 6, 4);
pub const BC_DECREFS: u32 = write(b'c', 7, 4);
pub const BC_INCREFS_DONE: u32 = write(b'c', 8, 16);
pub const BC_ACQUIRE_DONE: u32 = write(b'c', 9, 16);
pub const BC_REGISTER_LOOPER: u32 = none(b'c', 11);
pub const BC_ENTER_LOOPER: u32 = none(b'c', 12);
pub const BC_EXIT_LOOPER: u32 = none(b'c', 13);
pub const BC_REQUEST_DEATH_NOTIFICATION: u32 = write(b'c', 14, 12);
pub const BC_CLEAR_DEATH_NOTIFICATION: u32 = write(b'c', 15, 12);
pub const BC_DEAD_BINDER_DONE: u32 = write(b'c', 16, 8);
pub const BC_TRANSACTION_SG: u32 = write(b'c', 17, 72);
pub const BC_REPLY_SG: u32 = write(b'c', 18, 72);

pub const BR_TRANSACTION_SEC_CTX: u32 = read(2, 72);
pub const BR_TRANSACTION: u32 = read(2, 64);
pub const BR_REPLY: u32 = read(3, 64);
pub const BR_DEAD_REPLY: u32 = none(b'r', 5);
pub const BR_TRANSACTION_COMPLETE: u32 = none(b'r', 6);
pub const BR_INCREFS: u32 = read(7, 16);
pub const BR_ACQUIRE: u32 = read(8, 16);
pub const BR_RELEASE: u32 = read(9, 16);
pub const BR_DECREFS: u32 = read(10, 16);
pub const BR_NOOP: u32 = none(b'r', 12);
pub const BR_SPAWN_LOOPER: u32 = none(b'r', 13);
pub const BR_DEAD_BINDER: u32 = read(15, 8);
pub const BR_CLEAR_DEATH_NOTIFICATION_DONE: u32 = read(16, 8);
pub const BR_FAILED_REPLY: u32 = none(b'r', 17);

pub const TF_ONE_WAY: u32 = 0x01;
pub const TF_ACCEPT_FDS: u32 = 0x10;

pub const FLAT_BINDER_FLAG_ACCEPTS_FDS: u32 = 0x100;
pub const FLAT_BINDER_FLAG_TXN_SECURITY_CTX: u32 = 0x1000;

pub const TYPE_BINDER: u32 = u32::from_be_bytes(*b"sb*\x85");
pub const TYPE_WEAK_BINDER: u32 = u32::from_be_bytes(*b"wb*\x85");
pub const TYPE_HANDLE: u32 = u32::from_be_bytes(*b"sh*\x85");
pub const TYPE_WEAK_HANDLE: u32 = u32::from_be_bytes(*b"wh*\x85");
pub const TYPE_FD: u32 = u32::from_be_bytes(*b"fd*\x85");

/// `flat_binder_object`. `binder_fd_object` has the same layout.
#[derive(Debug, Clone, Copy, Default)]
pub struct FlatObject {
    pub kind: u32,
    pub flags: u32,
    /// The owner's pointer, or a handle or descriptor in the low half.
    pub value: u64,
    pub cookie: u64,
}

impl FlatObject {
    pub const SIZE: usize = 24;

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut fields = Fields(bytes);
        Some(Self { kind: fields.u32()?, flags: fields.u32()?, value: fields.u64()?, cookie: fields.u64()? })
    }

    pub fn bytes(self) -> Vec<u8> {
        Record::default().u32(self.kind).u32(self.flags).u64(self.value).u64(self.cookie).0
    }
}

/// Reads the fields of a C structure in turn.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn u32(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.bytes(4)?.try_into().ok()?))
    }

    pub fn u64(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(self.bytes(8)?.try_into().ok()?))
    }

    /// A 32-bit count.
    pub fn size(&mut self) -> Option<usize> {
        self.u32().map(|size| size as usize)
    }
}

/// Writes the fields of a C structure in turn.
#[derive(Default)]
pub struct Record(pub Vec<u8>);

impl Record {
    pub fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn u32(self, value: u32) -> Self {
        self.bytes(&value.to_le_bytes())
    }

    pub fn u64(self, value: u64) -> Self {
        self.bytes(&value.to_le_bytes())
    }

    /// A 32-bit count.
    pub fn size(self, size: usize) -> Self {
        self.u32(size as u32)
    }
}
