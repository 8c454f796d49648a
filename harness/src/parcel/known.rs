//! The catalogued differences that a transaction shows by its bytes alone, though it fits its AIDL.

use super::flags::{CLEAR_BUFFER, COLLECT_APP_OPS};
use super::values::as_scalar;
use super::{Decoded, Label, Transaction};
use crate::idl::model::{Argument, Decl, Direction, Method, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::rules::Finding;

const JAVA_FLAG: &str = "java-adds-app-ops-flag";
const RSBINDER_FLAG: &str = "rsbinder-always-clears-buffer";

/// `kMaxAllocationSize` in `Parcel::readOutVectorSizeWithCheck`.
const OUT_LIMIT: usize = 1_000_000;
/// Only the server's compiler knows how large a string or a parcelable is in memory. Few are larger than this.
const LARGE_ELEMENT: usize = 1000;

/// Such a difference holds for every call that its stack makes.
pub fn is_about_flags(known: &Finding) -> bool {
    [JAVA_FLAG, RSBINDER_FLAG].contains(&known.rule.as_str())
}

/// Whether some server may refuse to make `length` elements for `argument`.
pub fn may_exceed_out_limit(model: &Model, argument: &Argument, length: usize) -> bool {
    let (Direction::Out, TypeKind::Array(element)) = (argument.direction, &argument.ty.kind) else {
        return false;
    };
    length * as_scalar(model, element).map_or(LARGE_ELEMENT, |(scalar, _)| scalar.packed_width()) >= OUT_LIMIT
}

/// Each rule at most once.
pub fn differences(model: &Model, decl: &Decl, method: &Method, call: &Transaction) -> Vec<Finding> {
    let [request, reply] = [&call.request, &call.reply].map(|side| side.as_ref().map(|(_, decoded)| decoded));
    let mut found = of_flags(decl, call.flags.unwrap_or(0));
    for decoded in [request, reply].into_iter().flatten() {
        let before = [None].into_iter().chain(decoded.labels.iter().map(Some));
        found.extend(decoded.labels.iter().zip(before).filter_map(|(label, before)| of_label(label, before)));
        found.extend(of_holder(&decoded.labels).into_iter().chain(of_text(decoded)));
    }
    let arrays = method.arguments.iter().filter(|each| matches!(each.ty.kind, TypeKind::Array(_)));
    found.extend(arrays.filter_map(|argument| of_out_array(model, argument, request?, reply)));
    let status = call.answer.get("status").and_then(|status| status.as_str());
    found.extend(
        status.filter(|_| call.findings.is_empty()).and_then(|status| of_status(model, method, status)),
    );
    let mut rules = std::collections::BTreeSet::new();
    found.retain(|each| rules.insert(each.rule.clone()));
    found
}

fn of_flags(decl: &Decl, flags: u32) -> Vec<Finding> {
    let mut found = Vec::new();
    if flags & COLLECT_APP_OPS != 0 {
        found.push(Finding::new(JAVA_FLAG, "the call has the flag 0x2, which Java adds"));
    }
    if flags & CLEAR_BUFFER != 0 && !decl.has_annotation("SensitiveData") {
        let message = "the call has FLAG_CLEAR_BUF without @SensitiveData, as all of rsbinder's do";
        found.push(Finding::new(RSBINDER_FLAG, message));
    }
    found
}

fn of_label(label: &Label, before: Option<&Label>) -> Option<Finding> {
    let (field, shown) = (label.field.as_str(), label.shown.as_str());
    let (rule, message) = match (field, label.part) {
        ("token", "header") if matches!(shown, "VNDR" | "RECO" | "UNKN") => (
            "token-of-another-partition",
            format!("the token's header is {shown}, and a server on the system side takes only SYST"),
        ),
        ("status.message", "length") if shown.starts_with('-') => (
            "null-exception-message",
            "the message is null, where a native server writes an empty one".into(),
        ),
        ("status.stackTrace", "") => ("java-sends-stack-trace", "the exception has a stack trace".into()),
        ("status.violations", "size") => {
            ("java-reply-has-header", "the reply starts with StrictMode's header".into())
        }
        ("status.appOps", "") => (
            "java-reply-has-header",
            "the reply starts with noted app ops, which only a Java caller can read".into(),
        ),
        (_, "has channel") if shown != "0" => (
            "reliable-pipe-loses-its-channel",
            format!("`{field}` has a channel for errors, which a native reader detaches"),
        ),
        (_, "object flags") if shown == "0x0" && before?.shown == "null binder" => {
            ("rsbinder-null-binder-flags", format!("the null binder `{field}` has the flags 0"))
        }
        _ => return None,
    };
    Some(Finding::new(rule, message).in_field(field).at(label.range.start))
}

/// A holder is its stability and its size, then the length and the name of its type.
fn of_holder(labels: &[Label]) -> Option<Finding> {
    labels.windows(4).find_map(|window| {
        let [stability, size, _, name] = window else { return None };
        ((stability.part, size.part) == ("stability", "size") && name.shown.contains('$')).then(|| {
            let message = format!("`{}` holds {}, a name that only Java knows", size.field, name.shown);
            Finding::new("java-names-nested-type-differently", message)
                .in_field(&size.field)
                .at(name.range.start)
        })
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
    let message = format!("`{name}` holds half of a surrogate pair, which only Java and C++'s String16 keep");
    Some(Finding::new("lone-surrogate", message).in_field(name))
}

fn of_out_array(
    model: &Model,
    argument: &Argument,
    request: &Decoded,
    reply: Option<&Decoded>,
) -> Option<Finding> {
    let name = &argument.name;
    let length = |value: &Value| match value {
        Value::List(items) => Some(items.len()),
        other => usize::try_from(other.as_int()?).ok(),
    };
    let passed = length(request.values.get(name)?)?;
    let returned = reply.and_then(|reply| length(reply.values.get("outs")?.get(name)?));
    let (rule, message) = match returned {
        Some(returned) if returned != passed => (
            "java-out-array-keeps-its-length",
            format!(
                "`{name}` went out with {passed} elements and came back with {returned}: a Java caller throws"
            ),
        ),
        None if may_exceed_out_limit(model, argument, passed) => {
            ("out-array-too-long", format!("some servers refuse to make {passed} elements for `{name}`"))
        }
        _ => return None,
    };
    Some(Finding::new(rule, message).in_field(name))
}

/// Why a server may have failed a request with which nothing is wrong.
fn of_status(model: &Model, method: &Method, status: &str) -> Option<Finding> {
    let is_interface = |ty: &Type| matches!(&ty.kind, TypeKind::Named { name, .. } if model.decl(name).interface().is_some());
    let (rule, message) = match status {
        "UNKNOWN_TRANSACTION" => (
            "java-exception-has-no-code",
            "the server lacks this method, or is in Java and threw what has no code. A Java caller may see success",
        ),
        "BAD_TYPE" if model.types_within(method).any(is_interface) => {
            ("binder-of-another-interface", "the server may have been given a binder of another interface")
        }
        _ if status.starts_with("status ") || status == "UNKNOWN_ERROR" => (
            "status-changes-on-the-way",
            "ndk and rust turn a status that they have no name for into UNKNOWN_ERROR",
        ),
        _ => return None,
    };
    Some(Finding::new(rule, message).in_field("status"))
}
