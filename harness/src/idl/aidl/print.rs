//! Prints a model as normalised AIDL. Generators are given this text, and builds are cached by it.
//!
//! There are no comments, names are qualified, and each member has a line of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::annotations::IGNORED;
use crate::base::source::Span;
use crate::idl::model::{Annotation, Decl, DeclKind, Enumerator, Expression, Field, Method, Model, Opaque};

/// A declaration or one of its members. The first name is the declaration's, qualified.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Element {
    Decl(String),
    Method(String, String),
    Constant(String, String),
}

impl Element {
    pub fn decl(&self) -> &str {
        let (Self::Decl(decl) | Self::Method(decl, _) | Self::Constant(decl, _)) = self;
        decl
    }
}

impl Display for Element {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decl(decl) => out.write_str(decl),
            Self::Method(decl, member) | Self::Constant(decl, member) => write!(out, "{decl}.{member}"),
        }
    }
}

/// The file of one outermost declaration.
#[derive(Debug)]
pub struct Printed {
    pub decl: String,
    /// Below the include root.
    pub path: PathBuf,
    pub text: String,
    origins: Vec<(Element, Span)>,
}

impl Printed {
    /// What a line, counted from 1, is part of, and where the user wrote it.
    pub fn origin(&self, line: usize) -> &(Element, Span) {
        &self.origins[line.clamp(1, self.origins.len()) - 1]
    }

    fn line(&mut self, depth: usize, text: &str, element: Element, span: &Span) {
        self.text += &format!("{}{text}\n", "    ".repeat(depth));
        self.origins.push((element, span.clone()));
    }
}

pub fn print(model: &Model) -> Vec<Printed> {
    model.decls.values().filter(|decl| decl.parent.is_none()).map(|decl| file(model, decl)).collect()
}

fn file(model: &Model, decl: &Decl) -> Printed {
    let path = Path::new(&decl.name.replace('.', "/")).with_extension("aidl");
    let mut out = Printed { decl: decl.name.clone(), path, text: String::new(), origins: Vec::new() };
    let package = (!decl.package.is_empty()).then(|| format!("package {};", decl.package));
    for line in package.into_iter().chain(imports(model, decl).map(|name| format!("import {name};"))) {
        out.line(0, &line, Element::Decl(decl.name.clone()), &decl.span);
    }
    declaration(&mut out, model, decl, 0);
    out
}

/// The imports to print. AOSP's compiler needs none for qualified names, but other generators find files by them.
fn imports<'a>(model: &'a Model, decl: &'a Decl) -> impl Iterator<Item = &'a str> {
    let own: Vec<_> = model.with_nested(decl).collect();
    let mut by_simple_name = BTreeMap::<_, BTreeSet<_>>::new();
    for used in
        own.iter().flat_map(|each| each.uses()).map(|name| model.outermost(name)).chain(own.iter().copied())
    {
        by_simple_name.entry(used.simple_name()).or_default().insert(used.name.as_str());
    }
    let unambiguous = by_simple_name.into_values().filter(|names| names.len() == 1).flatten();
    unambiguous.filter(move |name| model.outermost(name).name != decl.name)
}

enum Member<'a> {
    Line(String, Element),
    Nested(&'a Decl),
}

fn declaration(out: &mut Printed, model: &Model, decl: &Decl, depth: usize) {
    let itself = || Element::Decl(decl.name.clone());
    let keyword = match &decl.kind {
        DeclKind::Interface(_) => "interface",
        DeclKind::Parcelable(_) | DeclKind::Opaque(_) => "parcelable",
        DeclKind::Union(_) => "union",
        DeclKind::Enum(enumeration) if enumeration.is_union_tag => return,
        DeclKind::Enum(_) => "enum",
    };
    let name = if decl.parent.is_some() { decl.simple_name().to_owned() } else { decl.nesting().join(".") };
    let mut head = format!("{}{keyword} {name}", annotations(&decl.annotations));
    if !decl.type_parameters.is_empty() {
        head += &format!("<{}>", decl.type_parameters.join(", "));
    }
    if let DeclKind::Opaque(opaque) = &decl.kind {
        return out.line(depth, &format!("{head}{};", headers(opaque)), itself(), &decl.span);
    }
    out.line(depth, &format!("{head} {{"), itself(), &decl.span);
    for (span, member) in members(model, decl) {
        match member {
            Member::Line(text, element) => out.line(depth + 1, &text, element, span),
            Member::Nested(nested) => declaration(out, model, nested, depth + 1),
        }
    }
    out.line(depth, "}", itself(), &decl.span);
}

/// In the order that they were written.
fn members<'a>(model: &'a Model, decl: &'a Decl) -> Vec<(&'a Span, Member<'a>)> {
    let owner = || decl.name.clone();
    let assigned = |value: &Option<Expression>| {
        value.as_ref().map_or(String::new(), |value| format!(" = {}", value.text))
    };
    let mut members = Vec::new();
    let mut add = |span, text, element| members.push((span, Member::Line(text, element)));
    for constant in &decl.constants {
        let text = format!("const {} {} = {};", constant.ty, constant.name, constant.expression.text);
        add(&constant.span, text, Element::Constant(owner(), constant.name.clone()));
    }
    for Field { name, ty, default, span } in decl.fields() {
        add(span, format!("{ty} {name}{};", assigned(default)), Element::Decl(owner()));
    }
    for each in decl.methods() {
        add(&each.span, method(each), Element::Method(owner(), each.name.clone()));
    }
    for Enumerator { name, expression, span, .. } in decl.enumerators() {
        add(span, format!("{name}{},", assigned(expression)), Element::Decl(owner()));
    }
    members.extend(model.nested(decl).map(|nested| (&nested.span, Member::Nested(nested))));
    members.sort_by_key(|(span, _)| span.range.start);
    members
}

fn method(method: &Method) -> String {
    let arguments =
        method.arguments.iter().map(|each| format!("{} {} {}", each.direction, each.ty, each.name));
    format!(
        "{}{}{} {}({}){};",
        annotations(&method.annotations),
        if method.oneway { "oneway " } else { "" },
        method.result.as_ref().map_or("void".to_owned(), ToString::to_string),
        method.name,
        arguments.collect::<Vec<_>>().join(", "),
        if method.has_explicit_id { format!(" = {}", method.code - 1) } else { String::new() },
    )
}

fn annotations(annotations: &[Annotation]) -> String {
    let spell = |Annotation { name, parameters }: &Annotation| {
        let parameters: Vec<_> =
            parameters.iter().map(|(name, value)| format!("{name}={}", value.text)).collect();
        if parameters.is_empty() {
            format!("@{name} ")
        } else {
            format!("@{name}({}) ", parameters.join(", "))
        }
    };
    annotations.iter().filter(|annotation| !IGNORED.contains(&&*annotation.name)).map(spell).collect()
}

fn headers(opaque: &Opaque) -> String {
    [("cpp_header", &opaque.cpp_header), ("ndk_header", &opaque.ndk_header), ("rust_type", &opaque.rust_type)]
        .iter()
        .filter_map(|(keyword, value)| Some(format!(" {keyword} \"{}\"", value.as_ref()?)))
        .collect()
}
