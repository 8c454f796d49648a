//! The type of an argument, a result, a field or a constant.

use std::fmt::{self, Display};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Type {
    pub kind: TypeKind,
    /// `@nullable`. On an array or list it also holds for elements that can be null, and is set on them.
    pub nullable: bool,
    /// `@nullable(heap=true)`.
    pub heap: bool,
    /// `@utf8InCpp`. On an array or list it is set on the elements too.
    pub utf8_in_cpp: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TypeKind {
    Boolean,
    Byte,
    Char,
    Int,
    Long,
    Float,
    Double,
    String,
    CharSequence,
    IBinder,
    FileDescriptor,
    ParcelFileDescriptor,
    ParcelableHolder,
    Array(Box<Type>),
    /// `int[2][3]` is 2 of `int[3]`.
    FixedArray(Box<Type>, usize),
    /// `None` for a raw `List`.
    List(Option<Box<Type>>),
    /// The values' type, since keys are always `String`. `None` for a raw `Map`.
    Map(Option<Box<Type>>),
    /// A declaration of the model, by qualified name.
    Named {
        name: String,
        arguments: Vec<Type>,
    },
    /// A type parameter of the parcelable around it.
    Parameter(String),
}

impl From<TypeKind> for Type {
    fn from(kind: TypeKind) -> Self {
        Self { kind, nullable: false, heap: false, utf8_in_cpp: false }
    }
}

impl Type {
    /// What an array or a typed list holds.
    pub fn element(&self) -> Option<&Type> {
        match &self.kind {
            TypeKind::Array(element) | TypeKind::FixedArray(element, _) | TypeKind::List(Some(element)) => {
                Some(element)
            }
            _ => None,
        }
    }

    /// The declarations that this type names, including those in its elements and type arguments.
    pub fn names(&self) -> Vec<&str> {
        match &self.kind {
            TypeKind::Named { name, arguments } => {
                std::iter::once(name.as_str()).chain(arguments.iter().flat_map(Self::names)).collect()
            }
            TypeKind::Map(Some(value)) => value.names(),
            _ => self.element().map(Self::names).unwrap_or_default(),
        }
    }

    /// With each of `parameters` replaced by the argument at its position.
    pub fn substituted(&self, parameters: &[String], arguments: &[Type]) -> Type {
        let fill = |ty: &Type| ty.substituted(parameters, arguments);
        let kind = match &self.kind {
            TypeKind::Parameter(name) => {
                let argument = parameters.iter().zip(arguments).find(|(parameter, _)| *parameter == name);
                let Some((_, argument)) = argument else { return self.clone() };
                let (nullable, utf8_in_cpp) =
                    (self.nullable || argument.nullable, self.utf8_in_cpp || argument.utf8_in_cpp);
                return Type { kind: argument.kind.clone(), nullable, heap: self.heap, utf8_in_cpp };
            }
            TypeKind::Array(element) => TypeKind::Array(Box::new(fill(element))),
            TypeKind::FixedArray(element, length) => TypeKind::FixedArray(Box::new(fill(element)), *length),
            TypeKind::List(element) => TypeKind::List(element.as_deref().map(fill).map(Box::new)),
            TypeKind::Map(value) => TypeKind::Map(value.as_deref().map(fill).map(Box::new)),
            TypeKind::Named { name, arguments } => {
                TypeKind::Named { name: name.clone(), arguments: arguments.iter().map(fill).collect() }
            }
            plain => plain.clone(),
        };
        Type { kind, ..*self }
    }
}

impl TypeKind {
    /// The built-in types that take no arguments.
    pub const PLAIN: [(&str, Self); 13] = [
        ("boolean", Self::Boolean),
        ("byte", Self::Byte),
        ("char", Self::Char),
        ("int", Self::Int),
        ("long", Self::Long),
        ("float", Self::Float),
        ("double", Self::Double),
        ("String", Self::String),
        ("CharSequence", Self::CharSequence),
        ("IBinder", Self::IBinder),
        ("FileDescriptor", Self::FileDescriptor),
        ("ParcelFileDescriptor", Self::ParcelFileDescriptor),
        ("ParcelableHolder", Self::ParcelableHolder),
    ];

    pub fn is_primitive(&self) -> bool {
        matches!(
            self,
            Self::Boolean | Self::Byte | Self::Char | Self::Int | Self::Long | Self::Float | Self::Double
        )
    }
}

/// As AIDL, with its annotations.
impl Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.nullable {
            out.write_str(if self.heap { "@nullable(heap=true) " } else { "@nullable " })?;
        }
        if self.utf8_in_cpp {
            out.write_str("@utf8InCpp ")?;
        }
        self.kind.fmt(out)
    }
}

/// As AIDL, without annotations other than those of its type arguments.
impl Display for TypeKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Array(element) => write!(out, "{}[]", element.kind),
            Self::FixedArray(..) => {
                let (mut base, mut lengths) = (self, String::new());
                while let Self::FixedArray(element, length) = base {
                    lengths += &format!("[{length}]");
                    base = &element.kind;
                }
                write!(out, "{base}{lengths}")
            }
            Self::List(None) => out.write_str("List"),
            Self::List(Some(element)) => write!(out, "List<{}>", element.kind),
            Self::Map(None) => out.write_str("Map"),
            Self::Map(Some(value)) => write!(out, "Map<String, {value}>"),
            Self::Named { name, arguments } if !arguments.is_empty() => {
                let arguments: Vec<_> = arguments.iter().map(Type::to_string).collect();
                write!(out, "{name}<{}>", arguments.join(", "))
            }
            Self::Named { name, .. } | Self::Parameter(name) => out.write_str(name),
            plain => Self::PLAIN
                .iter()
                .filter(|(_, kind)| kind == plain)
                .try_for_each(|(name, _)| out.write_str(name)),
        }
    }
}
