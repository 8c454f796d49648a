//! Several calls of one method in one order, so that the harness is not woken for each.
//!
//! The client is sent all its commands at once, and the server all its answers. No message says which call it is
//! about, so what comes back can be divided among the calls only if each command led to one transaction, one run of
//! the method and one report. A series that went otherwise is *out of step*. It tells nothing, and its caller has
//! to make the calls singly.

use std::time::Duration;

use super::exchange::Observation;
use super::running::Report;
use crate::rules::Role;
use crate::runtime::peer::messages;
use crate::runtime::recorder::RecordedCall;

/// Less than a call takes while others run beside it.
const QUICKEST_CALL: Duration = Duration::from_micros(50);

/// What the orders of one series have in common.
pub struct Series<'a> {
    pub interface: &'a str,
    pub method: &'a str,
    pub is_oneway: bool,
    /// How many calls each order makes.
    pub length: usize,
    /// The encoded answer to each, in order.
    pub answers: &'a [u8],
}

/// All that came of one order.
#[derive(Default)]
pub struct Undivided {
    pub whole: Observation,
    pub reports: Vec<Report>,
    /// Whether the server has yet to finish the last one-way call that it received.
    pub is_in_oneway_call: bool,
}

/// What came of all orders of a series.
pub struct Divided {
    /// For each call, what came of it in the first orders. Only the last of those can have a failure.
    pub calls: Vec<Vec<Observation>>,
    pub was_in_step: bool,
}

impl Series<'_> {
    /// How long the peers can be left alone once `done` calls are over.
    pub fn quiet_time(&self, done: usize) -> Duration {
        QUICKEST_CALL * self.length.saturating_sub(done + 1) as u32
    }

    /// Whether an order in which no peer failed can be divided.
    pub fn is_in_step(&self, Undivided { whole, reports, .. }: &Undivided) -> bool {
        [method_calls(whole).count(), whole.invocations.len(), reports.len()] == [self.length; 3]
            && self.has_only_its_method(whole)
    }

    fn has_only_its_method(&self, whole: &Observation) -> bool {
        whole.inexpressible_answer.is_none()
            && whole.invocations.iter().all(|it| it.interface == self.interface && it.method == self.method)
    }

    /// What came of each call, by its place in the series. If a peer failed, only the call in which it did is given.
    pub fn divide(&self, undivided: Undivided) -> Vec<(usize, Observation)> {
        let places = match &undivided.whole.failure {
            Some(failure) => self.place_of_failure(&undivided, failure.role).map(|place| place..place + 1),
            None => self.is_in_step(&undivided).then_some(0..self.length),
        };
        let Undivided { whole: Observation { calls, invocations, mut failure, .. }, reports, .. } = undivided;
        let mut calls = calls.into_iter().filter(RecordedCall::is_of_method);
        let (mut invocations, mut reports) = (invocations.into_iter(), reports.into_iter());
        let Some(places) = places else { return Vec::new() };
        let parts = (0..places.end).map(|place| {
            let (report, outcome) = reports.next().unwrap_or_default();
            let (calls, invocations) = (Vec::from_iter(calls.next()), Vec::from_iter(invocations.next()));
            let failure = failure.take_if(|_| place == places.start);
            (place, Observation { calls, invocations, report, outcome, failure, ..Observation::default() })
        });
        parts.filter(|(place, _)| places.contains(place)).collect()
    }

    /// `None` if the series was out of step by then, since a misplaced answer may be what the peer failed on.
    fn place_of_failure(&self, undivided: &Undivided, role: Role) -> Option<usize> {
        let Undivided { whole, reports, is_in_oneway_call } = undivided;
        let was_served =
            |call: &&RecordedCall| call.reply.is_some() || self.is_oneway && call.callee.is_some();
        let served = method_calls(whole).take_while(was_served).count();
        let place = match role {
            Role::Client => reports.len(),
            // A client goes on with its commands after its server has died, and ahead of it in one-way calls.
            _ => served.saturating_sub(usize::from(*is_in_oneway_call)),
        };
        let place = place.min(self.length - 1);
        let has_called =
            |(said, _): &Report| ["returned", "threw", "replied"].iter().any(|op| messages::is(said, op));
        let server_may_lag = role == Role::Client && self.is_oneway;
        let was_in_step = self.has_only_its_method(whole)
            && reports.iter().take(place).all(has_called)
            && (server_may_lag || whole.invocations.len() >= place);
        was_in_step.then_some(place)
    }
}

fn method_calls(observation: &Observation) -> impl Iterator<Item = &RecordedCall> {
    observation.calls.iter().filter(|call| call.is_of_method())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::idl::answer::ClientOutcome;
    use crate::idl::value::Value;
    use crate::rules::{FailureKind, PeerFailure};
    use crate::runtime::peer::Invocation;
    use crate::runtime::recorder::Reply;

    const TWO_WAY: Series = Series { interface: "I", method: "f", is_oneway: false, length: 3, answers: &[] };
    const ONE_WAY: Series = Series { is_oneway: true, ..TWO_WAY };

    /// A letter of `calls` is a call that was `a`nswered, only `r`eceived or only `s`ent, or a `d`ump.
    fn undivided(calls: &str, methods: &str, reports: &[&str], failed: Option<Role>) -> Undivided {
        let call = |(number, letter)| RecordedCall {
            number,
            code: if letter == 'd' { u32::from_be_bytes(*b"_DMP") } else { 1 },
            callee: (letter != 's').then_some(2),
            reply: "ad".contains(letter).then(|| Reply { flags: 0, parcel: Default::default() }),
            ..RecordedCall::default()
        };
        let invocation = |(number, name): (i64, char)| Invocation {
            interface: "I".into(),
            method: name.into(),
            args: Value::Int(number).into(),
        };
        let report = |op: &&str| {
            let said = Value::record([("op", (*op).into())]);
            let outcome = ClientOutcome::from(&said);
            (said.into(), outcome.into())
        };
        let failure = |role| PeerFailure {
            role,
            kind: FailureKind::Hung,
            last_output: String::new(),
            is_earlier: false,
        };
        let whole = Observation {
            calls: (0..).zip(calls.chars()).map(call).collect(),
            invocations: (0..).zip(methods.chars()).map(invocation).collect(),
            failure: failed.map(failure),
            ..Observation::default()
        };
        Undivided { whole, reports: reports.iter().map(report).collect(), is_in_oneway_call: false }
    }

    fn blamed(series: &Series, undivided: Undivided) -> Option<usize> {
        let parts = series.divide(undivided);
        assert!(parts.len() <= 1 && parts.iter().all(|(_, part)| part.failure.is_some()));
        parts.first().map(|(place, _)| *place)
    }

    #[test]
    fn each_call_gets_its_own_transaction_invocation_and_report() {
        let parts = TWO_WAY.divide(undivided("adaa", "fff", &["returned", "threw", "failed"], None));
        let said = |(place, part): &(usize, Observation)| {
            (
                *place,
                part.calls[0].number,
                part.invocations[0].args.as_int(),
                messages::text(&part.report, "op"),
            )
        };
        let expected = [
            (0, 0, Some(0), "returned".into()),
            (1, 2, Some(1), "threw".into()),
            (2, 3, Some(2), "failed".into()),
        ];
        assert_eq!(Vec::from_iter(parts.iter().map(said)), expected);
    }

    #[test]
    fn a_series_that_is_out_of_step_tells_nothing() {
        for (calls, methods) in
            [("aa", "ff"), ("aaa", "ff"), ("aaa", "ffff"), ("aaaa", "fff"), ("aaa", "fgf")]
        {
            assert!(TWO_WAY.divide(undivided(calls, methods, &["returned"; 3], None)).is_empty());
        }
        let mut refused = undivided("aaa", "fff", &["returned"; 3], None);
        refused.whole.inexpressible_answer = Some(String::new());
        assert!(TWO_WAY.divide(refused).is_empty());
    }

    #[test]
    fn a_failure_belongs_to_the_call_that_the_failed_peer_was_in() {
        let (client, server) = (Some(Role::Client), Some(Role::Server));
        assert_eq!(
            blamed(&TWO_WAY, undivided("ars", "ff", &["returned", "failed", "failed"], server)),
            Some(1)
        );
        assert_eq!(blamed(&TWO_WAY, undivided("aa", "ff", &["returned"], client)), Some(1));
        assert_eq!(blamed(&TWO_WAY, undivided("aaa", "fff", &["returned"; 3], server)), Some(2));
        let in_second =
            Undivided { is_in_oneway_call: true, ..undivided("rrs", "f", &["returned"; 3], server) };
        assert_eq!(blamed(&ONE_WAY, in_second), Some(1));
        assert_eq!(blamed(&ONE_WAY, undivided("rs", "", &["returned"; 2], client)), Some(2));
    }

    #[test]
    fn a_failure_after_a_misplaced_answer_is_blamed_on_no_call() {
        let server = Some(Role::Server);
        assert_eq!(blamed(&TWO_WAY, undivided("r", "g", &[], server)), None);
        assert_eq!(blamed(&TWO_WAY, undivided("ar", "ff", &["inexpressible", "returned"], server)), None);
        assert_eq!(blamed(&TWO_WAY, undivided("aar", "f", &["returned", "threw"], server)), None);
    }
}
