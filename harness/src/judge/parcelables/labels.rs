//! Has a Java class read bytes that were written elsewhere, to learn where they end and which field each is.

use super::{Clients, samples};
use crate::base::error::Result;
use crate::idl::model::Scalar;
use crate::idl::value::Value;
use crate::parcel::own_layout::{OwnLayout, OwnValue};
use crate::rules::Reading;
use crate::stacks::Stack;

impl Clients<'_, '_> {
    /// How the class reads the start of `bytes`, which lie at `offset` in their parcel, or else why it does not.
    pub fn own_layout(
        &mut self,
        stack: Stack,
        bytes: &[u8],
        offset: usize,
    ) -> Result<Result<OwnLayout, String>> {
        let report = match self.ask(stack, "reparcel", Value::Parcelled(bytes.to_vec()))? {
            Ok(report) => report,
            Err(Reading::Failed(why)) => return Ok(Err(why)),
            Err(_) => return Ok(Err("it ends its process, or does not return".into())),
        };
        let Some(reader) = self.trace(stack, &report) else { return Ok(Err("it gave no trace".into())) };
        if let Some(thrown) = reader.thrown {
            let place = thrown.location.map(|location| format!("{location}: "));
            return Ok(Err(place.unwrap_or_default() + &thrown.text));
        }
        let Some(taken) = bytes.get(..reader.length).filter(|_| !reader.reads_past_the_end()) else {
            return Ok(Err("it reads past the end".into()));
        };
        // Only a writer's trace knows the fields. It is of use where the writer gives the same bytes back.
        let written = samples::of_class(self, stack, &[vec![Scalar::Unknown(taken.to_vec())]])?.samples;
        let writer = written.into_iter().find(|it| it.layout.bytes() == taken).and_then(|it| it.trace);
        let mut values = Vec::from_iter(reader.steps.iter().map(|step| {
            let place = step
                .call
                .location
                .as_ref()
                .map(|it| format!(", {}:{}", it.file.rsplit('/').next().unwrap_or_default(), it.line));
            OwnValue {
                range: offset + step.offset..offset + step.end,
                kind: step.kind.clone(),
                field: (writer.as_ref())
                    .and_then(|writer| writer.call_at(step.offset)?.call.field.clone())
                    .filter(|field| !field.is_empty()),
                call: format!("{}{}", step.call.method, place.unwrap_or_default()),
            }
        }));
        values.sort_by_key(|value| value.range.start);
        Ok(Ok(OwnLayout { class: self.decl.name.clone(), range: offset..offset + taken.len(), values }))
    }
}
