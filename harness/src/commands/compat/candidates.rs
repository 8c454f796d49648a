//! The candidates, what the calls have shown of each, and the severity that follows.

use std::collections::{BTreeMap, BTreeSet};

use super::call::Route;
use super::candidate::{Candidate, Reach};
use super::input::Input;
use super::sites::Site;
use crate::base::text::some_of;
use crate::report::changes::{Age, Both, Change, ChangeReport, NotChecked, Proof, Severity};
use crate::report::wording::edits;
use crate::stacks::Stack;

#[derive(Default)]
pub struct Candidates {
    pub entries: Vec<Entry>,
    pub calls: usize,
    pub not_checked: Vec<NotChecked>,
}

pub struct Entry {
    pub candidate: Candidate,
    /// Whether a call has tested it without failing for another edit: a call that was valid before, and a new one.
    pub is_tried: Both<bool>,
    /// The clearest such call that failed because of it.
    pub failure: Both<Option<ShownFailure>>,
    /// A call that touched it, and failed for a further-reaching edit.
    pub hidden_by: Option<Proof>,
}

#[derive(Clone)]
pub struct ShownFailure {
    pub proof: Proof,
    /// What the call did on each route where it went wrong.
    pub effects: Vec<(Route, String)>,
    /// The stacks that it was made on.
    pub stacks: Vec<Stack>,
    /// How many candidates share the blame.
    pub blamed: usize,
}

impl Candidates {
    pub fn new(edits: Vec<Candidate>) -> Self {
        let mut candidates = Self::default();
        edits.into_iter().for_each(|edit| _ = candidates.add(edit));
        candidates
    }

    pub fn add(&mut self, candidate: Candidate) -> usize {
        self.entries.push(Entry {
            candidate,
            is_tried: Both::default(),
            failure: Both::default(),
            hidden_by: None,
        });
        self.entries.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The entries that have one of `sites` among their own of version `age`.
    pub fn touched(&self, age: Age, sites: &BTreeSet<Site>) -> Vec<usize> {
        let is_touched =
            |at: &usize| self.entries[*at].candidate.sites[age].iter().any(|site| sites.contains(site));
        (0..self.entries.len()).filter(is_touched).collect()
    }

    /// Those of `touched` that a failure is attributed to.
    pub fn furthest_reaching(&self, touched: &[usize]) -> Vec<usize> {
        let reach = |at: &usize| self.entries[*at].candidate.reach;
        let most = touched.iter().map(reach).max().filter(|most| *most > Reach::Harmless);
        touched.iter().copied().filter(|at| Some(reach(at)) == most).collect()
    }

    pub fn leave_out(&mut self, element: String, reason: String) {
        let entry = NotChecked { element, reason };
        if !self.not_checked.contains(&entry) {
            self.not_checked.push(entry);
        }
    }

    /// The old names of the changed types that no call has tried in their own right.
    pub fn untried_types(&self) -> Vec<&str> {
        let untried = self.entries.iter().filter(|entry| entry.awaits_a_call());
        BTreeSet::from_iter(untried.filter_map(|entry| entry.candidate.within.as_deref()))
            .into_iter()
            .collect()
    }

    pub fn conclude(self, input: &Input, report: &mut ChangeReport) {
        report.calls += self.calls;
        report.not_checked.extend(self.not_checked);
        report.changes.extend(self.entries.into_iter().filter_map(|entry| entry.into_change(input)));
    }
}

impl Entry {
    fn awaits_a_call(&self) -> bool {
        let awaits = |age: Age| !self.candidate.sites[age].is_empty() && !self.is_tried[age];
        self.failure.old.is_none()
            && (awaits(Age::Old) || (awaits(Age::New) && self.candidate.reach > Reach::Harmless))
    }

    fn into_change(self, input: &Input) -> Option<Change> {
        let (candidate, is_untried) =
            (&self.candidate, !self.is_tried.old && !self.candidate.sites.old.is_empty());
        let undecided = is_untried
            && candidate.reach > Reach::Harmless
            && self.failure.old.is_none()
            && !(candidate.should_break() && self.hidden_by.is_some());
        let shown = |severity, failure: ShownFailure| (severity, effects(&failure), Some(failure.proof));
        let (severity, effects, proof) = match (self.failure.old, self.hidden_by, self.failure.new) {
            (Some(failure), ..) => shown(Severity::Break, failure),
            _ if undecided => (Severity::Hazard, vec![edits::undecided(candidate.should_break())], None),
            (_, Some(proof), _) if is_untried && candidate.should_break() => {
                (Severity::Break, vec![edits::HIDDEN.to_owned()], Some(proof))
            }
            (.., Some(failure)) => shown(Severity::Hazard, failure),
            _ => (candidate.at_least?, Vec::new(), None),
        };
        Some(Change {
            rule: candidate.rule,
            element: candidate.element.clone(),
            severity,
            message: [vec![edits::cause(candidate.rule, &candidate.edit, &candidate.displaced)], effects]
                .concat()
                .join("\n"),
            location: input.locate(&candidate.span),
            repair: candidate.repair.clone().unwrap_or_else(|| candidate.rule.advice().to_owned()),
            undecided,
            accepted: None,
            proof,
        })
    }
}

/// "new java client, any old server: …", with the routes that behave alike on one line.
fn effects(failure: &ShownFailure) -> Vec<String> {
    let mut servers = BTreeMap::<_, BTreeSet<_>>::new();
    for (route, what) in &failure.effects {
        servers.entry((route.client_age, what, route.client)).or_default().insert(route.server);
    }
    let mut clients = BTreeMap::<_, BTreeSet<_>>::new();
    for ((age, what, client), servers) in servers {
        clients.entry((age, servers, what)).or_default().insert(client);
    }
    let named = |age: Age, stacks: &BTreeSet<Stack>| match stacks.len() {
        all if all == failure.stacks.len() && all > 1 => format!("any {age}"),
        _ => format!(
            "{age} {}",
            some_of(stacks.iter().map(|stack| stack.name()), usize::MAX).replace(", ", "/")
        ),
    };
    let line = |((age, servers, what), clients): ((Age, _, _), _)| {
        format!("{} client, {} server: {what}", named(age, &clients), named(age.other(), &servers))
    };
    clients.into_iter().map(line).collect()
}
