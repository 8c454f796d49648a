//! A JSON list that is kept on disk while it grows, so that a long `run` needs no more memory than a short one.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::Path;

use serde::ser::{Error, Serialize, SerializeSeq, Serializer};
use serde_json::value::RawValue;

/// One entry to a line, in a file without a name.
pub struct Spool(File);

impl Spool {
    /// The file lies beside `report` if it can, since the temporary folder may be in memory.
    pub fn beside(report: &Path) -> io::Result<Self> {
        let folder = Some(report.with_file_name(".")).filter(|folder| !folder.starts_with("/dev"));
        folder
            .and_then(|folder| tempfile::tempfile_in(folder).ok())
            .map_or_else(tempfile::tempfile, Ok)
            .map(Self)
    }

    pub fn push(&self, entry: &impl Serialize) -> io::Result<()> {
        let mut file = BufWriter::new(&self.0);
        serde_json::to_writer(&mut file, entry)?;
        writeln!(file).and_then(|()| file.flush())
    }
}

impl Serialize for Spool {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let (mut list, mut file) = (out.serialize_seq(None)?, BufReader::new(&self.0));
        file.rewind().map_err(S::Error::custom)?;
        for line in file.lines() {
            list.serialize_element(
                &RawValue::from_string(line.map_err(S::Error::custom)?).map_err(S::Error::custom)?,
            )?;
        }
        list.end()
    }
}
