//! Pairs each declaration of the model with what the stubs call it, for the templates.

use minijinja::{Value, context};

use super::outline::{Module, Outline, Parameter, Signature};
use crate::idl::model::{Argument, Decl, DeclKind, Interface, Model};

/// The templates' context for each declaration. The error names what was not found in the stubs.
pub fn types(model: &Model, outline: &Outline) -> Result<Vec<Value>, String> {
    model
        .decls
        .values()
        .map(|decl| describe(decl, outline).map_err(|part| format!("found no {part} for {}", decl.name)))
        .collect()
}

/// The module that both generators make for a declaration.
fn module_path(name: &str) -> Vec<String> {
    ["aidl"].into_iter().chain(name.split('.')).map(str::to_owned).collect()
}

/// `kind` chooses the declaration's template.
fn describe<'a>(decl: &'a Decl, outline: &'a Outline) -> Result<Value, &'a str> {
    if let Some(path) = super::handwritten::path(decl) {
        let (name, path) = (&decl.name, format!("::{path}"));
        return Ok(
            context! { kind => "handwritten", name, path, parameters => 0, is_fixed_size => false, constants => [(); 0] },
        );
    }

    // rsbinder puts a union's `Tag` in the union's own module.
    let around = || outline.module(&module_path(decl.parent.as_ref().filter(|_| decl.is_union_tag())?));
    let module = outline.module(&module_path(&decl.name)).or_else(around).ok_or(decl.simple_name())?;
    let path =
        module.path_to(&module.interface.clone().unwrap_or_else(|| format!("r#{}", decl.simple_name())));
    let constants = decl.constants.iter().map(|each| {
        let rust = module.path_to(find(&module.constants, String::as_str, &each.name)?);
        Ok(context! { name => each.name, rust })
    });
    let members = (decl.enumerators().iter())
        .map(|each| Ok(context! { name => each.name, rust => format!("{path}::r#{}", each.name) }));
    let fields = (decl.fields().iter()).map(|each| {
        Ok(context! { name => each.name, rust => find(&module.fields, String::as_str, &each.name)? })
    });
    let kind = match &decl.kind {
        DeclKind::Interface(_) => "interface",
        DeclKind::Enum(_) => "enum",
        DeclKind::Union(_) => "union",
        DeclKind::Parcelable(_) | DeclKind::Opaque(_) => "parcelable",
    };
    Ok(context! {
        kind,
        name => decl.name,
        path,
        parameters => module.type_parameters,
        is_fixed_size => decl.has_annotation("FixedSize"),
        constants => constants.chain(members).collect::<Result<Vec<_>, &str>>()?,
        fields => fields.collect::<Result<Vec<_>, &str>>()?,
        methods => decl.interface().map(|interface| methods(interface, module)).transpose()?,
        native => module.path_to(&module.native),
    })
}

/// `is_provided` marks a method that the stubs serve themselves.
fn methods<'a>(interface: &'a Interface, module: &'a Module) -> Result<Vec<Value>, &'a str> {
    let method = |name: &'a str, arguments: &[Argument], is_provided: bool| {
        let Signature { name: rust, parameters, result } = find(&module.methods, |each| &each.name, name)?;
        let arguments = arguments.iter().zip(parameters).map(|(argument, Parameter { parameter, owned, lent })| {
            context! { name => argument.name, is_out => argument.direction.is_out(), parameter, owned, lent }
        });
        Ok(context! { name, rust, is_provided, arguments => Vec::from_iter(arguments), result })
    };
    let declared = interface.methods.iter().map(|each| method(&each.name, &each.arguments, false));
    let provided =
        ["getInterfaceVersion", "getInterfaceHash"].into_iter().filter(|_| interface.version.is_some());
    declared.chain(provided.map(|name| method(name, &[], true)).filter(Result::is_ok)).collect()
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
