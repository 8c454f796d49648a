//! The model of AIDL, in which names are qualified, transaction codes are assigned and constants are evaluated.
//!
//! Generators, cases and the decoder all work from this. Only `aidl` reads AIDL text.

mod defaults;
pub mod json;
mod reach;
mod sample;
mod stack;
mod types;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

pub use sample::Scalar;
pub use stack::Stack;
pub use types::{Type, TypeKind};

use crate::base::source::Span;
use crate::idl::value::Value;

/// A closed set of declarations: every name that one of them uses is here too.
#[derive(Debug, Clone, Default)]
pub struct Model {
    /// By qualified name. Nested types are listed like any other, and so is each union's `Tag`.
    pub decls: BTreeMap<String, Decl>,
}

#[derive(Debug, Clone)]
pub struct Decl {
    /// Qualified: `a.b.Outer.Inner`.
    pub name: String,
    /// `a.b`, or empty.
    pub package: String,
    /// The qualified name of the type that this one is nested in.
    pub parent: Option<String>,
    pub type_parameters: Vec<String>,
    pub annotations: Vec<Annotation>,
    /// `@VintfStability`, here or on a type around this one.
    pub vintf: bool,
    pub constants: Vec<Constant>,
    pub kind: DeclKind,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum DeclKind {
    Interface(Interface),
    Parcelable(Vec<Field>),
    /// A member's tag is its position.
    Union(Vec<Field>),
    Enum(Enum),
    /// Only declared in AIDL: its layout is in hand-written or framework code.
    Opaque(Opaque),
}

#[derive(Debug, Clone)]
pub struct Interface {
    /// The qualified name, unless `@Descriptor` gives another.
    pub descriptor: String,
    pub methods: Vec<Method>,
    /// What its build passes as `--version` and `--hash`.
    pub version: Option<Arc<Version>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Version {
    pub number: i32,
    pub hash: String,
}

#[derive(Debug, Clone)]
pub struct Method {
    pub name: String,
    /// As `transact` takes it: the id plus `FIRST_CALL_TRANSACTION`.
    pub code: u32,
    pub has_explicit_id: bool,
    /// Whether the method or its interface is declared `oneway`.
    pub oneway: bool,
    pub arguments: Vec<Argument>,
    /// `None` for `void`.
    pub result: Option<Type>,
    /// The method's annotations, without those of its result type.
    pub annotations: Vec<Annotation>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Argument {
    pub name: String,
    pub direction: Direction,
    pub ty: Type,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
    InOut,
}

#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    pub ty: Type,
    pub default: Option<Expression>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Constant {
    pub name: String,
    pub ty: Type,
    pub expression: Expression,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Enum {
    /// `Byte`, `Int` or `Long`.
    pub backing: TypeKind,
    pub members: Vec<Enumerator>,
    /// Whether this is the `Tag` that the compiler adds to the union around it.
    pub is_union_tag: bool,
}

#[derive(Debug, Clone)]
pub struct Enumerator {
    pub name: String,
    pub value: i64,
    /// The value as written. `None` if the member is implicitly the previous one plus 1.
    pub expression: Option<Expression>,
    pub span: Span,
}

/// A constant expression. Compilers are given the text, so that each stack works the value out for itself.
#[derive(Debug, Clone, PartialEq)]
pub struct Expression {
    /// Without comments, with single spaces and qualified names.
    pub text: String,
    pub value: Value,
    /// The declarations that the text names.
    pub uses: Vec<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Opaque {
    /// Whether it is a framework type, which the SDK's `framework.aidl` declares.
    pub is_framework: bool,
    pub cpp_header: Option<String>,
    pub ndk_header: Option<String>,
    pub rust_type: Option<String>,
    /// The implementations that were found in the project, by the name of their stack.
    pub code: BTreeMap<&'static str, Code>,
    /// The values that the user gives for it.
    pub samples: Vec<Vec<Scalar>>,
}

/// The user's files that implement a parcelable on one stack. A framework type has none.
#[derive(Debug, Clone, Default)]
pub struct Code {
    /// What the compiler is given: Java, Kotlin or C++ sources, or the root of a crate.
    pub sources: Vec<PathBuf>,
    /// The files that the compiler finds by itself: headers, Rust modules and the files of Java libraries.
    pub other_files: Vec<PathBuf>,
    pub include_folders: Vec<PathBuf>,
    pub jvm: JvmCode,
}

/// What a Java or Kotlin class needs besides its sources.
#[derive(Debug, Clone, Default)]
pub struct JvmCode {
    /// Jars, aars and folders of classes.
    pub libraries: Vec<PathBuf>,
    /// The Maven coordinates of the libraries that its modules depend on.
    pub coordinates: Vec<String>,
    /// The qualified names that its sources use and do not define.
    pub foreign_names: BTreeSet<String>,
    /// Those of the foreign names that parcel code may well run.
    pub needed_names: BTreeSet<String>,
    /// The resources that it names, where the project has no `R`: each one's package, kind and name.
    pub resources: BTreeSet<(String, String, String)>,
    /// Likewise each `BuildConfig` by its package, with each field's type and value by its name.
    pub build_configs: BTreeMap<String, BTreeMap<String, (String, String)>>,
    /// The project's own annotation processors that may write code for it: each one's class, and the code of that.
    pub processors: Vec<(String, Code)>,
}

impl Code {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.sources.iter().chain(&self.other_files)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Annotation {
    /// Without the `@`.
    pub name: String,
    pub parameters: Vec<(String, Expression)>,
}

impl Model {
    /// The declaration that a [`TypeKind::Named`] of this model refers to.
    pub fn decl(&self, name: &str) -> &Decl {
        self.decls.get(name).unwrap_or_else(|| panic!("a model is closed, yet it lacks {name}"))
    }

    /// The hand-written and framework types that the stack of this name has.
    pub fn code_for(&self, stack: &str) -> impl Iterator<Item = (&Decl, &Code)> {
        self.decls.values().filter_map(move |decl| Some((decl, decl.opaque()?.code.get(stack)?)))
    }

    pub fn interfaces(&self) -> impl Iterator<Item = (&Decl, &Interface)> {
        self.decls.values().filter_map(|decl| Some((decl, decl.interface()?)))
    }
}

impl Decl {
    /// An outermost declaration with no type parameters, annotations or constants.
    pub fn new(name: &str, package: &str, kind: DeclKind, span: &Span) -> Self {
        let (type_parameters, annotations, constants) = Default::default();
        let (name, package, span) = (name.to_owned(), package.to_owned(), span.clone());
        Self {
            name,
            package,
            parent: None,
            type_parameters,
            annotations,
            vintf: false,
            constants,
            kind,
            span,
        }
    }

    /// The names from the outermost type to this one: `["Outer", "Inner"]`.
    pub fn nesting(&self) -> Vec<&str> {
        self.name[self.package.len()..].trim_start_matches('.').split('.').collect()
    }

    pub fn as_type(&self) -> Type {
        TypeKind::Named { name: self.name.clone(), arguments: Vec::new() }.into()
    }

    pub fn simple_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or(&self.name)
    }

    pub fn interface(&self) -> Option<&Interface> {
        match &self.kind {
            DeclKind::Interface(interface) => Some(interface),
            _ => None,
        }
    }

    pub fn opaque(&self) -> Option<&Opaque> {
        match &self.kind {
            DeclKind::Opaque(opaque) => Some(opaque),
            _ => None,
        }
    }

    /// A parcelable's fields or a union's members.
    pub fn fields(&self) -> &[Field] {
        match &self.kind {
            DeclKind::Parcelable(fields) | DeclKind::Union(fields) => fields,
            _ => &[],
        }
    }

    /// An enum's members.
    pub fn enumerators(&self) -> &[Enumerator] {
        match &self.kind {
            DeclKind::Enum(listing) => &listing.members,
            _ => &[],
        }
    }

    pub fn is_union_tag(&self) -> bool {
        matches!(&self.kind, DeclKind::Enum(listing) if listing.is_union_tag)
    }

    /// Whether its layout is in the user's code.
    pub fn is_hand_written(&self) -> bool {
        self.opaque().is_some_and(|opaque| !opaque.is_framework)
    }

    /// Whether this is one of the framework's types whose `writeToParcel` is a lone `writeStrongBinder`. A value
    /// of one is that binder.
    pub fn is_binder_wrapper(&self) -> bool {
        let wrappers = [
            "android.app.PendingIntent",
            "android.content.IntentSender",
            "android.os.Messenger",
            "android.os.RemoteCallback",
            "android.os.ResultReceiver",
        ];
        wrappers.contains(&self.name.as_str())
    }

    pub fn has_annotation(&self, name: &str) -> bool {
        self.annotations.iter().any(|annotation| annotation.name == name)
    }
}

impl Interface {
    pub fn method(&self, name: &str) -> Option<&Method> {
        self.methods.iter().find(|method| method.name == name)
    }

    pub fn method_with_code(&self, code: u32) -> Option<&Method> {
        self.methods.iter().find(|method| method.code == code)
    }
}

impl Direction {
    /// Whether the value travels to the server.
    pub fn is_in(self) -> bool {
        self != Self::Out
    }

    /// Whether the value travels back in the reply.
    pub fn is_out(self) -> bool {
        self != Self::In
    }
}

impl std::fmt::Display for Direction {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(match self {
            Self::In => "in",
            Self::Out => "out",
            Self::InOut => "inout",
        })
    }
}
