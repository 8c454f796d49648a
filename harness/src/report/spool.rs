//! JSON that waits on disk until a report is written, so that a long run needs little more memory than a short one.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::de::DeserializeOwned;
use serde::ser::{Error, SerializeSeq, Serializer};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

/// One entry to a line, in a file without a name. It is serialised as the list of them.
#[derive(Debug)]
pub struct Spool {
    file: File,
    length: AtomicU64,
}

/// Where an entry is in its [`Spool`].
#[derive(Debug, Clone, Copy)]
pub struct Place {
    offset: u64,
    length: usize,
}

impl Spool {
    /// The file lies beside `report` if it can, since the temporary folder may be in memory.
    pub fn beside(report: &Path) -> io::Result<Self> {
        let folder = Some(report.with_file_name(".")).filter(|folder| !folder.starts_with("/dev"));
        let file = folder.and_then(|folder| tempfile::tempfile_in(folder).ok());
        Ok(Self { file: file.map_or_else(tempfile::tempfile, Ok)?, length: AtomicU64::new(0) })
    }

    pub fn push(&self, entry: &impl Serialize) -> io::Result<Place> {
        let mut line = serde_json::to_vec(entry)?;
        line.push(b'\n');
        let offset = self.length.fetch_add(line.len() as u64, Ordering::Relaxed);
        self.file.write_all_at(&line, offset)?;
        Ok(Place { offset, length: line.len() })
    }

    pub fn get<T: DeserializeOwned>(&self, Place { offset, length }: Place) -> io::Result<T> {
        let mut line = vec![0; length];
        self.file.read_exact_at(&mut line, offset)?;
        Ok(serde_json::from_slice(&line)?)
    }
}

impl Serialize for Spool {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let (mut list, mut file) = (out.serialize_seq(None)?, BufReader::new(&self.file));
        file.rewind().map_err(S::Error::custom)?;
        for line in file.lines() {
            list.serialize_element(
                &RawValue::from_string(line.map_err(S::Error::custom)?).map_err(S::Error::custom)?,
            )?;
        }
        list.end()
    }
}

/// A piece of a report that is only ever written out again.
#[derive(Debug, Clone)]
pub enum Json {
    InMemory(Arc<RawValue>),
    Spooled(Arc<Spool>, Place),
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::InMemory(json) => json.serialize(out),
            Self::Spooled(spool, place) => {
                spool.get::<Box<RawValue>>(*place).map_err(S::Error::custom)?.serialize(out)
            }
        }
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Arc::deserialize(reader).map(Self::InMemory)
    }
}
