//! Takes the cases of one method through its pairings.

use std::collections::BTreeMap;

use super::{Check, MOST_CRASHES, Matrix, account, parcelables};
use crate::base::error::Result;
use crate::cases::{self, Case, Generator, Origin, hazards, shrink};
use crate::idl::model::{Type, TypeKind};
use crate::judge::{self, CallPath, CallResult, Pairing, PairingRun, Status, Subject};
use crate::report::Report;
use crate::rules::{Evidence, FailureKind, Finding, PeerFailure, Role, Rule};
use crate::runtime::peer::{frame, messages};
use crate::runtime::session::Observation;
use crate::stacks::Stack;

/// What shrinking one failure may cost.
const MOST_CALLS: usize = 12_000;
const MOST_TRIES_OF_A_CRASH: usize = 400;

/// The most cases in a series, and the size of their messages at which it ends. All its one-way calls may have to wait
/// in the 512 KB that a server has for those.
const LONGEST_SERIES: usize = 64;
const SERIES_BYTES: usize = 64 << 10;

enum Way {
    InSeries { bytes: usize },
    Singly,
    NotTried(Finding),
}

/// One peer.
type End = (Role, Stack, CallPath);

pub struct MethodRun<'a, 'm> {
    check: &'a Check,
    matrix: &'a mut Matrix<'m>,
    subject: Subject<'a>,
    pairings: &'a [Pairing],
    failures: BTreeMap<End, Vec<PeerFailure>>,
    /// The causes that have been shrunk once already.
    shrunk: Vec<(Rule, Option<Stack>)>,
    /// Whether the method passes files, and no peer has been found to keep one yet.
    watches_files: bool,
}

impl<'a, 'm> MethodRun<'a, 'm> {
    pub fn new(
        check: &'a Check,
        matrix: &'a mut Matrix<'m>,
        subject: Subject<'a>,
        pairings: &'a [Pairing],
    ) -> Self {
        let is_file =
            |ty: &Type| matches!(ty.kind, TypeKind::FileDescriptor | TypeKind::ParcelFileDescriptor);
        let watches_files = subject.model.types_within(subject.method).any(is_file);
        Self {
            check,
            matrix,
            subject,
            pairings,
            failures: BTreeMap::new(),
            shrunk: Vec::new(),
            watches_files,
        }
    }

    /// A filter narrows what is reported. A case still runs in every pairing, since bytes are compared with the others'.
    pub fn cases(&mut self, cases: impl Iterator<Item = Case>, report: &mut Report) -> Result<()> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        for case in cases {
            if self.results_for(&case.name).next().is_none() {
                continue;
            }
            let (case, way) = self.fitted(case);
            bytes += if let Way::InSeries { bytes } = way { bytes } else { 0 };
            batch.push((case, way));
            if batch.len() == LONGEST_SERIES || bytes > SERIES_BYTES || !self.may_use_series() {
                self.batch(&std::mem::take(&mut batch), report)?;
                bytes = 0;
            }
        }
        self.batch(&batch, report)
    }

    fn is_selected(&self, result: &CallResult) -> bool {
        !self.check.filter.is_set() || self.check.filter.selects(&result.name())
    }

    /// The empty results of a case that the filter selects.
    fn results_for(&self, case: &str) -> impl Iterator<Item = CallResult> {
        let Subject { decl, method, .. } = self.subject;
        let results = self.pairings.iter().map(move |pairing| pairing.result(&decl.name, &method.name, case));
        results.filter(|result| self.is_selected(result))
    }

    /// Open files are counted after each case.
    fn may_use_series(&self) -> bool {
        self.matrix.takes_series && !self.watches_files && self.failures.is_empty()
    }

    /// `case` without the values that no sample can be had for, and how to try it.
    fn fitted(&self, case: Case) -> (Case, Way) {
        let Subject { model, method, .. } = self.subject;
        let generator = Generator { model, samples: &self.matrix.samples };
        let is_made_up = !matches!(case.origin, Origin::User | Origin::Hazard);
        let case = match is_made_up && generator.samples.values().any(Vec::is_empty) {
            true => match generator.without_unsampled(method, &case) {
                Ok(fitted) => fitted,
                Err(name) => return (case, Way::NotTried(parcelables::no_sample(self.matrix, &name))),
            },
            false => case,
        };
        // Some peers make no call with a hazard, or run no method, and so would put a series out of step.
        if case.origin == Origin::Hazard || !hazards::found_in(model, method, &case).is_empty() {
            return (case, Way::Singly);
        }
        let bytes = frame::encode(&case.args).len() + messages::answer(&case.answer).len();
        (case, if bytes > SERIES_BYTES { Way::Singly } else { Way::InSeries { bytes } })
    }

    /// Makes what calls it can in series, and then takes the cases in order, making the calls that are missing.
    fn batch(&mut self, batch: &[(Case, Way)], report: &mut Report) -> Result<()> {
        let series = batch.iter().filter(|(_, way)| matches!(way, Way::InSeries { .. }));
        let series = Vec::from_iter(series.map(|(case, _)| case));
        let mut made = Vec::new().into_iter();
        if self.may_use_series() && !series.is_empty() {
            made = self.matrix.call_in_series(&self.along_diagonals(), self.subject, &series)?.into_iter();
        }
        for (case, way) in batch {
            match way {
                Way::InSeries { .. } => self.case(case, made.next().unwrap_or_default(), report)?,
                Way::Singly => self.case(case, Vec::new(), report)?,
                Way::NotTried(finding) => {
                    report
                        .results
                        .extend(self.results_for(&case.name).map(|it| it.unsupported(finding.clone())));
                }
            }
        }
        Ok(())
    }

    fn case(&mut self, case: &Case, made: Vec<PairingRun>, report: &mut Report) -> Result<()> {
        let Subject { decl, method, .. } = self.subject;
        let files_before = self.watches_files.then(|| self.matrix.session.open_files()).transpose()?;
        let runs = self.runs(case, made)?;
        let results = judge::case(self.subject, case, &runs, &mut report.masks);
        // A Java stub that gives up half way leaves the files that it has read to the garbage collector.
        if let Some(before) = files_before
            && case.origin != Origin::Hazard
            && results.iter().all(|result| result.status != Status::Fail)
            && runs.iter().all(|run| run.observation.invocations.len() == 1)
        {
            for (peer, files) in self.matrix.session.files_kept_since(&before) {
                let [peer, interface, method, case] =
                    [peer, &decl.name, &method.name, &case.name].map(str::to_owned);
                let evidence = Evidence::FilesKept { peer, files, interface, method, case };
                report.findings.push(Finding::new(Rule::DescriptorLeak, evidence));
                self.watches_files = false;
            }
        }
        let has_real_values = account::has_real_values(self.subject.model, method, case);
        for mut result in results {
            result.has_real_values = has_real_values && result.code.is_some();
            if self.is_selected(&result) {
                if case.origin == Origin::Fuzz && result.status == Status::Fail {
                    result.shrunk = self.least_failing(case, &result)?.map(Box::new);
                }
                report.results.push(result);
            }
        }
        Ok(())
    }

    /// The pairings along the grid's diagonals, so that neighbours share no peer.
    fn along_diagonals(&self) -> Vec<Pairing> {
        let mut pairings = self.pairings.to_vec();
        let stacks: Vec<_> = self.matrix.members.keys().collect();
        let place = |stack: Stack| stacks.iter().position(|each| **each == stack).unwrap_or(0);
        pairings.sort_by_cached_key(|pairing| {
            let row = if pairing.path == CallPath::Raw { stacks.len() } else { place(pairing.client) };
            (row + stacks.len() + 1 - place(pairing.server)) % (stacks.len() + 1)
        });
        pairings
    }

    /// In the order of the pairings. `made` are the runs that a series has given, of the first along the diagonals.
    fn runs(&mut self, case: &Case, mut made: Vec<PairingRun>) -> Result<Vec<PairingRun>> {
        let mut waiting = self.along_diagonals();
        // What a hazard shows is what stubs make of it.
        waiting.retain(|pairing| case.origin != Origin::Hazard || pairing.path == CallPath::Typed);
        let mut runs = Vec::with_capacity(waiting.len());
        loop {
            waiting.retain(|&pairing| {
                let failure = ends(pairing).iter().find_map(|end| given_up_on(self.failures.get(end)?));
                let Some(failure) = failure else { return true };
                let observation = Observation { failure: Some(failure), ..Observation::default() };
                runs.push(PairingRun { pairing, observation });
                made.retain(|run| run.pairing != pairing);
                false
            });
            if waiting.is_empty() {
                break;
            }
            let tried = match made.is_empty() {
                true => self.matrix.call_in_each(&waiting, self.subject, case)?,
                false => std::mem::take(&mut made),
            };
            if let Some(PairingRun {
                pairing, observation: Observation { failure: Some(failure), .. }, ..
            }) = tried.last()
            {
                for end in ends(*pairing).into_iter().filter(|(role, ..)| *role == failure.role) {
                    self.failures.entry(end).or_default().push(failure.clone());
                }
            }
            waiting.drain(..tried.len());
            runs.extend(tried);
        }
        runs.sort_by_cached_key(|run| self.pairings.iter().position(|pairing| *pairing == run.pairing));
        Ok(runs)
    }

    /// As an entry of a cases file, for the first random call that fails for this cause.
    fn least_failing(&mut self, case: &Case, failure: &CallResult) -> Result<Option<serde_json::Value>> {
        let cause = (failure.findings[0].rule, failure.findings[0].stack);
        if self.shrunk.contains(&cause) || cause.0 == Rule::PeerHung {
            return Ok(None);
        }
        self.shrunk.push(cause);
        let subject @ Subject { model, decl, method, .. } = self.subject;
        let (failures, all) = (std::mem::take(&mut self.failures), self.pairings);
        let mut fails_in = |pairings, case: &Case| {
            (self.pairings, self.failures) = (pairings, BTreeMap::new());
            let results = judge::case(subject, case, &self.runs(case, Vec::new())?, &mut Default::default());
            let has_cause = |result: &CallResult| {
                result.findings.first().is_some_and(|first| (first.rule, first.stack) == cause)
            };
            Ok(results.iter().any(has_cause))
        };
        // Its own pairing is enough, unless it shows only beside the other stacks' bytes.
        let is_own = |pairing: &&Pairing| pairing.result("", "", "").pairing() == failure.pairing();
        let own = all.iter().find(is_own).map_or(all, std::slice::from_ref);
        let pairings = if fails_in(own, case)? { own } else { all };
        let most_tries =
            if cause.0 == Rule::PeerCrashed { MOST_TRIES_OF_A_CRASH } else { MOST_CALLS / pairings.len() };
        let least =
            shrink::shrink(model, method, case.clone(), most_tries, &mut |case| fails_in(pairings, case))?;
        (self.failures, self.pairings) = (failures, all);
        Ok(Some(cases::entry(model, &decl.name, method, &least)))
    }
}

fn ends(pairing: Pairing) -> [End; 2] {
    [(Role::Client, pairing.client, pairing.path), (Role::Server, pairing.server, CallPath::Typed)]
}

/// Once a peer has hung or crashed too often in a method, its further cases get this failure without being tried.
fn given_up_on(failures: &[PeerFailure]) -> Option<PeerFailure> {
    let last =
        failures.last().filter(|last| last.kind == FailureKind::Hung || failures.len() >= MOST_CRASHES)?;
    Some(PeerFailure { is_earlier: true, ..last.clone() })
}
