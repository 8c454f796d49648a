//! An edit that the two models show, before the peers have said what it does.

use super::sites::Site;
use crate::base::source::Span;
use crate::report::changes::{Age, Both, Severity};

/// How much of a call an edit can spoil. A failed call is put down to the heaviest edits that it touches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    /// It is never blamed.
    Harmless,
    /// The bytes should stay as they were.
    Doubtful,
    /// One value changes its meaning.
    Value,
    /// All that follows it in the parcel is misread or refused.
    Layout,
    /// The call does not reach its method.
    Dispatch,
}

#[derive(Debug, Clone)]
pub struct Suspect {
    pub rule: String,
    /// Qualified, as the new version names it if it has it.
    pub element: String,
    pub span: Span,
    pub cause: String,
    /// Where it can be more exact than the rule's advice.
    pub repair: Option<String>,
    pub weight: Weight,
    /// What it touches in calls that were valid before, and in calls that only the new version can make.
    pub sites: Both<Vec<Site>>,
    /// Its severity if no call fails because of it.
    pub at_least: Option<Severity>,
    /// The old name of the parcelable, union or enum that it is in.
    pub within: Option<String>,
}

impl Suspect {
    /// An edit after which code must change, and that no call can show.
    pub fn new(
        rule: impl Into<String>,
        element: impl Into<String>,
        span: &Span,
        cause: impl Into<String>,
    ) -> Self {
        Self {
            rule: rule.into(),
            element: element.into(),
            span: span.clone(),
            cause: cause.into(),
            repair: None,
            weight: Weight::Harmless,
            sites: Both::default(),
            at_least: Some(Severity::Source),
            within: None,
        }
    }

    pub fn touching(mut self, age: Age, weight: Weight, sites: impl IntoIterator<Item = Site>) -> Self {
        self.sites[age].extend(sites);
        Self { weight, ..self }
    }

    pub fn hazardous(self) -> Self {
        Self { at_least: Some(Severity::Hazard), ..self }
    }

    /// No finding, unless the peers say otherwise.
    pub fn silent(self) -> Self {
        Self { at_least: None, ..self }
    }

    pub fn repaired_by(self, repair: String) -> Self {
        Self { repair: Some(repair), ..self }
    }

    /// Whether old calls through it are expected to fail.
    pub fn is_grave(&self) -> bool {
        self.weight >= Weight::Value && !self.sites.old.is_empty()
    }
}
