//! An edit between the two models. It is a candidate for a break until calls have shown what it does.

use super::sites::Site;
use crate::base::source::Span;
use crate::report::changes::{Age, Both, Severity};
use crate::rules::{Edit, Rule, Shift};

/// How much of a call an edit can break. A failed call is attributed to the furthest-reaching edits that it touches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// It is never blamed.
    Harmless,
    /// The bytes should stay as they were.
    Unlikely,
    /// One value changes its meaning.
    Value,
    /// All that follows it in the parcel is misread or refused.
    Layout,
    /// The call does not reach its method.
    Dispatch,
}

#[derive(Debug, Clone)]
pub struct Candidate {
    pub rule: Rule,
    /// Qualified, as the new version names it if it has it.
    pub element: String,
    pub span: Span,
    pub edit: Edit,
    /// The members whose numbers changed only because of it.
    pub displaced: Vec<Shift>,
    /// Where it can be more exact than the rule's advice.
    pub repair: Option<String>,
    pub reach: Reach,
    /// What it touches in calls that were valid before, and in calls that only the new version can make.
    pub sites: Both<Vec<Site>>,
    /// Its severity if no call fails because of it.
    pub at_least: Option<Severity>,
    /// The old name of the parcelable, union or enum that it is in.
    pub within: Option<String>,
}

pub fn changed(name: &str, old: impl ToString, new: impl ToString) -> Edit {
    Edit::Changed { name: name.to_owned(), old: old.to_string(), new: new.to_string() }
}

impl Candidate {
    /// An edit after which code must change, and that no call can show.
    pub fn new(rule: Rule, element: impl Into<String>, span: &Span, edit: Edit) -> Self {
        Self {
            rule,
            element: element.into(),
            span: span.clone(),
            edit,
            displaced: Vec::new(),
            repair: None,
            reach: Reach::Harmless,
            sites: Both::default(),
            at_least: Some(Severity::Source),
            within: None,
        }
    }

    pub fn touching(mut self, age: Age, reach: Reach, sites: impl IntoIterator<Item = Site>) -> Self {
        self.sites[age].extend(sites);
        Self { reach, ..self }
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
    pub fn should_break(&self) -> bool {
        self.reach >= Reach::Value && !self.sites.old.is_empty()
    }
}
