//! Looks at where reports are to go before the work starts: a long run should not end in a path that cannot be
//! written, and a flag that lacks its file name should not cost the user the file that follows it.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, access};

use crate::base::error::Result;
use crate::base::source::Diagnostic;
use crate::report::files::is_standard_output;

/// The extensions of what is only ever read.
const SOURCES: [&str; 3] = ["aidl", "bp", "toml"];

/// `reports` are each format's name and its file, and `cases` is a file that the command reads.
pub fn verify(reports: &[(&str, &Option<PathBuf>)], cases: Option<&Path>) -> Result<()> {
    let reports = reports.iter().filter_map(|(format, path)| Some((*format, path.as_deref()?)));
    let reports: Vec<_> = reports.collect();
    let mistakes = reports.iter().enumerate().filter_map(|(index, &(format, path))| {
        let shown = path.display();
        let name_one = || {
            format!("--{format} takes the name of the file to write, as in --{format} {}", example(format))
        };
        if let Some((other, _)) = reports[..index].iter().find(|(_, other)| are_one_file(path, other)) {
            Some(
                Diagnostic::new(format!("--{other} and --{format} both name {shown}"))
                    .help("give each its own file"),
            )
        } else if is_standard_output(path) {
            None
        } else if path.is_dir() {
            Some(Diagnostic::new(format!("cannot write {shown}: it is a folder")).help(name_one()))
        } else if is_input(format, path) || cases.is_some_and(|cases| are_one_file(path, cases)) {
            Some(
                Diagnostic::new(format!("--{format} would overwrite {shown}, which is no such report"))
                    .help(name_one()),
            )
        } else {
            obstacle(path).map(|cause| Diagnostic::new(format!("cannot write {shown}: {cause}")))
        }
    });
    let mistakes: Vec<_> = mistakes.collect();
    if mistakes.is_empty() { Ok(()) } else { Err(mistakes.into()) }
}

fn example(format: &str) -> String {
    format!("report.{}", if format == "junit" { "xml" } else { format })
}

/// As in `check --json IFoo.aidl`, or `report --html 1.json 2.json`.
fn is_input(format: &str, path: &Path) -> bool {
    let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    (SOURCES.contains(&extension) || (extension == "json" && format != "json"))
        && path.metadata().is_ok_and(|file| file.len() > 0)
}

/// A device, such as `/dev/null`, can take any number of reports.
fn are_one_file(one: &Path, other: &Path) -> bool {
    match (one.metadata(), other.metadata()) {
        (Ok(one), Ok(other)) => one.is_file() && (one.dev(), one.ino()) == (other.dev(), other.ino()),
        _ => std::path::absolute(one).ok() == std::path::absolute(other).ok(),
    }
}

/// Folders that are missing will be made, so the nearest that exists decides.
fn obstacle(path: &Path) -> Option<String> {
    let existing = path.ancestors().find(|each| each.exists()).unwrap_or(Path::new("."));
    if existing != path && !existing.is_dir() {
        return Some(format!("{} is not a folder", existing.display()));
    }
    access(existing, Access::WRITE_OK).err().map(|cause| cause.to_string())
}
