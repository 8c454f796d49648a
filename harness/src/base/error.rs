//! Why a command could not give a verdict. Findings are not errors: they are in the report.

use std::fmt::{self, Display};

use crate::base::source::{self, Diagnostic};
use crate::base::text::for_log;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run could not give a verdict.
#[derive(Debug, Clone)]
pub struct Error(Cause);

#[derive(Debug, Clone)]
enum Cause {
    Input(Vec<Diagnostic>),
    Environment(String),
}

impl Error {
    /// The user's files or arguments are at fault.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }

    /// The harness or the machine is at fault.
    pub(crate) fn environment(message: impl Into<String>) -> Self {
        Self(Cause::Environment(message.into()))
    }

    /// The error as diagnostics, so that it can be reported together with other mistakes in the input.
    pub(crate) fn into_diagnostics(self) -> Vec<Diagnostic> {
        match self.0 {
            Cause::Input(diagnostics) => diagnostics,
            Cause::Environment(message) => vec![Diagnostic::new(message)],
        }
    }

    /// The command line's exit code for this error: 2 for bad input, 3 for the harness or its environment.
    pub fn exit_code(&self) -> u8 {
        match self.0 {
            Cause::Input(_) => 2,
            Cause::Environment(_) => 3,
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic].into()
    }
}

impl From<Vec<Diagnostic>> for Error {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self(Cause::Input(diagnostics))
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Input(diagnostics) => source::write_all(diagnostics, out),
            Cause::Environment(message) => writeln!(out, "error: {}", for_log(message)),
        }
    }
}

impl std::error::Error for Error {}

/// Collects the mistakes in the user's input, so that all of them are reported at once.
pub trait Mistakes {
    /// The value of `result`. If it is an error, its diagnostics are added to this list.
    fn keep<T>(&mut self, result: Result<T>) -> Option<T>;

    /// An error with these mistakes, or `value` if there are none.
    fn or<T>(self, value: T) -> Result<T>;
}

impl Mistakes for Vec<Diagnostic> {
    fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.extend(error.into_diagnostics())).ok()
    }

    fn or<T>(self, value: T) -> Result<T> {
        if self.is_empty() { Ok(value) } else { Err(self.into()) }
    }
}

/// Turns a failure of the machine into an [`Error`] that says what was being done.
pub trait Context<T> {
    fn context(self, doing: impl FnOnce() -> String) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn context(self, doing: impl FnOnce() -> String) -> Result<T> {
        self.map_err(|cause| Error::environment(format!("cannot {}: {cause}", doing())))
    }
}
