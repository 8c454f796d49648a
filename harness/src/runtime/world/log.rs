//! A file to which several programs of a world append their output, so that it keeps the order of events.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use rustix::fs::{FallocateFlags, MemfdFlags};
use tempfile::TempPath;

use super::{Driver, Launch};
use crate::base::error::{Context, Result};
use crate::base::text::shell_word;

/// How much of the newest output stays readable.
const KEPT: u64 = 16 << 20;

pub struct Log {
    file: File,
    path: PathBuf,
    /// The virtual machine cannot open a file that is only in this process's memory.
    _temporary: Option<TempPath>,
}

impl Log {
    pub fn create(driver: Driver) -> Result<Self> {
        let create = || -> io::Result<Self> {
            if driver == Driver::Vm {
                let (file, path) = tempfile::NamedTempFile::new()?.into_parts();
                return Ok(Self { file, path: path.to_path_buf(), _temporary: Some(path) });
            }
            let file = File::from(rustix::fs::memfd_create("aidl-interop-log", MemfdFlags::CLOEXEC)?);
            let path = format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd()).into();
            Ok(Self { file, path, _temporary: None })
        };
        create().context(|| "create the world's log".into())
    }

    /// `launch`, with its standard output and error going here. The tap notes this file's size at each of its calls.
    pub fn capturing(&self, launch: &Launch) -> Launch {
        let mut launch = self.appending(launch, "2>&1");
        launch.env.push(("AIDL_INTEROP_LOG".into(), OsString::from(&self.path)));
        launch
    }

    /// `launch`, with only its standard output going here.
    pub fn capturing_output(&self, launch: &Launch) -> Launch {
        self.appending(launch, "")
    }

    fn appending(&self, launch: &Launch, more: &str) -> Launch {
        launch.redirected(&format!(">>{} {more}", shell_word(&self.path.to_string_lossy())))
    }

    /// How many bytes have been written. This also frees the memory of all but the newest.
    pub fn size(&self) -> Result<u64> {
        let size = self.file.metadata().context(|| "read the world's log".into())?.len();
        if size > KEPT {
            let release = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
            // A file system that cannot do this only keeps more.
            let _ = rustix::fs::fallocate(&self.file, release, 0, size - KEPT);
        }
        Ok(size)
    }

    /// The bytes from `start` to `end`. Those that were freed, or that a program has cut off, read as zeros.
    pub fn read(&self, start: u64, end: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; end.saturating_sub(start) as usize];
        match self.file.read_exact_at(&mut bytes, start) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(bytes),
            read => read.map(|()| bytes).context(|| "read the world's log".into()),
        }
    }

    /// The text from `start` to `end`, or its last 64 KB.
    pub fn tail(&self, start: u64, end: u64) -> Result<String> {
        let bytes = self.read(start.max(end.saturating_sub(64 << 10)), end)?;
        Ok(String::from_utf8_lossy(&bytes).trim_matches('\0').trim_end().to_owned())
    }
}
