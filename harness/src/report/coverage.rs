//! How much of what was planned a run has checked, and what it left out.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::base::files::shown;
use crate::base::text::{counted, some_of};
use crate::project::Omission;
use crate::project::changes::Changes;
use crate::rules::{Location, Rule};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Coverage {
    pub methods: usize,
    /// The methods of which a call with real values, and not only nulls, was judged.
    pub checked: usize,
    pub unchecked: Vec<Unchecked>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Unchecked {
    pub interface: String,
    pub method: String,
    pub reason: String,
    /// The rule of that reason, whose advice is the remedy.
    pub rule: Rule,
    pub location: Location,
    /// The reason that `aidl-interop.toml` gives for living with this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepted: Option<String>,
}

impl Coverage {
    /// "8 of 9 methods checked".
    pub fn counted(&self) -> String {
        format!("{} of {} checked", self.checked, counted(self.methods, "method"))
    }
}

/// A module, a folder or a setting that a run did not use. It is *left out* if it was asked for and could not be
/// loaded, which makes the exit code 2, and *passed over* if it was skipped on purpose.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Omitted {
    pub name: String,
    pub reason: String,
    pub remedy: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub location: Option<Location>,
}

impl From<&Omission> for Omitted {
    fn from(omission: &Omission) -> Self {
        let Omission { name, reason, remedy, location } = omission.clone();
        Self { name, reason, remedy, location: location.as_ref().map(Into::into) }
    }
}

impl Omitted {
    /// Its reason, behind its place if it has one.
    pub fn why(&self) -> String {
        let place = self.location.as_ref().map(|location| format!("{location}: "));
        place.unwrap_or_default() + &self.reason
    }
}

/// What a run was narrowed to by `--changed` or `--watch`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Scope {
    /// The revision, or the earlier run, that the files were compared with.
    pub since: String,
    /// How many differ.
    pub files: usize,
    /// One of them that can affect every module, so that nothing was left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub affects_all: Option<String>,
    /// The modules that they cannot affect, and that were not checked.
    pub left_out: Vec<String>,
    /// How many others there are.
    #[serde(default)]
    pub kept: usize,
}

impl Scope {
    pub fn new(changes: &Changes, affects_all: Option<&PathBuf>) -> Self {
        let (since, files) = (changes.since.clone(), changes.files.len());
        Self { since, files, affects_all: affects_all.map(|file| shown(file)), left_out: Vec::new(), kept: 0 }
    }

    /// Whether there is something to check, and the changes can affect none of it.
    pub fn has_left_out_all(&self) -> bool {
        self.kept == 0 && !self.left_out.is_empty()
    }

    /// It names no more than `most` modules.
    pub fn sentence(&self, most: usize) -> String {
        let changed = format!("{} changed since {}", counted(self.files, "file"), self.since);
        match &self.affects_all {
            Some(file) => format!("{changed}. Nothing was left out, since {file} can affect every module"),
            None if self.left_out.is_empty() => format!("{changed}. Nothing was left out"),
            None => format!("{changed}. Left out, as not affected: {}", some_of(&self.left_out, most)),
        }
    }
}

/// The first word of a report's last line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Conclusion {
    Ok,
    /// Nothing failed, but something that was planned was not checked.
    Incomplete,
    NothingChecked,
    /// Nothing was checked, because the changed files can affect nothing.
    NotAffected,
    Failed,
}

impl Conclusion {
    pub fn word(self) -> &'static str {
        match self {
            Self::Ok => "OK",
            Self::Incomplete => "INCOMPLETE",
            Self::NothingChecked => "NOTHING CHECKED",
            Self::NotAffected => "NOT AFFECTED",
            Self::Failed => "FAILED",
        }
    }
}
