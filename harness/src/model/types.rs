//! The type of an argument, a result, a field or a constant.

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
}
