//! One file as it was written: names not yet resolved, expressions not yet evaluated.

use std::sync::Arc;

use crate::base::source::{Diagnostic, Source, Span};
use crate::idl::model::{Direction, Opaque};

/// One parsed file. After a syntax error it holds the parts that could be parsed.
#[derive(Debug)]
pub struct Document {
    pub source: Arc<Source>,
    pub package: String,
    pub(super) imports: Vec<Name>,
    pub(super) decls: Vec<Decl>,
    pub(super) errors: Vec<Diagnostic>,
}

impl Document {
    /// The qualified names of its outermost declarations.
    pub fn declared_names(&self) -> impl Iterator<Item = String> {
        self.decls.iter().map(|decl| qualify(&self.package, &decl.name.text))
    }

    /// Whether it has `name`, or a type around that. If none of its types could be parsed, its file's name decides.
    pub fn declares(&self, name: &str) -> bool {
        if self.decls.is_empty() {
            return name.split('.').any(|part| self.source.path.file_stem().is_some_and(|stem| stem == part));
        }
        self.declared_names().any(|declared| outer_names(name).any(|outer| outer == declared))
    }
}

/// `a.B.C`, `a.B`, `a`: a qualified name, and the names of the types and packages around it.
pub fn outer_names(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| Some(name.rsplit_once('.')?.0))
}

pub fn qualify(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.to_owned() } else { format!("{scope}.{name}") }
}

/// A plain or dotted name.
pub type Name = crate::base::source::Text;

#[derive(Debug)]
pub struct Decl {
    pub kind: Kind,
    pub name: Name,
    pub annotations: Vec<Annotation>,
    pub type_parameters: Vec<Name>,
    pub constants: Vec<Constant>,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
    pub enumerators: Vec<Enumerator>,
    pub nested: Vec<Decl>,
    /// Every type that it names, in expressions too, but not in nested declarations.
    pub mentions: Vec<String>,
}

impl Decl {
    pub fn member_count(&self) -> usize {
        self.constants.len()
            + self.fields.len()
            + self.methods.len()
            + self.enumerators.len()
            + self.nested.len()
    }

    pub fn clear_members(&mut self) {
        (self.constants, self.fields, self.methods, self.enumerators, self.nested) = Default::default();
    }
}

#[derive(Debug)]
pub enum Kind {
    Interface {
        oneway: bool,
    },
    /// `interface IFoo;`
    ForwardInterface,
    Parcelable,
    Union,
    Enum,
    Opaque(Opaque),
}

#[derive(Debug)]
pub struct Annotation {
    pub name: Name,
    pub parameters: Vec<(String, Expression)>,
}

#[derive(Debug)]
pub struct Type {
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub arguments: Vec<Type>,
    /// `None` for `[]`.
    pub dimensions: Vec<Option<Expression>>,
}

#[derive(Debug)]
pub struct Constant {
    pub ty: Type,
    pub name: Name,
    pub value: Expression,
}

#[derive(Debug)]
pub struct Field {
    pub ty: Type,
    pub name: Name,
    pub default: Option<Expression>,
}

#[derive(Debug)]
pub struct Method {
    pub oneway: bool,
    /// The result type. Its annotations include the method's own.
    pub result: Type,
    pub name: Name,
    pub arguments: Vec<Argument>,
    pub id: Option<u32>,
}

#[derive(Debug)]
pub struct Argument {
    pub direction: Option<Direction>,
    pub ty: Type,
    pub name: Name,
}

#[derive(Debug)]
pub struct Enumerator {
    pub name: Name,
    pub value: Option<Expression>,
}

#[derive(Debug)]
pub struct Expression {
    pub form: Form,
    pub span: Span,
}

#[derive(Debug)]
pub enum Form {
    /// A number, string, character or boolean, as spelt.
    Literal(String),
    Reference {
        /// `None` for a member of the declaration that the expression is in.
        owner: Option<Name>,
        member: String,
    },
    Array(Vec<Expression>),
    Parenthesised(Box<Expression>),
    Unary(&'static str, Box<Expression>),
    /// Operators of one precedence, applied from the left.
    Chain(Box<Expression>, Vec<(&'static str, Expression)>),
}
