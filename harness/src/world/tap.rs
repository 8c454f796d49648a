//! Reads the tap: a nameless file to which `cpp/preload/tap.c` appends, whichever driver is in use.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;

use rustix::fs::{FallocateFlags, MemfdFlags, OFlags};

use crate::driver::abi::Fields;
use crate::error::{Context, Result};
use crate::wire::Parcel;

/// Starts each record. Its complement ends it.
const MARK: u64 = 0xb1d3_e7a9_5c0f_62d4;

/// How much that has been read may stay in memory.
const SPENT_LIMIT: u64 = 1 << 20;

/// One thing that a process handed to the driver, or got from it.
#[derive(Debug, Clone)]
pub struct TapRecord {
    pub pid: i32,
    pub tid: i32,
    pub event: TapEvent,
}

#[derive(Debug, Clone)]
pub enum TapEvent {
    /// The process opened the driver.
    Opened { command_line: Vec<String> },
    /// `BC_TRANSACTION`.
    Call { handle: u32, code: u32, flags: u32, parcel: Parcel },
    /// `BR_TRANSACTION`. The kernel gives no sender for a one-way call.
    CallReceived { sender_pid: i32, code: u32, flags: u32 },
    /// `BC_REPLY`. With `TF_STATUS_CODE` in its flags, the parcel is a bare `status_t`.
    Reply { flags: u32, parcel: Parcel },
    /// `BR_DEAD_REPLY` or `BR_FAILED_REPLY`.
    Undelivered { dead: bool },
    /// `BC_FREE_BUFFER` of a one-way call: its receiver has finished with it.
    OnewayDone,
}

pub struct Tap {
    file: File,
    read: u64,
    released: u64,
    records: Vec<TapRecord>,
    has_context_manager: bool,
}

impl Tap {
    pub fn create() -> Result<Self> {
        let create = || {
            let file = rustix::fs::memfd_create("aidl-interop-tap", MemfdFlags::CLOEXEC)?;
            rustix::fs::fcntl_setfl(&file, OFlags::APPEND).map(|()| File::from(file))
        };
        let file = create().context(|| "create the tap".into())?;
        Ok(Self { file, read: 0, released: 0, records: Vec::new(), has_context_manager: false })
    }

    /// The file, for those who write to it.
    pub fn share(&self) -> Result<OwnedFd> {
        self.file.try_clone().map(OwnedFd::from).context(|| "share the tap".into())
    }

    pub fn drain(&mut self) -> Result<Vec<TapRecord>> {
        self.catch_up().context(|| "read the tap".into())?;
        Ok(std::mem::take(&mut self.records))
    }

    pub fn has_context_manager(&mut self) -> Result<bool> {
        self.catch_up().context(|| "read the tap".into())?;
        Ok(self.has_context_manager)
    }

    fn catch_up(&mut self) -> io::Result<()> {
        while !self.read_whole_records()? {
            // Its writer is either at work or was killed. Releasing takes the file's lock, so waits for the first.
            let stuck_at = self.read;
            self.release_spent()?;
            if !self.read_whole_records()? && self.read == stuck_at {
                let bytes = self.unread()?;
                let next = bytes.windows(8).skip(1).position(|word| word == MARK.to_le_bytes());
                let Some(next) = next else { break };
                self.read += 1 + next as u64;
            }
        }
        if self.read - self.released > SPENT_LIMIT {
            self.release_spent()?;
        }
        Ok(())
    }

    fn unread(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.file.metadata()?.len().saturating_sub(self.read) as usize];
        self.file.read_exact_at(&mut bytes, self.read).map(|()| bytes)
    }

    fn release_spent(&mut self) -> io::Result<()> {
        self.released = self.read;
        let punch = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
        // A length of nothing is refused, and a hole beyond the end changes nothing.
        let (start, length) = if self.read == 0 { (1 << 60, 1) } else { (0, self.read) };
        Ok(rustix::fs::fallocate(&self.file, punch, start, length)?)
    }

    /// Says whether they reached to the end of the file.
    fn read_whole_records(&mut self) -> io::Result<bool> {
        let bytes = self.unread()?;
        let mut rest = Fields(&bytes);
        while !rest.0.is_empty() {
            let before = rest.0.len();
            if self.read_record(&mut rest).is_none() {
                return Ok(false);
            }
            self.read += (before - rest.0.len()) as u64;
        }
        Ok(true)
    }

    fn read_record(&mut self, fields: &mut Fields) -> Option<()> {
        fields.u64().filter(|&mark| mark == MARK)?;
        let (kind, pid, tid) = (fields.u32()?, fields.u32()?.cast_signed(), fields.u32()?.cast_signed());
        let (peer, code, flags) = (fields.u32()?, fields.u32()?, fields.u32()?);
        let (data_size, offsets_size) = (fields.size()?, fields.size()?);
        let (data, mut offsets) = (fields.bytes(data_size)?, Fields(fields.bytes(offsets_size)?));
        fields.u64().filter(|&mark| mark == !MARK)?;
        let objects = std::iter::from_fn(|| offsets.u64()).map(|offset| offset as usize).collect();
        let parcel = Parcel { data: data.to_vec(), objects };
        let event = match kind {
            0 => TapEvent::Opened {
                command_line: String::from_utf8_lossy(data)
                    .split_terminator('\0')
                    .map(str::to_owned)
                    .collect(),
            },
            1 => TapEvent::Call { handle: peer, code, flags, parcel },
            2 => TapEvent::CallReceived { sender_pid: peer.cast_signed(), code, flags },
            3 => TapEvent::Reply { flags, parcel },
            4 | 5 => TapEvent::Undelivered { dead: kind == 4 },
            6 => TapEvent::OnewayDone,
            _ => {
                self.has_context_manager = true;
                return Some(());
            }
        };
        self.records.push(TapRecord { pid, tid, event });
        Some(())
    }
}
