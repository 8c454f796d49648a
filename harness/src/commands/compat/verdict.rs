//! The suspects, what the calls have shown of each, and the severity that follows.

use std::collections::{BTreeMap, BTreeSet};

use super::call::Route;
use super::input::Input;
use super::sites::Site;
use super::suspect::{Suspect, Weight};
use crate::base::text::some_of;
use crate::report::changes::{Age, Both, Change, ChangeReport, NotChecked, Proof, Severity};
use crate::rules::catalogue;
use crate::stacks::Stack;

#[derive(Default)]
pub struct Docket {
    pub entries: Vec<Entry>,
    pub calls: usize,
    pub not_checked: Vec<NotChecked>,
}

pub struct Entry {
    pub suspect: Suspect,
    /// Whether a call that nothing heavier spoilt has touched it: one that was valid before, and one that is new.
    pub is_tried: Both<bool>,
    /// The clearest such call that it spoilt.
    pub harm: Both<Option<Harm>>,
    /// A call that touched it, and failed for a heavier edit.
    pub hidden_by: Option<Proof>,
}

#[derive(Clone)]
pub struct Harm {
    pub proof: Proof,
    /// What the call did on each route where it went wrong.
    pub effects: Vec<(Route, String)>,
    /// The stacks that it was made on.
    pub stacks: Vec<Stack>,
    /// How many suspects share the blame.
    pub blamed: usize,
}

impl Docket {
    pub fn new(suspects: Vec<Suspect>) -> Self {
        let mut docket = Self::default();
        for suspect in suspects {
            docket.add(suspect);
        }
        docket
    }

    pub fn add(&mut self, suspect: Suspect) -> usize {
        self.entries.push(Entry {
            suspect,
            is_tried: Both::default(),
            harm: Both::default(),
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
            |at: &usize| self.entries[*at].suspect.sites[age].iter().any(|site| sites.contains(site));
        (0..self.entries.len()).filter(is_touched).collect()
    }

    /// Those of `touched` that a failure is put down to.
    pub fn heaviest(&self, touched: &[usize]) -> Vec<usize> {
        let weight = |at: &usize| self.entries[*at].suspect.weight;
        let most = touched.iter().map(weight).max().filter(|most| *most > Weight::Harmless);
        touched.iter().copied().filter(|at| Some(weight(at)) == most).collect()
    }

    pub fn leave_out(&mut self, element: String, reason: String) {
        let entry = NotChecked { element, reason };
        if !self.not_checked.contains(&entry) {
            self.not_checked.push(entry);
        }
    }

    /// The old names of the changed types that no call has tried in their own right.
    pub fn untried_types(&self) -> Vec<&str> {
        let untried = self.entries.iter().filter(|entry| entry.awaits_trial());
        BTreeSet::from_iter(untried.filter_map(|entry| entry.suspect.within.as_deref())).into_iter().collect()
    }

    pub fn conclude(self, input: &Input, report: &mut ChangeReport) {
        report.calls += self.calls;
        report.not_checked.extend(self.not_checked);
        report.changes.extend(self.entries.into_iter().filter_map(|entry| entry.into_change(input)));
    }
}

impl Entry {
    fn awaits_trial(&self) -> bool {
        let awaits = |age: Age| !self.suspect.sites[age].is_empty() && !self.is_tried[age];
        self.harm.old.is_none()
            && (awaits(Age::Old) || (awaits(Age::New) && self.suspect.weight > Weight::Harmless))
    }

    fn into_change(self, input: &Input) -> Option<Change> {
        let (suspect, is_unproved) = (&self.suspect, self.suspect.is_grave() && !self.is_tried.old);
        let shown = |severity, harm: Harm| (severity, effects(&harm), Some(harm.proof));
        let (severity, effects, proof) = match (self.harm.old, self.hidden_by, self.harm.new) {
            (Some(harm), ..) => shown(Severity::Break, harm),
            (_, Some(proof), _) if is_unproved => (
                Severity::Break,
                vec!["every call through it already fails for another of these changes".to_owned()],
                Some(proof),
            ),
            _ if is_unproved => (
                Severity::Hazard,
                vec!["likely a break, but no stack could make a call that proves it".to_owned()],
                None,
            ),
            (.., Some(harm)) => shown(Severity::Hazard, harm),
            _ => (suspect.at_least?, Vec::new(), None),
        };
        let advice = || catalogue::find(&suspect.rule).map(|rule| rule.advice.trim().to_owned());
        Some(Change {
            rule: suspect.rule.clone(),
            element: suspect.element.clone(),
            severity,
            message: [vec![suspect.cause.clone()], effects].concat().join("\n"),
            location: input.locate(&suspect.span),
            repair: suspect.repair.clone().or_else(advice).unwrap_or_default(),
            proof,
        })
    }
}

/// "new java client, any old server: …", with the routes that behave alike on one line.
fn effects(harm: &Harm) -> Vec<String> {
    let mut servers = BTreeMap::<_, BTreeSet<_>>::new();
    for (route, what) in &harm.effects {
        servers.entry((route.client_age, what, route.client)).or_default().insert(route.server);
    }
    let mut clients = BTreeMap::<_, BTreeSet<_>>::new();
    for ((age, what, client), servers) in servers {
        clients.entry((age, servers, what)).or_default().insert(client);
    }
    let named = |age: Age, stacks: &BTreeSet<Stack>| match stacks.len() {
        all if all == harm.stacks.len() && all > 1 => format!("any {age}"),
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
