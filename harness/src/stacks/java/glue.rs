//! Joins the stubs to the peer's runtime, with a subclass of each stub and a schema of what reflection cannot tell.

use minijinja::context;

use crate::base::assets;
use crate::base::error::Result;
use crate::idl::model::{Annotation, Argument, Decl, DeclKind, Method, Model, Type, TypeKind};
use crate::idl::value::Value;

/// The source of each interface's server.
pub fn servers(model: &Model) -> Result<Vec<String>> {
    let enforces =
        |annotations: &[Annotation]| annotations.iter().any(|each| each.name == "EnforcePermission");
    let signature = |method: &Method| {
        context! {
            name => method.name,
            arguments => Vec::from_iter(method.arguments.iter().map(|each| erased(model, &each.ty))),
            result => method.result.as_ref().map_or("void".into(), |ty| erased(model, ty)),
        }
    };
    let servers = model.interfaces().map(|(decl, interface)| {
        let server = context! {
            name => decl.name,
            package => decl.package,
            class => server_class(decl),
            enforces_permissions => enforces(&decl.annotations)
                || interface.methods.iter().any(|method| enforces(&method.annotations)),
            is_versioned => interface.version.is_some(),
            methods => Vec::from_iter(interface.methods.iter().map(signature)),
        };
        assets::render("java/peer/Server.java.j2", context! { server })
    });
    servers.collect()
}

/// The name cannot clash with the user's: no AIDL name has a `$`, and no nested class's name starts with one.
pub fn server_class(interface: &Decl) -> String {
    format!("${}", interface.name.replace('.', "$"))
}

/// The Java type without its type arguments, which is enough to override a method with.
fn erased(model: &Model, ty: &Type) -> String {
    match &ty.kind {
        TypeKind::String | TypeKind::CharSequence => format!("java.lang.{}", ty.kind),
        TypeKind::IBinder | TypeKind::ParcelFileDescriptor | TypeKind::ParcelableHolder => {
            format!("android.os.{}", ty.kind)
        }
        TypeKind::FileDescriptor => "java.io.FileDescriptor".into(),
        TypeKind::Array(element) | TypeKind::FixedArray(element, _) => {
            format!("{}[]", erased(model, element))
        }
        TypeKind::List(_) => "java.util.List".into(),
        TypeKind::Map(_) => "java.util.Map".into(),
        TypeKind::Parameter(_) => "java.lang.Object".into(),
        TypeKind::Named { name, .. } => match &model.decl(name).kind {
            DeclKind::Enum(declared) => declared.backing.to_string(),
            _ => name.clone(),
        },
        primitive => primitive.to_string(),
    }
}

/// What `Schema.java` reads: each declaration by its name.
pub fn schema(model: &Model) -> Value {
    Value::record(model.decls.values().map(|decl| (decl.name.as_str(), describe(decl))))
}

fn describe(decl: &Decl) -> Value {
    let kind = match &decl.kind {
        DeclKind::Interface(_) => "INTERFACE",
        DeclKind::Parcelable(_) => "PARCELABLE",
        DeclKind::Union(_) => "UNION",
        DeclKind::Enum(_) => "ENUM",
        DeclKind::Opaque(_) if decl.is_binder_wrapper() => "BINDER_WRAPPER",
        DeclKind::Opaque(_) => "OPAQUE",
    };
    let constants =
        decl.constants.iter().map(|each| &each.name).chain(decl.enumerators().iter().map(|each| &each.name));
    let methods = decl.methods().iter().map(|method| {
        (method.name.as_str(), Value::List(method.arguments.iter().map(describe_argument).collect()))
    });
    Value::record([
        ("kind", kind.into()),
        ("class", binary_name(decl).as_str().into()),
        ("server", in_package(decl, server_class(decl)).as_str().into()),
        ("constants", names(constants)),
        ("members", names(decl.fields().iter().map(|field| &field.name))),
        ("methods", Value::record(methods)),
    ])
}

fn describe_argument(argument: &Argument) -> Value {
    let levels = std::iter::successors(Some(&argument.ty), |ty| ty.element());
    let dimensions = levels.map_while(|ty| match ty.kind {
        TypeKind::FixedArray(_, length) => Some(Value::Int(length as i64)),
        _ => None,
    });
    Value::record([
        ("name", argument.name.as_str().into()),
        ("out", Value::Bool(argument.direction.is_out())),
        ("dimensions", Value::List(dimensions.collect())),
    ])
}

fn names<'a>(names: impl Iterator<Item = &'a String>) -> Value {
    Value::List(names.map(|name| name.as_str().into()).collect())
}

/// As `Class.forName` takes it: `a.b.Outer$Inner`.
pub fn binary_name(decl: &Decl) -> String {
    in_package(decl, decl.nesting().join("$"))
}

fn in_package(decl: &Decl, class: String) -> String {
    if decl.package.is_empty() { class } else { format!("{}.{class}", decl.package) }
}
