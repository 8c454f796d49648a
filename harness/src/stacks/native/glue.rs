//! The model as the peer's template needs it. It names declarations only: C++ deduces every other type.

use std::collections::BTreeSet;

use serde::Serialize;

use super::layout::{Native, has_stubs};
use crate::idl::model::{Decl, DeclKind, Method, Model, TypeKind};

/// The preprocessor refuses to undefine these: its own word, and C++'s names for operators.
const NEVER_MACROS: &[&str] = &[
    "defined", "and", "and_eq", "bitand", "bitor", "compl", "not", "not_eq", "or", "or_eq", "xor", "xor_eq",
];

/// The stubs need these, so a name that clashes with one does on Android too.
const MACROS_OF_STUBS: &[&str] = &["assert", "INT32_MAX", "offsetof"];

#[derive(Serialize)]
pub struct Peer<'a> {
    stack: String,
    user_names: BTreeSet<&'a str>,
    /// The stubs, and the headers of hand-written parcelables.
    includes: Vec<String>,
    types: Vec<PeerType<'a>>,
}

#[derive(Serialize)]
struct PeerType<'a> {
    name: &'a str,
    kind: &'static str,
    /// The class, or the class template.
    path: String,
    /// `path`, with something for each type parameter.
    instance: String,
    /// An interface's `Bn` class.
    base: String,
    parameters: usize,
    fields: Vec<&'a str>,
    constants: Vec<PeerConstant<'a>>,
    methods: Vec<PeerMethod<'a>>,
    has_default: bool,
    is_versioned: bool,
    is_holdable: bool,
}

#[derive(Serialize)]
struct PeerConstant<'a> {
    name: &'a str,
    is_integer: bool,
}

#[derive(Serialize)]
struct PeerMethod<'a> {
    name: &'a str,
    parameters: Vec<PeerParameter<'a>>,
}

#[derive(Serialize)]
struct PeerParameter<'a> {
    /// None for the result, which comes last.
    name: Option<&'a str>,
    is_out: bool,
}

impl<'a> Peer<'a> {
    pub fn new(native: &Native, model: &'a Model) -> Self {
        let decls = || model.decls.values();
        let has_holder =
            decls().flat_map(Decl::fields).any(|field| field.ty.kind == TypeKind::ParcelableHolder);
        let stubs = decls().filter(|decl| has_stubs(decl)).flat_map(|decl| native.files(decl));
        Self {
            stack: native.language.to_string(),
            user_names: decls()
                .flat_map(names_in)
                .filter(|name| !NEVER_MACROS.contains(name) && !MACROS_OF_STUBS.contains(name))
                .collect(),
            includes: stubs
                .chain(decls().filter_map(|decl| native.own_header(decl)).map(str::to_owned))
                .collect(),
            types: decls().filter_map(|decl| PeerType::new(native, model, decl, has_holder)).collect(),
        }
    }
}

impl<'a> PeerType<'a> {
    fn new(native: &Native, model: &Model, decl: &'a Decl, has_holder: bool) -> Option<Self> {
        let mut constants: Vec<_> = (decl.constants.iter())
            .map(|constant| PeerConstant {
                name: &constant.name,
                is_integer: !matches!(
                    constant.ty.kind,
                    TypeKind::String | TypeKind::Float | TypeKind::Double
                ),
            })
            .collect();
        let kind = match &decl.kind {
            DeclKind::Interface(_) => "interface",
            DeclKind::Parcelable(_) => "parcelable",
            DeclKind::Union(_) => "union",
            DeclKind::Enum(enumeration) => {
                let members = enumeration.members.iter();
                constants.extend(members.map(|member| PeerConstant { name: &member.name, is_integer: true }));
                "enum"
            }
            DeclKind::Opaque(_) => native.own_header(decl).map(|_| "hand-written")?,
        };
        let scope = scope(native, model, decl);
        let interface = decl.interface();
        let is_structured = matches!(decl.kind, DeclKind::Parcelable(_) | DeclKind::Union(_));
        Some(Self {
            name: &decl.name,
            kind,
            path: class_path(native, model, decl),
            instance: instance(native, model, decl),
            base: format!("{scope}::Bn{}", base_name(decl)),
            parameters: decl.type_parameters.len(),
            fields: decl.fields().iter().map(|field| field.name.as_str()).collect(),
            constants,
            methods: decl.methods().iter().map(PeerMethod::new).collect(),
            // A hand-written template may not take the arguments in `instance`.
            has_default: is_structured || (kind == "hand-written" && decl.type_parameters.is_empty()),
            is_versioned: interface.is_some_and(|interface| interface.version.is_some()),
            is_holdable: has_holder && is_structured && decl.type_parameters.is_empty(),
        })
    }
}

impl<'a> PeerMethod<'a> {
    fn new(method: &'a Method) -> Self {
        let arguments = (method.arguments.iter()).map(|argument| PeerParameter {
            name: Some(&argument.name),
            is_out: argument.direction.is_out(),
        });
        let result = method.result.as_ref().map(|_| PeerParameter { name: None, is_out: true });
        Self { name: &method.name, parameters: arguments.chain(result).collect() }
    }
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

pub fn class_path(native: &Native, model: &Model, decl: &Decl) -> String {
    format!("{}::{}", scope(native, model, decl), class_name(decl))
}

fn instance(native: &Native, model: &Model, decl: &Decl) -> String {
    let path = class_path(native, model, decl);
    match decl.type_parameters.len() {
        0 => path,
        count => format!("{path}<{}>", vec!["int"; count].join(", ")),
    }
}
