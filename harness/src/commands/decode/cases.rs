//! Recorded calls as a `--cases` file for `check`.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use serde_json::Value as Json;

use super::interfaces::Interfaces;
use crate::base::text::counted;
use crate::cases::{self, Answer, Case, Origin};
use crate::idl::model::Direction;
use crate::idl::model::json::{arguments_from_json, arguments_to_json};
use crate::idl::value::Value;
use crate::judge::Subject;
use crate::judge::decoded::DecodedCall;
use crate::parcel::holds_object;

const NAME_PREFIX: &str = "recorded-";
/// More elements than this cannot come back in any reply.
const MAX_OUT_LENGTH: usize = 1 << 20;

#[derive(Default)]
pub struct RecordedCases {
    pub entries: Vec<Json>,
    /// The entries as text, without their names.
    seen: HashSet<String>,
    /// How many calls each remark applies to.
    remarks: BTreeMap<&'static str, usize>,
}

impl RecordedCases {
    /// `number` is the call's place in the recording.
    pub fn add(&mut self, number: usize, read: &DecodedCall, interfaces: &Interfaces) {
        let is_frameworks = read.interface.as_deref().is_some_and(|name| interfaces.is_from_framework(name));
        let remark = match entry(read) {
            _ if is_frameworks => Some("left out for being to one of the framework's interfaces"),
            Ok((entry, _)) if !self.seen.insert(entry.to_string()) => {
                Some("left out as the same as an earlier one")
            }
            Ok((mut entry, remark)) => {
                entry["name"] = format!("{NAME_PREFIX}{number}").into();
                self.entries.push(entry);
                remark
            }
            Err(why) => Some(why),
        };
        remark.into_iter().for_each(|remark| *self.remarks.entry(remark).or_default() += 1);
    }

    pub fn summary(&self, file: &Path) -> String {
        let remarks =
            self.remarks.iter().map(|(remark, count)| format!("; {} {remark}", counted(*count, "call")));
        format!(
            "wrote {} to {}{}",
            counted(self.entries.len(), "case"),
            file.display(),
            String::from_iter(remarks)
        )
    }
}

/// Whether `file` holds nothing but cases from a recording, so that writing it again loses none of the user's.
pub fn is_earlier_output(file: &Path) -> bool {
    let entries = || serde_json::from_slice::<Vec<Json>>(&std::fs::read(file).ok()?).ok();
    let is_recorded = |entry: &Json| entry["name"].as_str().is_some_and(|name| name.starts_with(NAME_PREFIX));
    file.is_file() && entries().is_some_and(|entries| entries.iter().all(is_recorded))
}

/// The call as a case, with a remark if that lacks the answer. The error is a remark too.
fn entry(read: &DecodedCall) -> Result<(Json, Option<&'static str>), &'static str> {
    let (Subject { model, decl, method, .. }, request) =
        read.subject.zip(read.request.as_ref()).ok_or("left out for having no method in the AIDL")?;
    if !read.findings.is_empty() {
        return Err("left out for not fitting the AIDL");
    }
    // A hand-written parcelable is known to end only where the parcel does.
    let last = method.arguments.last().map(|argument| &argument.name);
    if request.unmeasured.as_ref().is_some_and(|field| Some(field) != last) || hides_object(&request.values) {
        return Err("left out because of a hand-written parcelable or a Bundle that cannot be copied");
    }
    let mut args = request.values.clone();
    for argument in method.arguments.iter().filter(|argument| argument.direction == Direction::Out) {
        // The request has the length of an `out` array, and a case has an array of that length.
        if let Some((length, element)) =
            args.get(&argument.name).and_then(Value::as_int).zip(argument.ty.element())
        {
            let array = match usize::try_from(length) {
                Ok(length) if length > MAX_OUT_LENGTH => {
                    return Err("left out because an `out` array is too long");
                }
                Ok(length) => Value::List(vec![model.default_value(element, None); length]),
                Err(_) => Value::Null,
            };
            args = args.with(&argument.name, array);
        }
    }
    arguments_from_json(model, method, &arguments_to_json(model, method, &args).into())
        .map_err(|_| "left out because a cases file cannot spell the values")?;
    let answer =
        read.answer().filter(|it| matches!(it, Answer::Return { .. }) && !hides_object(&it.values()));
    let is_missing = answer.is_none();
    let answer = answer.unwrap_or(Answer::Return { result: Value::Null, outs: Value::Null });
    let case = Case { name: String::new(), origin: Origin::User, args, answer };
    let mut entry = cases::entry(model, &decl.name, method, &case);
    if let Some(entry) = entry.as_object_mut().filter(|_| is_missing) {
        entry.shift_remove("returns");
    }
    Ok((
        entry,
        (is_missing && !method.oneway)
            .then_some("written without an answer, since a case can only return values"),
    ))
}

/// Whether some bytes of `value` are a binder or a file descriptor, which mean nothing in another process.
fn hides_object(value: &Value) -> bool {
    match value {
        Value::Parcelled(bytes) => holds_object(bytes),
        Value::List(items) => items.iter().any(hides_object),
        _ => value.entries().iter().any(|(_, item)| hides_object(item)),
    }
}
