//! Writes the files that users keep, such as reports and snapshots, so that a failure leaves the old file whole.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempPath};

use crate::base::error::{Error, Result};
use crate::base::files::real;

/// Linux's `MAXSYMLINKS`.
const MOST_LINKS: usize = 40;

/// Replaces the file at `path` with what `fill` writes. A reader that closes a pipe early is no error.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    match UserFile::create(path).and_then(|mut file| fill(&mut file).and_then(|()| file.finish())) {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.map_err(|cause| error(path, &cause)),
    }
}

/// A failure to write `path`. A full or failing disk is the environment's fault, and a bad path is the user's.
pub fn error(path: &Path, cause: &io::Error) -> Error {
    let message = format!("cannot write {}: {cause}", path.display());
    match cause.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            Error::environment(message)
        }
        _ if cause.raw_os_error() == Some(libc::EIO) => Error::environment(message),
        _ => Error::input(message),
    }
}

/// A file that is being written. It replaces the old one in [`Self::finish`], and is removed if it is dropped first.
pub struct UserFile {
    file: BufWriter<File>,
    /// The temporary file, and the file that it will replace. `None` for a device or a pipe.
    draft: Option<(TempPath, PathBuf)>,
}

impl UserFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        let is_special = path.metadata().is_ok_and(|old| !old.is_file());
        let Some(target) = link_target(path).filter(|_| !is_special) else {
            return Ok(Self { file: BufWriter::new(File::options().append(true).open(path)?), draft: None });
        };
        let folder = target.with_file_name(".");
        target.parent().map_or(Ok(()), fs::create_dir_all)?;
        // A rename would also replace a file that is write-protected, so that is checked first.
        let old = match File::options().write(true).open(&target) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => None,
            old => Some(old?.metadata()?),
        };
        let permissions = old.as_ref().map_or(Permissions::from_mode(0o666), fs::Metadata::permissions);
        let draft = match Builder::new().prefix(".aidl-interop-").permissions(permissions).tempfile_in(folder)
        {
            // The file can be written though its folder cannot, so `finish` will copy into it.
            Err(cause) if old.is_some() && is_refusal(&cause) => NamedTempFile::new()?,
            draft => draft?,
        };
        if let Some(old) = old {
            // Only root may change the owner, and some file systems have no permissions.
            let _ = fchown(draft.as_file(), Some(old.uid()), Some(old.gid()));
            let _ = draft.as_file().set_permissions(old.permissions());
        }
        let (file, draft) = draft.into_parts();
        Ok(Self { file: BufWriter::new(file), draft: Some((draft, target)) })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.file.flush()?;
        let Some((draft, target)) = self.draft else { return Ok(()) };
        // Some file systems report a full disk only now.
        self.file.get_ref().sync_data()?;
        match draft.persist(&target) {
            // For example, a single file that is mounted into a container cannot be renamed over.
            Err(failure) if is_refusal(&failure.error) => {
                io::copy(&mut File::open(&failure.path)?, &mut File::create(target)?).map(drop)
            }
            renamed => renamed.map_err(|failure| failure.error),
        }
    }
}

impl Write for UserFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Whether the folder does not allow an entry to be added or replaced.
fn is_refusal(cause: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(cause.kind(), CrossesDevices | PermissionDenied | ReadOnlyFilesystem | ResourceBusy)
}

/// The file that `path` leads to, which need not exist. `None` for a loop of links, and for an open descriptor
/// such as `/dev/stdout`: whoever opened that would be left with the old file after a rename.
fn link_target(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if real(&path.with_file_name(".")).starts_with("/proc") {
            return None;
        }
        let Ok(next) = fs::read_link(&path) else { return Some(path) };
        path = path.with_file_name(next);
    }
    None
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Seek};
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{FileTypeExt, symlink};

    use super::*;

    fn write_new(path: &Path) -> Result<()> {
        write(path, |out| out.write_all(b"new"))
    }

    #[test]
    fn a_full_disk_is_exit_3_and_leaves_only_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report");
        fs::write(&path, "old").unwrap();
        let failed = write(&path, |out| out.write_all(&[0; 100_000]).and(Err(ErrorKind::StorageFull.into())));
        assert_eq!(failed.unwrap_err().exit_code(), 3);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        assert_eq!(write_new(Path::new("/dev/full")).unwrap_err().exit_code(), 3);
        assert_eq!(write_new(&path.join("below-a-file")).unwrap_err().exit_code(), 2);
    }

    #[test]
    fn links_and_permissions_are_kept() {
        let folder = tempfile::tempdir().unwrap();
        let [link, target, plain] = ["link", "missing/target", "plain"].map(|name| folder.path().join(name));
        symlink("missing/target", &link).unwrap();
        write(&link, |out| out.write_all(b"first")).unwrap();
        fs::write(&plain, "").unwrap();
        assert_eq!(target.metadata().unwrap().mode(), plain.metadata().unwrap().mode());
        fs::set_permissions(&target, Permissions::from_mode(0o626)).unwrap();
        write_new(&link).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&target).unwrap(), "new");
        assert_eq!(target.metadata().unwrap().mode() & 0o777, 0o626);
    }

    #[test]
    fn a_fifo_and_an_open_descriptor_are_written_directly() {
        let folder = tempfile::tempdir().unwrap();
        let fifo = folder.path().join("fifo");
        rustix::fs::mkfifoat(rustix::fs::CWD, &fifo, 0o600.into()).unwrap();
        let reader = std::thread::spawn({
            let fifo = fifo.clone();
            move || fs::read_to_string(fifo).unwrap()
        });
        write_new(&fifo).unwrap();
        assert!(fifo.metadata().unwrap().file_type().is_fifo());
        assert_eq!(reader.join().unwrap(), "new");

        let (mut log, mut text) = (NamedTempFile::new_in(&folder).unwrap(), String::new());
        log.write_all(b"earlier ").unwrap();
        write_new(Path::new(&format!("/dev/fd/{}", log.as_raw_fd()))).unwrap();
        log.rewind().and_then(|()| log.read_to_string(&mut text)).unwrap();
        assert_eq!(text, "earlier new");
    }
}
