//! The model as the JSON that `docs/your-stack.md` describes. Fields may be added. Any other change needs a new version.

use serde_json::{Map, Value as Json, json};

use crate::idl::model::{Annotation, Decl, DeclKind, Field, Method, Model, Type, TypeKind};

const VERSION: u32 = 1;

pub fn to_json(model: &Model) -> Json {
    let types: Map<_, _> = model.decls.values().map(|decl| (decl.name.clone(), declaration(decl))).collect();
    json!({"version": VERSION, "types": types})
}

fn declaration(decl: &Decl) -> Json {
    let own = match &decl.kind {
        DeclKind::Interface(interface) => json!({
            "kind": "interface",
            "descriptor": interface.descriptor,
            "frozen": interface.version.as_ref().map(|it| json!({"version": it.number, "hash": it.hash})),
            "methods": Vec::from_iter(interface.methods.iter().map(method)),
        }),
        DeclKind::Parcelable(fields) => {
            json!({"kind": "parcelable", "fields": Vec::from_iter(fields.iter().map(field))})
        }
        DeclKind::Union(fields) => {
            json!({"kind": "union", "fields": Vec::from_iter(fields.iter().map(field))})
        }
        DeclKind::Enum(listing) => json!({
            "kind": "enum",
            "backing": listing.backing.to_string(),
            "members": Vec::from_iter(listing.members.iter().map(|it| json!({"name": it.name, "value": it.value}))),
        }),
        DeclKind::Opaque(_) => json!({"kind": "hand-written"}),
    };
    let constants = decl.constants.iter();
    let constants = constants.map(
        |it| json!({"name": it.name, "type": ty(&it.ty), "value": it.expression.value.to_untyped_json()}),
    );
    let common = json!({
        "package": decl.package,
        "parent": decl.parent,
        "parameters": decl.type_parameters,
        "vintf": decl.vintf,
        "annotations": annotations(&decl.annotations),
        "constants": Vec::from_iter(constants),
    });
    joined(own, common)
}

fn method(method: &Method) -> Json {
    let arguments = method.arguments.iter();
    let arguments = arguments
        .map(|it| json!({"name": it.name, "direction": it.direction.to_string(), "type": ty(&it.ty)}));
    json!({
        "name": method.name,
        "code": method.code,
        "oneway": method.oneway,
        "arguments": Vec::from_iter(arguments),
        "result": method.result.as_ref().map(ty),
        "annotations": annotations(&method.annotations),
    })
}

fn field(field: &Field) -> Json {
    let default = field.default.as_ref().map(|default| default.value.to_untyped_json());
    json!({"name": field.name, "type": ty(&field.ty), "default": default})
}

fn annotations(annotations: &[Annotation]) -> Json {
    let parameters = |it: &Annotation| {
        Json::from_iter(it.parameters.iter().map(|(name, it)| (name, it.value.to_untyped_json())))
    };
    Json::from_iter(annotations.iter().map(|annotation| (&annotation.name, parameters(annotation))))
}

fn ty(own: &Type) -> Json {
    let kind = match &own.kind {
        TypeKind::Array(element) => json!({"kind": "array", "element": ty(element)}),
        TypeKind::FixedArray(element, length) => {
            json!({"kind": "fixed-array", "element": ty(element), "length": length})
        }
        TypeKind::List(element) => json!({"kind": "List", "element": element.as_deref().map(ty)}),
        TypeKind::Map(values) => json!({"kind": "Map", "element": values.as_deref().map(ty)}),
        TypeKind::Named { name, arguments } => {
            json!({"kind": "named", "name": name, "arguments": Vec::from_iter(arguments.iter().map(ty))})
        }
        TypeKind::Parameter(name) => json!({"kind": "parameter", "name": name}),
        plain => json!({"kind": plain.to_string()}),
    };
    joined(kind, json!({"nullable": own.nullable, "heap": own.heap, "utf8InCpp": own.utf8_in_cpp}))
}

fn joined(first: Json, second: Json) -> Json {
    let entries = |object| if let Json::Object(entries) = object { entries } else { Map::new() };
    Json::Object(entries(first).into_iter().chain(entries(second)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::idl::aidl::model_of;

    /// Other people's generators read this, so the page is the contract.
    #[test]
    fn the_model_in_the_docs_is_what_its_aidl_gives() {
        let page = include_str!("../../../../docs/your-stack.md");
        let block = |language: &str| {
            page.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0
        };
        assert_eq!(
            to_json(&model_of(&[block("aidl")])),
            serde_json::from_str::<Json>(block("json")).unwrap()
        );
    }
}
