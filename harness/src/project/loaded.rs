//! The result of loading a project: what can be checked, and what cannot.

use super::Unit;
use crate::base::progress;
use crate::base::source::{Diagnostic, Span};

#[derive(Debug, Default)]
pub struct Loaded {
    pub units: Vec<Unit>,
    /// What the user asked to have checked, and could not be loaded.
    pub left_out: Vec<Omission>,
    /// What was skipped on purpose, though the user may expect it to be used.
    pub passed_over: Vec<Omission>,
}

/// A module, a file or a folder that is not part of any unit.
#[derive(Debug, Clone)]
pub struct Omission {
    /// A module's name, or a path.
    pub name: String,
    pub reason: String,
    pub remedy: String,
    pub location: Option<Span>,
}

impl Omission {
    pub fn of(name: impl ToString, cause: Diagnostic) -> Self {
        let remedy = cause.help.unwrap_or_else(|| "correct that mistake".to_owned());
        Self { name: name.to_string(), reason: cause.message, remedy, location: cause.span }
    }

    pub fn note(&self, verb: &str) {
        let Self { name, reason, remedy, location } = self;
        let place = location.as_ref().map(|span| format!("{span}: ")).unwrap_or_default();
        progress::notice_once(&format!("{verb} {name}: {place}{reason}; {remedy}"));
    }

    pub fn into_diagnostic(self) -> Diagnostic {
        Diagnostic { message: self.reason, span: self.location, help: Some(self.remedy) }
    }
}

impl Loaded {
    /// The units, for a command that only has to mention the omissions in notes.
    pub fn noted(self) -> Vec<Unit> {
        self.left_out.iter().for_each(|omission| omission.note("leaving out"));
        self.passed_over.iter().for_each(|omission| omission.note("passing over"));
        self.units
    }
}
