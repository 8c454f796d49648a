//! Reads the tap: a memfd to which `cpp/preload/tap.c` appends each transaction, whichever driver is in use.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;

use rustix::fs::{FallocateFlags, MemfdFlags, OFlags, SeekFrom};
use rustix::io::Errno;

use crate::base::error::{Context, Result};
use crate::parcel::Parcel;
use crate::runtime::driver::abi::Fields;

/// Each record starts with this number and ends with its complement.
const MARK: u64 = 0xb1d3_e7a9_5c0f_62d4;

/// The memory of records that have been read is released in steps of this many bytes.
const RELEASE_STEP: u64 = 1 << 20;

/// How many bytes [`Tap::drain_part`] reads at once. Decoding them takes many times as much memory.
const PART: u64 = 1 << 16;

/// One thing that a process sent to the driver, or received from it.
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
    /// `BR_TRANSACTION`. The kernel gives no sender for a one-way call. `start` is its first bytes.
    CallReceived { sender_pid: i32, code: u32, flags: u32, start: Vec<u8> },
    /// `BC_REPLY`. With `TF_STATUS_CODE` in its flags, the parcel is a bare `status_t`.
    Reply { flags: u32, parcel: Parcel },
    /// `BR_DEAD_REPLY` or `BR_FAILED_REPLY`.
    Undelivered { dead: bool },
    /// `BC_FREE_BUFFER` of a one-way call: its receiver has finished with it.
    OnewayDone,
}

/// Where the tap's file is.
enum Source {
    Local {
        file: File,
        read: u64,
        released: u64,
    },
    /// The file belongs to `cpp/world/device_host.c`, which is at the other end of this channel.
    DeviceHost(UnixStream),
}

impl Source {
    /// The bytes written since the last call, and whether `limit` cut them short. A write in progress is waited for.
    /// The device host ignores the limit.
    fn read_new(&mut self, limit: u64) -> io::Result<(Vec<u8>, bool)> {
        match self {
            Self::Local { file, read, released } => {
                // Unlike `fstat`, `SEEK_HOLE` waits for a write that is in progress.
                let written = match rustix::fs::seek(&file, SeekFrom::Hole(*read)) {
                    Err(Errno::NXIO) => return Ok((Vec::new(), false)),
                    end => end?,
                };
                let end = written.min(read.saturating_add(limit));
                let mut bytes = vec![0; (end - *read) as usize];
                file.read_exact_at(&mut bytes, std::mem::replace(read, end))?;
                if end - *released > RELEASE_STEP {
                    *released = end;
                    let release = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
                    rustix::fs::fallocate(&file, release, 0, end)?;
                }
                Ok((bytes, end < written))
            }
            Self::DeviceHost(channel) => {
                let mut size = [0; 8];
                channel.write_all(b"t").and_then(|()| channel.read_exact(&mut size))?;
                let mut bytes = vec![0; u64::from_le_bytes(size) as usize];
                channel.read_exact(&mut bytes).map(|()| (bytes, false))
            }
        }
    }
}

pub struct Tap {
    source: Source,
    /// The first part of a record that the last read did not reach the end of.
    unfinished: Vec<u8>,
    records: Vec<TapRecord>,
    has_context_manager: bool,
}

impl Tap {
    /// Creates a tap, and returns it with the file for its writers.
    pub fn create() -> Result<(Self, OwnedFd)> {
        let create = || -> io::Result<_> {
            let file = rustix::fs::memfd_create("aidl-interop-tap", MemfdFlags::CLOEXEC)?;
            rustix::fs::fcntl_setfl(&file, OFlags::APPEND)?;
            Ok((Self::new(Source::Local { file: file.try_clone()?.into(), read: 0, released: 0 }), file))
        };
        create().context(|| "create the tap".into())
    }

    pub fn of_device_host(channel: &OwnedFd) -> Result<Self> {
        Ok(Self::new(Source::DeviceHost(channel.try_clone().context(|| "reach the tap".into())?.into())))
    }

    fn new(source: Source) -> Self {
        Self { source, unfinished: Vec::new(), records: Vec::new(), has_context_manager: false }
    }

    pub fn drain(&mut self) -> Result<Vec<TapRecord>> {
        self.catch_up(u64::MAX).map(|_| std::mem::take(&mut self.records))
    }

    /// The next few records, and whether there are more.
    pub fn drain_part(&mut self) -> Result<(Vec<TapRecord>, bool)> {
        self.catch_up(PART).map(|has_more| (std::mem::take(&mut self.records), has_more))
    }

    pub fn has_context_manager(&mut self) -> Result<bool> {
        self.catch_up(u64::MAX).map(|_| self.has_context_manager)
    }

    fn catch_up(&mut self, limit: u64) -> Result<bool> {
        let (new, has_more) = self.source.read_new(limit).context(|| "read the tap".into())?;
        let mut bytes = std::mem::take(&mut self.unfinished);
        bytes.extend(new);
        let mut rest = bytes.as_slice();
        while !rest.is_empty() {
            let mut fields = Fields(rest);
            rest = match self.read_record(&mut fields) {
                Some(()) => fields.0,
                None if has_more => break,
                // A writer was killed in mid-record. Skip to the next whole record.
                None => &rest[1..],
            };
        }
        bytes.drain(..bytes.len() - rest.len());
        self.unfinished = bytes;
        Ok(has_more)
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
            2 => TapEvent::CallReceived { sender_pid: peer.cast_signed(), code, flags, start: parcel.data },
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::driver::abi::Record;

    fn code_of(record: TapRecord) -> u32 {
        match record.event {
            TapEvent::Call { code, .. } => code,
            other => panic!("{other:?}"),
        }
    }

    fn call(code: u32, data: &[u8]) -> Vec<u8> {
        let header = Record::default().u64(MARK).u32(1).u32(7).u32(8).u32(0).u32(code).u32(0);
        header.size(data.len()).size(0).bytes(data).u64(!MARK).0
    }

    #[test]
    fn a_backlog_is_read_in_parts_and_nothing_is_lost() {
        let (mut tap, file) = Tap::create().unwrap();
        let size = |code| if code == 500 { 3 * PART as usize } else { 4000 };
        let backlog: Vec<_> = (0..1000).flat_map(|code| call(code, &vec![1; size(code)])).collect();
        File::from(file).write_all(&backlog).unwrap();
        let (mut codes, mut has_more) = (Vec::new(), true);
        while has_more {
            let records;
            (records, has_more) = tap.drain_part().unwrap();
            assert!(records.len() < 20);
            codes.extend(records.into_iter().map(code_of));
        }
        assert_eq!(codes, Vec::from_iter(0..1000));
    }

    #[test]
    fn a_record_whose_writer_was_killed_costs_no_other() {
        let (mut tap, file) = Tap::create().unwrap();
        let mut file = File::from(file);
        // Larger than the limit, so that the second round reads behind a hole.
        let large = vec![1; RELEASE_STEP as usize];
        for _ in 0..2 {
            file.write_all(&[&call(1, &large)[..], &call(2, &large)[..4096], &call(3, b"last")].concat())
                .unwrap();
            let codes = tap.drain().unwrap().into_iter().map(code_of);
            assert_eq!(codes.collect::<Vec<_>>(), [1, 3]);
        }
    }
}
