//! A snapshot's text: entries with a blank line between them, each of which depends on its own subject alone.
//!
//! One recorded call shows a method's bytes. The entries for signatures and types hold what one call cannot: the
//! other members of an enum or a union, what may be null, constants and defaults.

use std::collections::BTreeMap;

use crate::idl::model::json::to_json;
use crate::idl::model::{Decl, DeclKind, Method, Model, Type, TypeKind};
use crate::parcel::{Decoded, Parcel, dump};
use crate::stacks::Stack;

/// Raise it with any change to this text, or to the values of the `typical` case.
pub const FORMAT: u32 = 1;
const TITLE: &str = "aidl-interop snapshot, format";

pub struct Snapshot<'a> {
    pub model: &'a Model,
    pub decl: &'a Decl,
    /// By method. One that this run could not call has none.
    pub recordings: BTreeMap<&'a str, Recording>,
    /// Whether the user left out stacks that the stored snapshot may have been made with.
    pub has_fewer_stacks: bool,
}

/// The parcels of a call that passed, from the tap.
pub struct Recording {
    pub request: (Parcel, Decoded),
    pub reply: Option<(Parcel, Decoded)>,
    /// The stacks that chose its hand-written and framework values, if it has any.
    pub sampled_on: Vec<Stack>,
}

/// Without the white space that editors add or strip at the ends of lines and of the file.
pub fn trimmed(text: &str) -> String {
    text.trim_end().lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

pub fn is_snapshot(text: &str) -> bool {
    text.starts_with(TITLE)
}

pub fn has_this_format(text: &str) -> bool {
    text.lines().next() == Some(&format!("{TITLE} {FORMAT}"))
}

impl Snapshot<'_> {
    /// A call that this run could not make keeps the entry that it has in `stored`.
    pub fn text(&self, stored: &str) -> String {
        let (model, decl) = (self.model, self.decl);
        let mut entries = vec![format!("{TITLE} {FORMAT}"), declaration(model, decl)];
        let mut methods: Vec<_> = decl.methods().iter().collect();
        methods.sort_by_key(|method| method.code);
        for method in &methods {
            let title = format!("call {}", method.name);
            let mut kept = stored.split("\n\n").filter(|_| has_this_format(stored));
            let kept = kept
                .find(|entry| entry.lines().next().and_then(|line| line.split(',').next()) == Some(&title));
            let recorded = self.recordings.get(method.name.as_str()).map(|recording| call(&title, recording));
            let is_comparable = |recorded: &String| {
                !self.has_fewer_stacks
                    || kept.is_none_or(|kept| kept.lines().next() == recorded.lines().next())
            };
            entries.push(signature(method));
            entries.extend(recorded.filter(is_comparable).or(kept.map(|kept| kept.trim_end().to_owned())));
        }
        let used = methods.iter().flat_map(|method| method.types()).flat_map(Type::names);
        let reached = model.reached_from(used.chain(model.with_nested(decl).map(|each| each.name.as_str())));
        let types: BTreeMap<_, _> = reached.into_iter().map(|each| (&each.name, each)).collect();
        let is_listed = |each: &&Decl| each.name != decl.name && !each.is_union_tag();
        entries.extend(types.into_values().filter(is_listed).map(|each| declaration(model, each)));
        entries.join("\n\n") + "\n"
    }
}

fn signature(method: &Method) -> String {
    let arguments = method
        .arguments
        .iter()
        .map(|each| format!("\n  {} {} {}", each.direction, on_wire(&each.ty), each.name));
    let result = method.result.iter().map(|ty| format!("\n  returns {}", on_wire(ty)));
    let oneway = if method.oneway { ", oneway" } else { "" };
    format!(
        "method {}, code {}{oneway}{}",
        method.name,
        method.code,
        arguments.chain(result).collect::<String>()
    )
}

fn call(title: &str, Recording { request, reply, sampled_on }: &Recording) -> String {
    let stacks: Vec<_> = sampled_on.iter().map(|stack| stack.name()).collect();
    let mut lines = vec![if stacks.is_empty() {
        title.to_owned()
    } else {
        format!("{title}, with samples from {}", stacks.join(" "))
    }];
    // Every request starts with the same token, which the descriptor stands for. An argument may have its name.
    let mut arguments = request.1.clone();
    let terminator = arguments.labels.iter().position(|label| label.part == "terminator");
    let padding = |at: &usize| arguments.labels.get(*at).is_some_and(|label| label.part == "padding");
    let first = terminator.map_or(0, |at| at + 1 + usize::from(padding(&(at + 1))));
    arguments.labels.drain(..first);
    lines.push(format!(
        "  request: the token{}",
        if arguments.labels.is_empty() { " alone" } else { ", then" }
    ));
    lines.extend(dump::stable_listing(&request.0, &arguments));
    if let Some((parcel, decoded)) = reply {
        lines.push("  reply:".to_owned());
        lines.extend(dump::stable_listing(parcel, decoded));
    }
    lines.join("\n")
}

fn declaration(model: &Model, decl: &Decl) -> String {
    let fields = decl.fields().iter().enumerate().map(|(position, field)| {
        let default =
            field.default.as_ref().map(|default| format!(" = {}", to_json(model, &field.ty, &default.value)));
        format!("{position}: {} {}{}", on_wire(&field.ty), field.name, default.unwrap_or_default())
    });
    let mut members: Vec<_> = fields.collect();
    let name = &decl.name;
    let head = match &decl.kind {
        DeclKind::Interface(interface) => format!("interface {name}, descriptor {:?}", interface.descriptor),
        DeclKind::Parcelable(_) => format!("parcelable {name}"),
        DeclKind::Union(_) => format!("union {name}"),
        DeclKind::Opaque(_) => format!("parcelable {name}, not described in AIDL"),
        DeclKind::Enum(listing) => {
            let mut values: Vec<_> =
                listing.members.iter().map(|member| (member.value, &member.name)).collect();
            values.sort();
            members.extend(values.iter().map(|(value, name)| format!("{value}: {name}")));
            format!("enum {name}, backed by {}", listing.backing)
        }
    };
    let mut constants: Vec<_> = decl.constants.iter().collect();
    constants.sort_by_key(|constant| &constant.name);
    members.extend(constants.iter().map(|each| {
        format!("const {} {} = {}", each.ty.kind, each.name, to_json(model, &each.ty, &each.expression.value))
    }));
    let stability = if decl.vintf { ", VINTF" } else { "" };
    [vec![head + stability], members].concat().join("\n  ")
}

/// Without what only the generated code shows: `@utf8InCpp`, and a `List` in place of an array.
fn on_wire(ty: &Type) -> String {
    let kind = match &ty.kind {
        TypeKind::List(Some(element)) => TypeKind::Array(element.clone()),
        other => other.clone(),
    };
    format!("{}{kind}", if ty.nullable { "@nullable " } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::mangle;
    use crate::idl::aidl::model_of;

    const STORED: &str = include_str!("../../../../aidl/snapshots/IHelloService.wire");

    /// What a run that could make no call would write over `stored`.
    fn rewritten(model: &Model, stored: &str) -> String {
        let decl = model.decl("IHelloService");
        Snapshot { model, decl, recordings: BTreeMap::new(), has_fewer_stacks: false }.text(&trimmed(stored))
    }

    #[test]
    fn only_the_calls_of_a_stored_file_are_kept_however_it_is_mangled() {
        let model = model_of(&[include_str!("../../../../aidl/IHelloService.aidl")]);
        assert_eq!(rewritten(&model, &STORED.replace('\n', " \t\n")), STORED);
        let bare = rewritten(&model, "");
        for stored in mangle::text(STORED, 1000) {
            let text = rewritten(&model, &stored);
            let entries = text.trim_end().split("\n\n").filter(|entry| !entry.starts_with("call "));
            assert!(entries.eq(bare.trim_end().split("\n\n")), "{stored}");
            assert_eq!(rewritten(&model, &text), text, "{stored}");
        }
    }
}
