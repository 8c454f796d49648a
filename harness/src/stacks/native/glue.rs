//! The model as the peer's template needs it. It names declarations only: C++ deduces every other type.

use std::collections::BTreeSet;

use minijinja::{Value, context};

use super::layout::{Native, has_stubs};
use crate::idl::model::{Decl, DeclKind, Method, Model, TypeKind};

/// The preprocessor refuses to undefine these: its own keyword, and C++'s names for operators.
const NEVER_MACROS: &[&str] = &[
    "defined", "and", "and_eq", "bitand", "bitor", "compl", "not", "not_eq", "or", "or_eq", "xor", "xor_eq",
];

/// The stubs need these macros, so a name that clashes with one of them clashes on Android too.
const MACROS_OF_STUBS: &[&str] = &["assert", "INT32_MAX", "offsetof"];

pub fn peer(native: &Native, model: &Model) -> Value {
    let decls = || model.decls.values();
    let may_be_macro = |name: &&str| !NEVER_MACROS.contains(name) && !MACROS_OF_STUBS.contains(name);
    let stubs = decls().filter(|decl| has_stubs(decl)).flat_map(|decl| native.files(decl));
    let handwritten_headers = decls().filter_map(|decl| native.own_header(decl)).map(str::to_owned);
    let has_holder = decls().flat_map(Decl::fields).any(|field| field.ty.kind == TypeKind::ParcelableHolder);
    context! {
        stack => native.language.to_string(),
        user_names => BTreeSet::from_iter(decls().flat_map(names_in).filter(may_be_macro)),
        includes => Vec::from_iter(stubs.chain(handwritten_headers)),
        types => Vec::from_iter(decls().filter_map(|decl| describe(native, model, decl, has_holder))),
    }
}

/// `None` for a hand-written or framework type that has no header for this back end.
fn describe(native: &Native, model: &Model, decl: &Decl, has_holder: bool) -> Option<Value> {
    let kind = match &decl.kind {
        DeclKind::Interface(_) => "interface",
        DeclKind::Parcelable(_) => "parcelable",
        DeclKind::Union(_) => "union",
        DeclKind::Enum(_) => "enum",
        DeclKind::Opaque(_) => native.own_header(decl).map(|_| "hand-written")?,
    };
    let constants = decl.constants.iter().map(|constant| {
        let is_integer = !matches!(constant.ty.kind, TypeKind::String | TypeKind::Float | TypeKind::Double);
        context! { name => constant.name, is_integer }
    });
    let members =
        decl.enumerators().iter().map(|member| context! { name => member.name, is_integer => true });
    let is_structured = matches!(decl.kind, DeclKind::Parcelable(_) | DeclKind::Union(_));
    Some(context! {
        name => decl.name,
        kind,
        path => class_path(native, model, decl),
        instance => instance(native, model, decl),
        base => format!("{}::Bn{}", scope(native, model, decl), base_name(decl)),
        parameters => decl.type_parameters.len(),
        fields => Vec::from_iter(decl.fields().iter().map(|field| &field.name)),
        constants => Vec::from_iter(constants.chain(members)),
        methods => Vec::from_iter(decl.methods().iter().map(describe_method)),
        // A hand-written template may not take the arguments in `instance`.
        has_default => is_structured || (kind == "hand-written" && decl.type_parameters.is_empty()),
        is_fixed_size => decl.has_annotation("FixedSize"),
        is_versioned => decl.interface().is_some_and(|interface| interface.version.is_some()),
        is_holdable => has_holder && is_structured && decl.type_parameters.is_empty(),
    })
}

/// The result is the last parameter, and has no name.
fn describe_method(method: &Method) -> Value {
    let arguments =
        method.arguments.iter().map(|it| context! { name => it.name, is_out => it.direction.is_out() });
    let result = method.result.as_ref().map(|_| context! { name => (), is_out => true });
    context! { name => method.name, parameters => Vec::from_iter(arguments.chain(result)) }
}

/// Every identifier that the user chose in a declaration.
fn names_in(decl: &Decl) -> impl Iterator<Item = &str> {
    let members = decl.enumerators();
    let arguments = decl.methods().iter().flat_map(|method| &method.arguments);
    let inside = (decl.type_parameters.iter())
        .chain(decl.constants.iter().map(|constant| &constant.name))
        .chain(decl.fields().iter().map(|field| &field.name))
        .chain(members.iter().map(|member| &member.name))
        .chain(decl.methods().iter().map(|method| &method.name))
        .chain(arguments.map(|argument| &argument.name));
    decl.name.split('.').chain(inside.map(String::as_str))
}

/// An interface's name without the `I` before a capital, as `ClassName` in aidl_to_cpp_common.cpp has it.
pub fn base_name(decl: &Decl) -> &str {
    let name = decl.simple_name();
    name.strip_prefix('I')
        .filter(|rest| rest.starts_with(|next: char| next.is_ascii_uppercase()))
        .unwrap_or(name)
}

pub fn class_name(decl: &Decl) -> String {
    match decl.kind {
        DeclKind::Interface(_) => format!("I{}", base_name(decl)),
        _ => decl.simple_name().to_owned(),
    }
}

/// The namespace or class around `decl`. Empty for the global namespace.
fn scope(native: &Native, model: &Model, decl: &Decl) -> String {
    if let Some(parent) = &decl.parent {
        return instance(native, model, model.decl(parent));
    }
    let package = decl.package.split('.').filter(|part| !part.is_empty());
    native.outer_scope.iter().copied().chain(package).map(|part| format!("::{part}")).collect()
}

/// The qualified name of the class, or of the class template.
pub fn class_path(native: &Native, model: &Model, decl: &Decl) -> String {
    format!("{}::{}", scope(native, model, decl), class_name(decl))
}

/// The qualified name of the class, with `int` for each type parameter.
fn instance(native: &Native, model: &Model, decl: &Decl) -> String {
    let path = class_path(native, model, decl);
    match decl.type_parameters.len() {
        0 => path,
        count => format!("{path}<{}>", vec!["int"; count].join(", ")),
    }
}
