//! Makes a failing case as small as it can be while it still fails.

mod sequence;
mod simpler;
#[cfg(test)]
mod tests;

pub use self::sequence::sequence;
use self::simpler::{shorter, simpler};
use super::hazards;
use super::{Answer, Case};
use crate::base::error::Result;
use crate::idl::model::{Method, Model, TypeKind};
use crate::idl::value::Value;

/// The smallest failing case that is found within `most_tries` calls of `still_fails`.
pub fn shrink(
    model: &Model,
    method: &Method,
    mut case: Case,
    most_tries: usize,
    still_fails: &mut dyn FnMut(&Case) -> Result<bool>,
) -> Result<Case> {
    let mut tries = 0;
    // Coarse steps come first, so that no tries are spent on fine steps in values that do not matter.
    for step in [Step::Coarse, Step::Fine] {
        let (mut passed_over, mut has_shrunk) = (0, false);
        while tries < most_tries {
            // Resuming after the candidates that were already tried keeps the tries linear in the case's size.
            let mut found = None;
            for candidate in
                smaller_cases(model, method, &case, step).skip(passed_over).take(most_tries - tries)
            {
                tries += 1;
                if hazards::found_in(model, method, &candidate).is_empty() && still_fails(&candidate)? {
                    found = Some(candidate);
                    break;
                }
                passed_over += 1;
            }
            match found {
                Some(smaller) => (case, has_shrunk) = (smaller, true),
                None if has_shrunk => (passed_over, has_shrunk) = (0, false),
                None => break,
            }
        }
    }
    Ok(case)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    /// To zero, null, empty or half as long.
    Coarse,
    /// Also by one element, bit or letter.
    Fine,
}

/// The cases that are one step smaller. They are made lazily, because a large case has very many.
fn smaller_cases<'a>(
    model: &'a Model,
    method: &'a Method,
    case: &'a Case,
    step: Step,
) -> Box<dyn Iterator<Item = Case> + 'a> {
    let (args, Answer::Return { result, outs }) = (&case.args, &case.answer) else {
        return Box::new(std::iter::empty());
    };
    let with = move |args, result, outs| Case {
        name: case.name.clone(),
        origin: case.origin,
        args,
        answer: Answer::Return { result, outs },
    };
    let of_arguments = method.arguments.iter().flat_map(move |argument| {
        let (name, ty) = (&argument.name, &argument.ty);
        let (passed, returned) = (args.get(name), outs.get(name));
        let simpler = move |value: Option<&'a Value>| {
            value.into_iter().flat_map(move |value| simpler(model, ty.clone(), value, step))
        };
        // An `out` array has to keep the caller's length, so the two lose the same elements.
        let both = match (&ty.kind, passed, returned) {
            (TypeKind::Array(_), Some(Value::List(passed)), Some(Value::List(returned))) => {
                Some(shorter(passed, step).zip(shorter(returned, step)))
            }
            _ => None,
        };
        let both = both.into_iter().flatten().map(move |(passed, returned)| {
            let (passed, returned) = (Value::List(passed), Value::List(returned));
            with(args.with(name, passed), result.clone(), outs.with(name, returned))
        });
        let passed = simpler(passed).map(move |it| with(args.with(name, it), result.clone(), outs.clone()));
        let returned =
            simpler(returned).map(move |it| with(args.clone(), result.clone(), outs.with(name, it)));
        both.chain(passed).chain(returned)
    });
    let results = method.result.iter().flat_map(move |ty| simpler(model, ty.clone(), result, step));
    Box::new(of_arguments.chain(results.map(move |result| with(args.clone(), result, outs.clone()))))
}
