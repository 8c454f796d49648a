//! The calls to try: generated from the model, or read from the user's file.

mod coverage;
mod file;
mod fill;
mod flavour;
pub mod hazards;
mod place;
mod scalars;
pub mod shrink;
mod unsampled;

use std::collections::BTreeMap;

use coverage::Coverage;
pub use coverage::Reached;
pub use file::{CaseFile, Interfaces, entry, sequence_entry};
use fill::Filler;
use flavour::Flavour;
use place::Place;

pub use crate::idl::answer::{Answer, Exception};
use crate::idl::model::{Interface, Method, Model, Type};
use crate::idl::value::Value;

/// One call, and what the server is to answer.
#[derive(Debug, Clone, PartialEq)]
pub struct Case {
    pub name: String,
    pub origin: Origin,
    /// The arguments, as a record. An `out` argument is included only if the caller has to give it a size.
    pub args: Value,
    pub answer: Answer,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// Depends only on its own method, so it stays the same when other methods are edited.
    Base,
    /// Reaches members that the interface's other cases do not.
    Reach,
    Exception,
    /// Holds a value that some stack cannot express.
    Hazard,
    User,
    Fuzz,
}

pub const SERVICE_SPECIFIC: i64 = -8;
const NETWORK_MAIN_THREAD: i64 = -6;
pub const UNSUPPORTED_OPERATION: i64 = -7;

/// `Status::Exception` in libbinder's `Status.h`, without those that carry a Java object or mark a header.
const EXCEPTIONS: [(i64, &str); 8] = [
    (-1, "security"),
    (-2, "bad-parcelable"),
    (-3, "illegal-argument"),
    (-4, "null-pointer"),
    (-5, "illegal-state"),
    (NETWORK_MAIN_THREAD, "network-main-thread"),
    (UNSUPPORTED_OPERATION, "unsupported-operation"),
    (SERVICE_SPECIFIC, "service-specific"),
];

/// Values of hand-written and framework parcelables, by qualified name.
pub type Samples = BTreeMap<String, Vec<Value>>;

/// Makes cases for a model's methods. The same model always gives the same cases.
#[derive(Clone, Copy)]
pub struct Generator<'a> {
    pub model: &'a Model,
    pub samples: &'a Samples,
}

/// An interface's cases by method name, and how much of the interface they reach.
pub struct Plan {
    pub cases: BTreeMap<String, Vec<Case>>,
    pub reached: Reached,
}

impl Generator<'_> {
    /// Cases for `methods` of `interface`. A goal that several methods could reach is given to the first of them, so
    /// the caller lists first the methods that the most stacks support.
    pub fn plan(self, interface: &Interface, methods: &[&Method]) -> Plan {
        let mut coverage = Coverage::new(self.model, &interface.methods);
        let mut cases: BTreeMap<_, _> =
            methods.iter().map(|method| (method.name.clone(), self.base(method, &mut coverage))).collect();
        let thrower = methods.iter().find(|method| !method.oneway).map(|method| &method.name);
        for method in methods {
            let cases = cases.entry(method.name.clone()).or_default();
            for round in 1.. {
                let open = coverage.open_count();
                let case = Filler::new(self, Flavour::Reach(round), &mut coverage).case(method);
                if coverage.open_count() == open {
                    break;
                }
                cases.push(case);
            }
            let typical = cases[0].clone();
            cases.extend(hazards::cases(self.model, method, &typical));
            if thrower == Some(&method.name) {
                cases.extend(EXCEPTIONS.map(|(exception, name)| throwing(&typical, exception, name)));
            }
        }
        Plan { reached: coverage.reached(methods.len(), interface.methods.len()), cases }
    }

    /// One ordinary call of `method`, with every value set.
    pub fn typical(self, method: &Method) -> Case {
        Filler::new(self, Flavour::Typical, &mut Coverage::default()).case(method)
    }

    /// An ordinary value of `ty`, which is not null.
    pub fn typical_value(self, ty: &Type) -> Value {
        Filler::new(self, Flavour::Typical, &mut Coverage::default()).present(ty, Place::ALONE)
    }

    /// The `index`th random valid call of `method` for `seed`.
    pub fn random(self, method: &Method, seed: u64, index: usize) -> Case {
        Filler::new(self, Flavour::Random { seed, index }, &mut Coverage::default()).case(method)
    }

    fn base(self, method: &Method, coverage: &mut Coverage) -> Vec<Case> {
        let mut cases: Vec<Case> = Vec::new();
        for (flavour, _) in Flavour::BASE {
            // What a case reaches counts only if the case is kept.
            let mut tentative = Coverage::default();
            let mut filler = Filler::new(self, flavour, &mut tentative);
            let case = filler.case(method);
            let is_new = !cases.iter().any(|other| other.args == case.args && other.answer == case.answer);
            if is_new && filler.is_worth_running() {
                cases.push(Filler::new(self, flavour, coverage).case(method));
            }
        }
        cases
    }
}

fn throwing(typical: &Case, exception: i64, name: &str) -> Case {
    let code = if exception == SERVICE_SPECIFIC { -1234 } else { 0 };
    // Java's NetworkOnMainThreadException cannot hold a message.
    let message =
        if exception == NETWORK_MAIN_THREAD { String::new() } else { format!("{name}: grüße 🌍") };
    Case {
        name: format!("throws-{name}"),
        origin: Origin::Exception,
        args: typical.args.clone(),
        answer: Answer::Throw(Exception { exception, message, code }),
    }
}

#[cfg(test)]
mod tests;
