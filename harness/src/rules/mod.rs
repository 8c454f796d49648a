//! What can be found wrong: the rules, and findings with their evidence. Only `report` puts a finding into words.

pub mod catalogue;
mod class;
mod delivery;
mod device;
pub mod errors;
mod evidence;
mod misfit;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::class::{ClassEvidence, Ends, FieldFault, Misreading, ParcelCall};
pub use self::delivery::{Held, Loss, Refusal};
pub use self::device::{DeviceFault, OtherRelease};
pub use self::evidence::*;
pub use self::misfit::{Misfit, Mistake, Scalar};
use crate::base::source::Span;
use crate::idl::model::Stack;

/// Declares [`Rule`]. `build.rs` reads the list from the catalogue, so no rule can lack its entry there.
macro_rules! rules {
    ($($variant:ident = $name:literal,)*) => {
        /// A kind of finding. `harness/assets/rules` says what each one means.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Rule {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Rule {
            /// As reports, `explain` and `[[accept]]` spell it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/rules.rs"));

impl std::fmt::Display for Rule {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(self.name())
    }
}

/// One thing found wrong.
#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    pub rule: Rule,
    pub evidence: Box<Evidence>,
    pub notes: Vec<Note>,
    /// A path such as `state.color` or `data[2]`.
    pub field: Option<String>,
    /// Bytes from the start of the parcel.
    pub offset: Option<usize>,
    /// The stack at fault, where that can be told.
    pub stack: Option<Stack>,
    /// The line of the user's files that it is about.
    pub location: Option<Box<Location>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Location {
    pub file: String,
    pub line: usize,
}

impl std::fmt::Display for Location {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}", self.file, self.line)
    }
}

impl From<&Span> for Location {
    fn from(span: &Span) -> Self {
        Self { file: span.source.path.display().to_string(), line: span.line() }
    }
}

impl Finding {
    pub fn new(rule: Rule, evidence: Evidence) -> Self {
        let (evidence, notes) = (evidence.into(), Vec::new());
        Self { rule, evidence, notes, field: None, offset: None, stack: None, location: None }
    }

    pub fn in_field(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    pub fn blaming(self, stack: impl Into<Option<Stack>>) -> Self {
        Self { stack: stack.into(), ..self }
    }

    pub fn at(self, offset: usize) -> Self {
        Self { offset: Some(offset), ..self }
    }

    pub fn located(self, span: &Span) -> Self {
        Self { location: Some(Box::new(span.into())), ..self }
    }

    pub fn noting(mut self, notes: impl IntoIterator<Item = Note>) -> Self {
        self.notes.extend(notes);
        self
    }

    /// The hand-written type whose reader and writer disagree, if that is what was found.
    pub fn parcelable(&self) -> Option<&str> {
        match &*self.evidence {
            Evidence::Reparcelled { name, .. } | Evidence::Class(ClassEvidence::Misread { name, .. }) => {
                Some(name)
            }
            Evidence::Saved { parcelable, .. } => parcelable.as_deref(),
            _ => None,
        }
    }

    /// Whether the call was not made, because its peer had already crashed or hung in that method.
    pub fn is_not_tried(&self) -> bool {
        match &*self.evidence {
            Evidence::PeerFailed { failure, .. } => failure.is_earlier,
            Evidence::Saved { is_not_tried, .. } => *is_not_tried,
            _ => false,
        }
    }

    /// The rules by which `[[accept]]` may name this finding. Two mistakes are reported under one rule for a
    /// generated client and under another for a user's program, and either name covers them.
    pub fn accepted_as(&self) -> Vec<Rule> {
        match &*self.evidence {
            Evidence::OnewayFlag { is_oneway, .. } => {
                vec![Rule::WrongFlags, Rule::of_oneway_flag(*is_oneway)]
            }
            Evidence::NotDelivered { has_program: true, .. } => vec![self.rule, Rule::MethodNotRun],
            _ => vec![self.rule],
        }
    }
}

impl Rule {
    /// The rule for a call whose `FLAG_ONEWAY` does not match the method.
    pub fn of_oneway_flag(is_oneway_method: bool) -> Self {
        if is_oneway_method { Self::OnewaySentBlocking } else { Self::BlockingSentOneway }
    }
}
