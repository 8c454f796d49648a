//! Blames a stack that has the wrong descriptor. Correct stacks refuse its calls or its binders, and without this
//! step they would be blamed for that.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::Matrix;
use crate::base::error::Result;
use crate::cases::Answer;
use crate::idl::model::Decl;
use crate::idl::value::Value;
use crate::judge::{CallPath, Pairing, Status, protocol};
use crate::report::results::Group;
use crate::rules::{Note, Rule};
use crate::stacks::Stack;

/// How such a refusal shows.
const SYMPTOMS: [Rule; 5] = [
    Rule::CallNotSent,
    Rule::MethodNotRun,
    Rule::ArgumentDiffers,
    Rule::ResultDiffers,
    Rule::ProtocolDiffers,
];

/// `results` are those of `decl`. No peer is asked unless one of them has failed.
pub fn move_blame(matrix: &mut Matrix, decl: &Decl, results: &mut [Group]) -> Result<()> {
    let model = &matrix.unit.model;
    let mut answers = BTreeMap::new();
    for result in
        results.iter_mut().map(|group| &mut group.first).filter(|result| result.status == Status::Fail)
    {
        let Some(cause) = result.findings.first_mut().filter(|cause| SYMPTOMS.contains(&cause.rule)) else {
            continue;
        };
        let client = (result.path == CallPath::Typed).then_some(&result.client);
        let mut ends = client.into_iter().chain([&result.server]).filter_map(|name| Stack::named(name));
        let Some(stack) = ends.find(|stack| Some(*stack) != cause.stack) else { continue };
        let method = decl.interface().and_then(|interface| interface.method(&result.method));
        let passed = method.map(|method| model.reached_by_method(method)).unwrap_or_default();
        for used in [decl].into_iter().chain(passed) {
            let answer = match answers.entry((stack, &used.name)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(wrong_descriptor(matrix, stack, used)?),
            };
            if let Some(descriptor) = answer {
                cause.notes.push(Note::WrongDescriptor {
                    stack,
                    interface: used.name.clone(),
                    descriptor: descriptor.clone(),
                });
                cause.stack = Some(stack);
                break;
            }
        }
    }
    Ok(())
}

/// What the stack's server says that it is, if the AIDL says otherwise.
fn wrong_descriptor(matrix: &mut Matrix, stack: Stack, decl: &Decl) -> Result<Option<Value>> {
    let (Some(interface), Some(service)) = (decl.interface(), matrix.service(stack, &decl.name)) else {
        return Ok(None);
    };
    let pairing = Pairing::typed(stack, stack);
    let observation = matrix.probe(pairing, &protocol::of_descriptor(decl, interface, &service).command)?;
    let Some(Answer::Return { result, .. }) = observation.outcome.returned() else { return Ok(None) };
    Ok(Some(result.clone()).filter(|said| *said != interface.descriptor.as_str().into()))
}
