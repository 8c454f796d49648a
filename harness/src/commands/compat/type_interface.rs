//! An interface for changed types that no method of the user's could try: other modules may import and send them.

use super::matching::Versions;
use crate::idl::model::{Argument, Decl, DeclKind, Direction, Interface, Method, Model, Type, TypeKind};
use crate::report::changes::{Age, Both, Proof};

pub const NAME: &str = Proof::ADDED_INTERFACE;

/// Each version of the types, given by their old names, with a method for each. `None` if there are no types.
pub fn models(versions: &Versions, types: &[&str]) -> Option<Both<Model>> {
    let pair = |name: &&str| {
        Some(Both { old: versions.models.old.decl(name), new: versions.counterpart(Age::Old, name)? })
    };
    let types: Vec<_> = types.iter().filter_map(pair).collect();
    let method_name = |decl: &Decl| {
        let namesakes = types.iter().filter(|it| it.old.simple_name() == decl.simple_name());
        let name =
            if namesakes.count() > 1 { decl.name.replace('.', "_") } else { decl.simple_name().to_owned() };
        format!("send{name}")
    };
    let span = &types.first()?.new.span;
    Some(Both::from_fn(|age| {
        let methods = types.iter().zip(1..).map(|(decls, code)| Method {
            name: method_name(decls.old),
            code,
            has_explicit_id: true,
            oneway: false,
            arguments: vec![Argument {
                name: "value".into(),
                direction: Direction::In,
                ty: instance(decls[age]),
                span: span.clone(),
            }],
            result: None,
            annotations: Vec::new(),
            span: span.clone(),
        });
        let carrier = Decl {
            name: NAME.to_owned(),
            package: NAME.rsplit_once('.').unwrap_or_default().0.to_owned(),
            parent: None,
            type_parameters: Vec::new(),
            annotations: Vec::new(),
            vintf: false,
            constants: Vec::new(),
            kind: DeclKind::Interface(Interface {
                descriptor: NAME.to_owned(),
                methods: methods.collect(),
                version: None,
            }),
            span: span.clone(),
        };
        let mut model = versions.models[age].closure(types.iter().map(|decls| decls[age].name.as_str()));
        model.decls.insert(NAME.to_owned(), carrier);
        model
    }))
}

fn instance(decl: &Decl) -> Type {
    let arguments = decl.type_parameters.iter().map(|_| TypeKind::String.into()).collect();
    TypeKind::Named { name: decl.name.clone(), arguments }.into()
}
