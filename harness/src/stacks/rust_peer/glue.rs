//! Pairs each declaration of the model with what the stubs call it, for the templates.

use serde::Serialize;

use super::outline::{Module, Outline, Parameter, Signature};
use crate::idl::model::{Decl, DeclKind, Interface, Model};

#[derive(Default, Serialize)]
pub struct Type<'a> {
    /// Which template it takes.
    kind: &'static str,
    name: &'a str,
    path: String,
    parameters: usize,
    constants: Vec<Name<'a>>,
    fields: Vec<Name<'a>>,
    methods: Vec<Method<'a>>,
    native: String,
}

#[derive(Serialize)]
struct Name<'a> {
    name: &'a str,
    rust: String,
}

#[derive(Serialize)]
struct Method<'a> {
    name: &'a str,
    rust: &'a str,
    /// Whether the stubs serve it themselves.
    is_provided: bool,
    arguments: Vec<Argument<'a>>,
    result: &'a str,
}

#[derive(Serialize)]
struct Argument<'a> {
    name: &'a str,
    is_out: bool,
    #[serde(flatten)]
    parameter: &'a Parameter,
}

/// The error says what the stubs seem to lack.
pub fn types<'a>(model: &'a Model, outline: &'a Outline) -> Result<Vec<Type<'a>>, String> {
    model
        .decls
        .values()
        .map(|decl| describe(decl, outline).map_err(|part| format!("found no {part} for {}", decl.name)))
        .collect()
}

/// The module that both generators make for a declaration.
pub fn module_path(name: &str) -> Vec<String> {
    ["aidl"].into_iter().chain(name.split('.')).map(str::to_owned).collect()
}

fn describe<'a>(decl: &'a Decl, outline: &'a Outline) -> Result<Type<'a>, &'a str> {
    if let Some(path) = super::handwritten::path(decl) {
        return Ok(Type {
            kind: "handwritten",
            name: &decl.name,
            path: format!("::{path}"),
            ..Type::default()
        });
    }

    // rsbinder puts a union's `Tag` in the union's own module.
    let around = || outline.module(&module_path(decl.parent.as_ref().filter(|_| decl.is_union_tag())?));
    let module = outline.module(&module_path(&decl.name)).or_else(around).ok_or(decl.simple_name())?;
    let path =
        module.path_to(&module.interface.clone().unwrap_or_else(|| format!("r#{}", decl.simple_name())));
    let constants = decl.constants.iter().map(|constant| {
        let rust = find(&module.constants, String::as_str, &constant.name)?;
        Ok(Name { name: &constant.name, rust: module.path_to(rust) })
    });
    let common = Type {
        name: &decl.name,
        parameters: module.type_parameters,
        constants: constants.collect::<Result<_, &str>>()?,
        path: path.clone(),
        ..Type::default()
    };
    let fields = || {
        let paired = decl.fields().iter().map(|field| {
            Ok(Name { name: &field.name, rust: find(&module.fields, String::as_str, &field.name)?.clone() })
        });
        paired.collect::<Result<_, &str>>()
    };
    Ok(match &decl.kind {
        DeclKind::Interface(interface) => Type {
            kind: "interface",
            methods: methods(interface, module)?,
            native: module.path_to(&module.native),
            ..common
        },
        DeclKind::Enum(enumeration) => {
            let members = enumeration.members.iter();
            let constants =
                members.map(|each| Name { name: &each.name, rust: format!("{path}::r#{}", each.name) });
            Type { kind: "enum", constants: constants.collect(), ..common }
        }
        DeclKind::Union(_) => Type { kind: "union", fields: fields()?, ..common },
        DeclKind::Parcelable(_) | DeclKind::Opaque(_) => {
            Type { kind: "parcelable", fields: fields()?, ..common }
        }
    })
}

fn methods<'a>(interface: &'a Interface, module: &'a Module) -> Result<Vec<Method<'a>>, &'a str> {
    let method = |name: &'a str, is_provided| {
        let signature: &Signature = find(&module.methods, |each| &each.name, name)?;
        let method =
            Method { name, rust: &signature.name, is_provided, arguments: vec![], result: &signature.result };
        Ok::<_, &str>((method, &signature.parameters))
    };
    let declared = interface.methods.iter().map(|declared| {
        let (method, parameters) = method(&declared.name, false)?;
        let arguments = declared.arguments.iter().zip(parameters).map(|(argument, parameter)| Argument {
            name: &argument.name,
            is_out: argument.direction.is_out(),
            parameter,
        });
        Ok(Method { arguments: arguments.collect(), ..method })
    });
    let provided =
        ["getInterfaceVersion", "getInterfaceHash"].into_iter().filter(|_| interface.version.is_some());
    declared.chain(provided.filter_map(|name| Some(Ok(method(name, true).ok()?.0)))).collect()
}

/// The item that stands for the AIDL name `wanted`: spelt the same, or else in another case.
fn find<'a, T>(items: &'a [T], name: impl Fn(&T) -> &str, wanted: &'a str) -> Result<&'a T, &'a str> {
    let spellings: [fn(&str) -> String; 3] = [
        str::to_owned,
        |name| name.chars().take(1).flat_map(char::to_uppercase).chain(name.chars().skip(1)).collect(),
        |name| name.replace('_', "").to_lowercase(),
    ];
    let found = spellings.iter().find_map(|spell| {
        let wanted = spell(wanted);
        items.iter().find(|item| spell(name(item).trim_start_matches("r#")) == wanted)
    });
    found.ok_or(wanted)
}
