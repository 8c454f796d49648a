//! Takes the cases of one method through its pairings.

use std::collections::BTreeMap;

use super::{Check, MOST_CRASHES, Matrix, account, parcelables};
use crate::base::error::Result;
use crate::cases::{self, Case, Generator, Origin, shrink};
use crate::idl::model::{Type, TypeKind};
use crate::judge::{self, CallPath, CallResult, Pairing, PairingRun, Status, Subject};
use crate::report::Report;
use crate::rules::{Evidence, FailureKind, Finding, PeerFailure, Role, Rule};
use crate::runtime::session::Observation;
use crate::stacks::Stack;

/// What shrinking one failure may cost.
const MOST_CALLS: usize = 12_000;
const MOST_TRIES_OF_A_CRASH: usize = 400;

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

    /// A filter narrows what is reported. The case still runs in every pairing, since bytes are compared with the others'.
    pub fn case(&mut self, case: &Case, report: &mut Report) -> Result<()> {
        let (filter, Subject { decl, method, .. }) = (&self.check.filter, self.subject);
        let is_selected = |result: &CallResult| !filter.is_set() || filter.selects(&result.name());
        if !self
            .pairings
            .iter()
            .any(|pairing| is_selected(&pairing.result(&decl.name, &method.name, &case.name)))
        {
            return Ok(());
        }
        let generator = Generator { model: self.subject.model, samples: &self.matrix.samples };
        let is_made_up = !matches!(case.origin, Origin::User | Origin::Hazard);
        let fitted = (is_made_up && generator.samples.values().any(Vec::is_empty))
            .then(|| generator.without_unsampled(method, case))
            .transpose();
        let case = match &fitted {
            Ok(fitted) => fitted.as_ref().unwrap_or(case),
            Err(name) => {
                let finding = parcelables::no_sample(self.matrix, name);
                let results =
                    self.pairings.iter().map(|pairing| pairing.result(&decl.name, &method.name, &case.name));
                report
                    .results
                    .extend(results.filter(is_selected).map(|result| result.unsupported(finding.clone())));
                return Ok(());
            }
        };
        let files_before = self.watches_files.then(|| self.matrix.session.open_files()).transpose()?;
        let runs = self.runs(case)?;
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
            if is_selected(&result) {
                if case.origin == Origin::Fuzz && result.status == Status::Fail {
                    result.shrunk = self.least_failing(case, &result)?.map(Box::new);
                }
                report.results.push(result);
            }
        }
        Ok(())
    }

    /// In the order of the pairings.
    fn runs(&mut self, case: &Case) -> Result<Vec<PairingRun>> {
        // What a hazard shows is what stubs make of it.
        let is_wanted = |pairing: &Pairing| case.origin != Origin::Hazard || pairing.path == CallPath::Typed;
        let mut waiting: Vec<_> = self.pairings.iter().copied().filter(is_wanted).collect();
        // Along the grid's diagonals, so that neighbours share no peer.
        let stacks: Vec<_> = self.matrix.members.keys().collect();
        let place = |stack: Stack| stacks.iter().position(|each| **each == stack).unwrap_or(0);
        waiting.sort_by_cached_key(|pairing| {
            let row = if pairing.path == CallPath::Raw { stacks.len() } else { place(pairing.client) };
            (row + stacks.len() + 1 - place(pairing.server)) % (stacks.len() + 1)
        });
        let mut runs = Vec::with_capacity(waiting.len());
        loop {
            waiting.retain(|&pairing| {
                let failure = ends(pairing).iter().find_map(|end| given_up_on(self.failures.get(end)?));
                let Some(failure) = failure else { return true };
                let observation = Observation { failure: Some(failure), ..Observation::default() };
                runs.push(PairingRun { pairing, observation });
                false
            });
            if waiting.is_empty() {
                break;
            }
            let tried = self.matrix.call_in_each(&waiting, self.subject, case)?;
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
            let results = judge::case(subject, case, &self.runs(case)?, &mut Default::default());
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
