//! Reads the tap: a memfd to which `cpp/preload/tap.c` appends each transaction, whichever driver is in use.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;

use rustix::fs::{FallocateFlags, MemfdFlags, OFlags, SeekFrom};
use rustix::io::Errno;

use crate::base::error::{Context, Result};
use crate::parcel::Parcel;
use crate::runtime::driver::Notice;
use crate::runtime::driver::abi::{Fields, Record};

/// Each record starts with this number and ends with its complement.
const MARK: u64 = 0xb1d3_e7a9_5c0f_62d4;

/// The memory of records that have been read is released in steps of this many bytes.
const RELEASE_STEP: u64 = 1 << 20;

/// How many bytes [`Tap::drain_part`] reads at once. Decoding them takes many times as much memory.
const PART: u64 = 1 << 16;

/// How many unread bytes may collect after a [`Tap::drain_part`] before programs have to wait with their calls.
pub const BACKLOG_LIMIT: u64 = 16 << 20;

/// One thing that a process sent to the driver, or received from it.
#[derive(Debug, Clone)]
pub struct TapRecord {
    pub pid: i32,
    pub tid: i32,
    pub event: TapEvent,
}

#[derive(Debug, Clone)]
pub enum TapEvent {
    /// The process opened the driver, as `/dev/vndbinder` or as `/dev/binder`.
    Opened { command_line: Vec<String>, is_vndbinder: bool },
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
    /// libbinder found a binder's stability too weak for this process. The levels are those of `Stability::Level`.
    UnstableCall { descriptor: String, code: u32, provided: u32, required: u32 },
    /// How many bytes the world's log held when the process made its next call.
    LogSize(u64),
    /// `BR_REPLY`, if the reply is large.
    LargeReplyReceived,
    /// The supervisor may not copy a descriptor that the process sends by a raw system call. With the `errno`.
    FileNotTaken(i32),
    /// From the embedded driver, about a call of this process.
    Notice(Notice),
}

/// The kind of record that the broker writes. It follows those of `cpp/preload/tap.c`.
const NOTICE: u32 = 100;

/// If the write fails, only the cause of a failure is lost.
pub fn append_notice(tap: &OwnedFd, notice: &Notice) {
    let refusal = notice.refusal.as_ref().and_then(|it| serde_json::to_vec(it).ok()).unwrap_or_default();
    let data = Record::default().size(notice.data_size).bytes(&refusal).0;
    let ends = Record::default().u64(MARK).u32(NOTICE).u32(notice.caller.cast_unsigned()).u32(0);
    let header = ends.u32(notice.addressee.unwrap_or(0).cast_unsigned()).u32(notice.code.unwrap_or(0));
    let record = header.u32(notice.code.is_none().into()).size(data.len()).size(0).bytes(&data).u64(!MARK);
    let _ = rustix::io::write(tap, &record.0);
}

/// Where the tap's file is.
enum Source {
    /// In this process. The memory of the bytes before `released` has been given back.
    Local { file: File, released: u64 },
    /// The file belongs to `cpp/world/device_host.c`, which is at the other end of this channel.
    DeviceHost(UnixStream),
}

impl Source {
    /// Reads up to `limit` bytes from `start`, where the last read ended. A write in progress is waited for.
    /// From now on, writers wait once the file has reached `wait_at`. If that is 0, they never wait.
    fn read(&mut self, start: u64, limit: u64, wait_at: u64) -> io::Result<Vec<u8>> {
        match self {
            Self::Local { file, released } => {
                if wait_at > 0 {
                    set_lock(file, libc::F_WRLCK, wait_at, 0)?;
                }
                set_lock(file, libc::F_UNLCK, 0, wait_at)?;
                // Unlike `fstat`, `SEEK_HOLE` waits for a write that is in progress.
                let end = match rustix::fs::seek(&file, SeekFrom::Hole(start)) {
                    Err(Errno::NXIO) => return Ok(Vec::new()),
                    written => written?.min(start.saturating_add(limit)),
                };
                let mut bytes = vec![0; (end - start) as usize];
                file.read_exact_at(&mut bytes, start)?;
                if end - *released > RELEASE_STEP {
                    *released = end;
                    let release = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
                    rustix::fs::fallocate(&file, release, 0, end)?;
                }
                Ok(bytes)
            }
            Self::DeviceHost(channel) => {
                let mut size = [0; 8];
                channel.write_all([limit, wait_at].map(u64::to_le_bytes).as_flattened())?;
                channel.read_exact(&mut size)?;
                let mut bytes = vec![0; u64::from_le_bytes(size) as usize];
                channel.read_exact(&mut bytes).map(|()| bytes)
            }
        }
    }
}

/// Sets the record lock that `wait_for_reader` in `cpp/preload/tap.c` waits for. A `length` of 0 means no end.
#[allow(unsafe_code)]
fn set_lock(file: &File, kind: i32, start: u64, length: u64) -> io::Result<()> {
    let (l_type, l_start, l_len) = (kind as i16, start.cast_signed(), length.cast_signed());
    let lock = libc::flock { l_type, l_whence: libc::SEEK_SET as i16, l_start, l_len, l_pid: 0 };
    // SAFETY: `F_SETLK` only reads the structure, which outlives the call. rustix can lock only whole files.
    let result = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETLK, &raw const lock) };
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

pub struct Tap {
    source: Source,
    /// How many bytes of the file have been read.
    read: u64,
    /// The first part of a record that the last read did not reach the end of.
    unfinished: Vec<u8>,
    records: Vec<TapRecord>,
    context_managers: usize,
}

impl Tap {
    /// Creates a tap, and returns it with the file for its writers.
    pub fn create() -> Result<(Self, OwnedFd)> {
        let create = || -> io::Result<_> {
            let file = rustix::fs::memfd_create("aidl-interop-tap", MemfdFlags::CLOEXEC)?;
            rustix::fs::fcntl_setfl(&file, OFlags::APPEND)?;
            Ok((Self::new(Source::Local { file: file.try_clone()?.into(), released: 0 }), file))
        };
        create().context(|| "create the tap".into())
    }

    pub fn of_device_host(channel: &OwnedFd) -> Result<Self> {
        Ok(Self::new(Source::DeviceHost(channel.try_clone().context(|| "reach the tap".into())?.into())))
    }

    fn new(source: Source) -> Self {
        Self { source, read: 0, unfinished: Vec::new(), records: Vec::new(), context_managers: 0 }
    }

    pub fn drain(&mut self) -> Result<Vec<TapRecord>> {
        self.catch_up(u64::MAX).map(|_| std::mem::take(&mut self.records))
    }

    /// The next few records, and whether there are more.
    pub fn drain_part(&mut self) -> Result<(Vec<TapRecord>, bool)> {
        self.catch_up(PART).map(|has_more| (std::mem::take(&mut self.records), has_more))
    }

    /// How many processes have become the manager of a context.
    pub fn context_managers(&mut self) -> Result<usize> {
        self.catch_up(u64::MAX).map(|_| self.context_managers)
    }

    fn catch_up(&mut self, limit: u64) -> Result<bool> {
        let wait_at = if limit == u64::MAX { 0 } else { self.read + BACKLOG_LIMIT };
        let new = self.source.read(self.read, limit, wait_at).context(|| "read the tap".into())?;
        let has_more = new.len() as u64 == limit;
        self.read += new.len() as u64;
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
        let parcel = Parcel { data: data.to_vec(), objects, ..Parcel::default() };
        let event = match kind {
            0 => TapEvent::Opened {
                command_line: String::from_utf8_lossy(data)
                    .split_terminator('\0')
                    .map(str::to_owned)
                    .collect(),
                is_vndbinder: flags != 0,
            },
            1 => TapEvent::Call { handle: peer, code, flags, parcel },
            2 => TapEvent::CallReceived { sender_pid: peer.cast_signed(), code, flags, start: parcel.data },
            3 => TapEvent::Reply { flags, parcel },
            4 | 5 => TapEvent::Undelivered { dead: kind == 4 },
            6 => TapEvent::OnewayDone,
            7 => {
                self.context_managers += 1;
                return Some(());
            }
            8 => {
                let descriptor = String::from_utf8_lossy(data).into_owned();
                TapEvent::UnstableCall { descriptor, code, provided: peer, required: flags }
            }
            9 => TapEvent::LogSize(Fields(data).u64()?),
            10 => TapEvent::LargeReplyReceived,
            11 => TapEvent::FileNotTaken(code.cast_signed()),
            NOTICE => TapEvent::Notice(Notice {
                caller: pid,
                addressee: (peer != 0).then_some(peer.cast_signed()),
                code: (flags == 0).then_some(code),
                data_size: Fields(data).size()?,
                refusal: serde_json::from_slice(data.get(4..)?).ok(),
            }),
            _ => return None,
        };
        self.records.push(TapRecord { pid, tid, event });
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
