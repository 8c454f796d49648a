//! `check --snapshots`: one reviewable text file for each interface, which changes when its wire format does.

mod text;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use text::{FORMAT, Recording, Snapshot};

use crate::base::error::{Error, Result};
use crate::base::files::has_extension;
use crate::base::progress;
use crate::base::source::Source;
use crate::project::Unit;
use crate::rules::{Evidence, Finding, Rule};

const EXTENSION: &str = "wire";
const MOST_DIFF_LINES: usize = 40;

/// The folder of snapshots.
pub struct Store {
    folder: PathBuf,
    /// Whether to write what differs, instead of reporting it.
    blesses: bool,
    /// The command that blesses.
    remedy: String,
    /// Each unit and declaration that has a snapshot, whichever of them this run checks.
    subjects: Vec<(String, String)>,
}

/// The declarations of `unit` that get a file each: its interfaces, or its types if it is only those.
pub fn subjects(unit: &Unit) -> Vec<&String> {
    match unit.interfaces.is_empty() {
        true => unit.types.iter().filter(|name| unit.model.decl(name).parent.is_none()).collect(),
        false => unit.interfaces.iter().collect(),
    }
}

impl Store {
    pub fn new(folder: PathBuf, blesses: bool, remedy: String, units: &[Unit]) -> Result<Self> {
        if folder.exists() && !folder.is_dir() {
            return Err(Error::input(format!(
                "{} is not a folder, so it cannot hold snapshots",
                folder.display()
            )));
        }
        let of_unit = |unit: &Unit| {
            subjects(unit).into_iter().map(|name| (unit.name.clone(), name.clone())).collect::<Vec<_>>()
        };
        Ok(Self { folder, blesses, remedy, subjects: units.iter().flat_map(of_unit).collect() })
    }

    /// Two versions of a module have the same names, so their files also carry the name of the unit.
    fn path(&self, unit: &str, name: &str) -> PathBuf {
        let is_ambiguous = self.subjects.iter().filter(|(_, other)| other == name).count() > 1;
        let stem = if is_ambiguous { format!("{name}@{}", unit.replace('/', "_")) } else { name.to_owned() };
        self.folder.join(format!("{stem}.{EXTENSION}"))
    }

    pub fn files_of(&self, unit: &Unit) -> impl Iterator<Item = PathBuf> {
        subjects(unit).into_iter().map(|name| self.path(&unit.name, name))
    }

    pub fn compare(&self, unit: &Unit, snapshot: &Snapshot) -> Result<Option<Finding>> {
        let path = self.path(&unit.name, &snapshot.decl.name);
        let stored = match path.exists().then(|| Source::read(&path)).transpose() {
            Err(_) if self.blesses => None,
            read => read?.map(|stored| text::trimmed(&stored.text)),
        };
        let stored = stored.as_deref();
        let current = snapshot.text(stored.unwrap_or_default());
        if stored.is_some_and(|stored| stored == text::trimmed(&current)) {
            return Ok(None);
        }
        if self.blesses {
            crate::base::user_file::write(&path, |file| file.write_all(current.as_bytes()))?;
            progress::notice(&format!("--bless: write {}", path.display()));
            return Ok(None);
        }
        let finding = |rule, differences| self.finding(rule, &snapshot.decl.name, &path, differences);
        Ok(Some(match stored {
            None => finding(Rule::SnapshotMissing, String::new()).located(&snapshot.decl.span),
            Some(stored) if !text::has_this_format(stored) => finding(Rule::SnapshotFormat, String::new()),
            Some(stored) => {
                finding(Rule::SnapshotStale, differences(stored, &current)).located(&snapshot.decl.span)
            }
        }))
    }

    fn finding(&self, rule: Rule, name: &str, file: &Path, differences: String) -> Finding {
        let (name, file, remedy) = (name.to_owned(), file.to_owned(), self.remedy.clone());
        Finding::new(rule, Evidence::Snapshot { name, file, differences, remedy })
    }

    /// The snapshots whose interface is gone. Files that are not snapshots are the user's, and are left alone.
    pub fn orphans(&self) -> Result<Vec<Finding>> {
        let files = self.folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let mut files: BTreeSet<_> = files.filter(|path| has_extension(path, EXTENSION)).collect();
        for (unit, name) in &self.subjects {
            files.remove(&self.path(unit, name));
        }
        let mut findings = Vec::new();
        for path in
            files.iter().filter(|path| Source::read(path).is_ok_and(|file| text::is_snapshot(&file.text)))
        {
            if self.blesses {
                let refused = |cause| Error::input(format!("cannot remove {}: {cause}", path.display()));
                std::fs::remove_file(path).map_err(refused)?;
                progress::notice(&format!("--bless: remove {}", path.display()));
            } else {
                findings.push(self.finding(Rule::SnapshotOrphaned, "", path, String::new()));
            }
        }
        Ok(findings)
    }
}

fn differences(stored: &str, current: &str) -> String {
    let patch = diffy::DiffOptions::new().set_context_len(1).create_patch(stored, current).to_string();
    let mut lines: Vec<_> = patch.lines().skip_while(|line| !line.starts_with("@@")).collect();
    if lines.len() > MOST_DIFF_LINES {
        lines.truncate(MOST_DIFF_LINES);
        lines.push("…");
    }
    lines.join("\n")
}
