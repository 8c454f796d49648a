//! A lock on a folder, across threads and processes. The kernel releases it when its holder dies.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::base::error::{Context, Result};
use crate::base::progress;

pub struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        loop {
            let lock = Self::acquire(folder, true).context(|| format!("create {}", folder.display()))?;
            if let Some(lock) = lock {
                return Ok(lock);
            }
        }
    }

    pub fn take_if_free(folder: &Path) -> Option<Self> {
        Self::acquire(folder, false).ok().flatten()
    }

    fn acquire(folder: &Path, wait: bool) -> io::Result<Option<Self>> {
        let name = folder.file_name().unwrap_or_default().display();
        let path = folder.with_file_name(format!("{name}.lock"));
        fs::create_dir_all(folder.parent().unwrap_or(folder))?;
        let mut file = File::options().create(true).truncate(false).write(true).open(&path)?;
        let this_run = format!("{:10}", std::process::id());
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::Error(error)) => return Err(error),
            Err(TryLockError::WouldBlock) if !wait => return Ok(None),
            Err(TryLockError::WouldBlock) => {
                let is_other_run =
                    fs::read_to_string(&path).is_ok_and(|run| !run.is_empty() && run != this_run);
                let _step =
                    is_other_run.then(|| progress::step(format!("Waiting for another run to make {name}")));
                file.lock()?;
            }
        }
        // Each holder removes the lock file when it is done, so the file that was just locked may be a removed one.
        if path.metadata().ok().map(|named| named.ino()) != Some(file.metadata()?.ino()) {
            return Ok(None);
        }
        let _ = file.write_all(this_run.as_bytes());
        Ok(Some(Self { path, _file: file }))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
