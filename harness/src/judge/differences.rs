//! The catalogued differences that a call shows by its bytes alone, though it fits its AIDL.

use std::collections::BTreeSet;

use super::Subject;
use super::parcels::is_zeroed_null_binder;
use crate::idl::model::{Argument, Direction, Model, TypeKind};
use crate::idl::value::Value;
use crate::parcel::flags::{CLEAR_BUFFER, COLLECT_APP_OPS};
use crate::parcel::status::{BAD_TYPE, UNKNOWN_ERROR, UNKNOWN_TRANSACTION, known_status};
use crate::parcel::{Decoded, HEADERS, Label, Parcel, as_scalar, name_at, names, word_at};
use crate::rules::{Evidence, Finding, Rule};
use crate::runtime::recorder::RecordedCall;

/// `kMaxAllocationSize` in `Parcel::readOutVectorSizeWithCheck`.
const OUT_LIMIT: usize = 1_000_000;
/// Only the server's compiler knows how large a string or a parcelable is in memory. Few are larger than this.
const LARGE_ELEMENT: usize = 1000;

/// Such a difference holds for every call that its stack makes.
pub fn is_about_flags(known: &Finding) -> bool {
    matches!(known.rule, Rule::JavaAddsAppOpsFlag | Rule::RsbinderAlwaysClearsBuffer)
}

/// Whether some server may refuse to make `length` elements for `argument`.
pub fn may_exceed_out_limit(model: &Model, argument: &Argument, length: usize) -> bool {
    let (Direction::Out, TypeKind::Array(element)) = (argument.direction, &argument.ty.kind) else {
        return false;
    };
    length * as_scalar(model, element).map_or(LARGE_ELEMENT, |(scalar, _)| scalar.packed_width()) >= OUT_LIMIT
}

fn difference(rule: Rule, detail: impl Into<String>) -> Finding {
    Finding::new(rule, Evidence::Difference { detail: detail.into() })
}

/// Each rule at most once. `parcels` are the request and the reply, and `fits` says that the call has no finding.
pub fn shown_by(
    subject: Subject,
    call: &RecordedCall,
    parcels: [Option<(&Parcel, &Decoded)>; 2],
    fits: bool,
) -> Vec<Finding> {
    let Subject { model, decl, method, .. } = subject;
    let has_flag = |flag: u32| call.flags.is_some_and(|flags| flags & flag != 0);
    let of_flags = [
        has_flag(COLLECT_APP_OPS).then_some(Rule::JavaAddsAppOpsFlag),
        (has_flag(CLEAR_BUFFER) && !decl.has_annotation("SensitiveData"))
            .then_some(Rule::RsbinderAlwaysClearsBuffer),
    ];
    let mut found: Vec<_> = of_flags.into_iter().flatten().map(|rule| difference(rule, "")).collect();
    for (parcel, decoded) in parcels.into_iter().flatten() {
        found.extend(decoded.labels.iter().filter_map(|label| of_label(parcel, label)));
        found.extend(of_holder(parcel, &decoded.labels).into_iter().chain(of_text(decoded)));
    }
    let arrays = method.arguments.iter().filter(|each| matches!(each.ty.kind, TypeKind::Array(_)));
    let values = parcels.map(|parcel| Some(&parcel?.1.values));
    found.extend(arrays.filter_map(|argument| of_out_array(model, argument, values)));
    found.extend(call.status().filter(|_| fits).and_then(|status| of_status(subject, status)));
    let mut rules = BTreeSet::new();
    found.retain(|each| rules.insert(each.rule));
    found
}

fn is_header(word: i32) -> bool {
    HEADERS.contains(&&word.to_be_bytes())
}

fn of_label(parcel: &Parcel, label: &Label) -> Option<Finding> {
    let (at, word) = (label.range.start, word_at(&parcel.data, label.range.start)?);
    let finding = match (label.field.as_str(), label.part) {
        (_, names::HEADER) if HEADERS[1..].contains(&&word.to_be_bytes()) => {
            difference(Rule::TokenOfAnotherPartition, String::from_utf8_lossy(&word.to_be_bytes()))
        }
        // In a token with a header, AOSP's word always has its top bit set.
        (_, names::STRICT_MODE) if word >= 0 && word_at(&parcel.data, 8).is_some_and(is_header) => {
            difference(Rule::IgnoredWordDiffers, format!("{word:#x}"))
        }
        (names::MESSAGE, "length") if word < 0 => difference(Rule::NullExceptionMessage, ""),
        (names::STACK_TRACE, "") => difference(Rule::JavaSendsStackTrace, ""),
        (names::VIOLATIONS, "size") | (names::APP_OPS, "") => difference(Rule::JavaReplyHasHeader, ""),
        (_, names::HAS_CHANNEL) if word != 0 => difference(Rule::ReliablePipeLosesItsChannel, ""),
        _ if is_zeroed_null_binder(parcel, label) => difference(Rule::RsbinderNullBinderFlags, ""),
        (_, names::OBJECT_FLAGS) => {
            let (flags, own) = parcel.flags_of_another_release(at - 4)?;
            let detail = format!("{flags:#x}, where API level {} has {own:#x}", parcel.wire.libbinder);
            difference(Rule::ObjectFlagsOfAnotherRelease, detail)
        }
        _ => return None,
    };
    Some(finding.in_field(&label.field).at(at))
}

/// A holder is its stability and its size, then the length and the name of its type.
fn of_holder(parcel: &Parcel, labels: &[Label]) -> Option<Finding> {
    labels.windows(4).find_map(|window| {
        let [stability, size, length, text] = window else { return None };
        let is_holder = (stability.part, size.part) == ("stability", "size");
        let (name, _) = is_holder.then(|| name_at(&parcel.data, length.range.start))??;
        let finding = difference(Rule::JavaNamesNestedTypeDifferently, format!("{name:?}"));
        name.contains('$').then(|| finding.in_field(&size.field).at(text.range.start))
    })
}

fn of_text(decoded: &Decoded) -> Option<Finding> {
    fn has_lone_surrogate(value: &Value) -> bool {
        match value {
            Value::Text(units) => char::decode_utf16(units.iter().copied()).any(|each| each.is_err()),
            Value::List(items) => items.iter().any(has_lone_surrogate),
            _ => value.entries().iter().any(|(_, item)| has_lone_surrogate(item)),
        }
    }
    let mut values =
        decoded.values.get("outs").map_or(&[][..], Value::entries).iter().chain(decoded.values.entries());
    let (name, _) = values.find(|(_, value)| has_lone_surrogate(value))?;
    Some(difference(Rule::LoneSurrogate, "").in_field(name))
}

fn of_out_array(
    model: &Model,
    argument: &Argument,
    [request, reply]: [Option<&Value>; 2],
) -> Option<Finding> {
    let name = &argument.name;
    let length = |value: &Value| match value {
        Value::List(items) => Some(items.len()),
        other => usize::try_from(other.as_int()?).ok(),
    };
    let passed = length(request?.get(name)?)?;
    let returned = reply.and_then(|reply| length(reply.get("outs")?.get(name)?));
    let rule = match returned {
        Some(returned) if returned != passed => Rule::JavaOutArrayKeepsItsLength,
        None if may_exceed_out_limit(model, argument, passed) => Rule::OutArrayTooLong,
        _ => return None,
    };
    Some(Finding::new(rule, Evidence::OutLength { passed, returned }).in_field(name))
}

/// Why a server may have failed a request with which nothing is wrong.
fn of_status(Subject { model, method, .. }: Subject, status: i32) -> Option<Finding> {
    let rule = match status {
        UNKNOWN_TRANSACTION => Rule::JavaExceptionHasNoCode,
        BAD_TYPE if model.types_within(method).any(|ty| model.is_interface(ty)) => {
            Rule::BinderOfAnotherInterface
        }
        _ if status == UNKNOWN_ERROR || known_status(status).is_none() => Rule::StatusChangesOnTheWay,
        _ => return None,
    };
    Some(difference(rule, "").in_field("status"))
}
