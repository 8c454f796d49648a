//! Reports on disk.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::{AnyReport, SCHEMA, shards};
use crate::base::error::{Error, Result};
use crate::base::source::{self, Diagnostic};
use crate::base::user_file;

/// Room for some millions of results.
const MAX_REPORT_MIB: usize = 4096;

/// Writes any command's `--json` file.
pub fn write_json(path: &Path, report: &impl Serialize) -> Result<()> {
    write(path, |file| {
        serde_json::to_writer(&mut *file, report).map_err(Into::into).and_then(|()| writeln!(file))
    })
}

pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A reader that closes standard output early is no error.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if !is_standard_output(path) {
        return user_file::write(path, fill);
    }
    let mut out = io::BufWriter::new(io::stdout());
    match fill(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(user_file::error(path, &cause)),
        _ => Ok(()),
    }
}

/// One saved report, or the merger of all of a run's shards.
pub fn read(paths: &[PathBuf]) -> Result<AnyReport> {
    let (mut shards, mut mistakes) = (Vec::new(), Vec::new());
    for path in paths {
        match read_one(path) {
            Ok(AnyReport::Check(part)) if part.shard.is_some() || paths.len() > 1 => {
                shards.push((path.as_path(), *part));
            }
            Ok(whole) if paths.len() == 1 => return Ok(whole),
            Ok(other) => {
                let command = if matches!(other, AnyReport::Test(_)) { "test" } else { "compat" };
                let mistake = format!("{} is a report of `{command}`, which has no shards", path.display());
                mistakes.push(Diagnostic::new(mistake).help("give it alone"));
            }
            Err(error) => mistakes.extend(error.into_diagnostics()),
        }
    }
    if mistakes.is_empty() { shards::merge(shards).map(AnyReport::from) } else { Err(mistakes.into()) }
}

fn read_one(path: &Path) -> Result<AnyReport> {
    #[derive(Deserialize)]
    struct Kind {
        schema: u32,
        changes: Option<IgnoredAny>,
        tests: Option<IgnoredAny>,
    }

    let bytes = source::read_up_to(path, MAX_REPORT_MIB)?;
    let (text, _, is_lossy) = encoding_rs::UTF_8.decode(&bytes);
    if is_lossy {
        return Err(Error::input(format!("{} is not UTF-8 or UTF-16 text", path.display())));
    }
    match parse(path, &text)? {
        Kind { schema: SCHEMA, tests: Some(_), .. } => parse(path, &text).map(AnyReport::Test),
        Kind { schema: SCHEMA, changes: Some(_), .. } => parse(path, &text).map(AnyReport::Compat),
        Kind { schema: SCHEMA, .. } => parse(path, &text).map(AnyReport::Check),
        Kind { schema, .. } => Err(Error::input(format!(
            "{} has schema {schema}, and this aidl-interop reads schema {SCHEMA}",
            path.display()
        ))),
    }
}

fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| {
        let mistake = Diagnostic::new(format!("{} is not a report: {cause}", path.display()));
        mistake.help("give a file that `check --json`, `compat --json` or `test --json` wrote").into()
    })
}
