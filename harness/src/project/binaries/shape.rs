//! Types as far as bytecode tells them: from a Java signature, or from the `Parcel` method that carries the value.

use crate::idl::model::TypeKind;

pub const PARCEL: &str = "Landroid/os/Parcel;";
pub const IBINDER: &str = "android/os/IBinder";
/// As deep as the AIDL parser lets types nest.
const MOST_NESTING: usize = 32;

#[derive(Debug, Clone, PartialEq)]
pub enum Shape {
    /// Four bytes, which may be a `boolean`, a `byte`, a `char` or an `int`.
    Word,
    Plain(TypeKind),
    /// With its class, if that is known.
    Binder(Option<String>),
    /// Likewise. In a signature, this is any class that AIDL has not built in.
    Parcelable(Option<String>),
    Array(Box<Shape>),
    /// With its lengths, outermost first.
    FixedArray(Box<Shape>, Vec<usize>),
    List(Option<Box<Shape>>),
    Map(Option<Box<Shape>>),
    /// A count, and then a lambda that was given the parcel. That is how a `Map<String, T>` is written.
    Entries,
}

impl Shape {
    /// Of one type's descriptor or generic signature (JVMS 4.3.2 and 4.7.9.1).
    pub fn declared(signature: &str) -> Option<Self> {
        if signature.matches(['[', '<']).count() > MOST_NESTING {
            return None;
        }
        let plain = match signature.split_at_checked(1)? {
            ("Z", _) => TypeKind::Boolean,
            ("B", _) => TypeKind::Byte,
            ("C", _) => TypeKind::Char,
            ("I", _) => TypeKind::Int,
            ("J", _) => TypeKind::Long,
            ("F", _) => TypeKind::Float,
            ("D", _) => TypeKind::Double,
            ("[", element) => return Some(Self::Array(Self::declared(element)?.into())),
            ("L", class) => {
                let (class, arguments) = class.split_once('<').unwrap_or((class.strip_suffix(';')?, ""));
                return Some(Self::of_class(
                    class,
                    types(arguments).last().and_then(|it| Self::declared(it)),
                ));
            }
            _ => return None,
        };
        Some(Self::Plain(plain))
    }

    pub fn of_class(class: &str, argument: Option<Self>) -> Self {
        match class {
            "java/lang/String" => Self::Plain(TypeKind::String),
            "java/lang/CharSequence" => Self::Plain(TypeKind::CharSequence),
            "java/io/FileDescriptor" => Self::Plain(TypeKind::FileDescriptor),
            "android/os/ParcelFileDescriptor" => Self::Plain(TypeKind::ParcelFileDescriptor),
            "android/os/ParcelableHolder" => Self::Plain(TypeKind::ParcelableHolder),
            "java/util/List" | "java/util/ArrayList" => Self::List(argument.map(Box::new)),
            "java/util/Map" | "java/util/HashMap" => Self::Map(argument.map(Box::new)),
            "java/lang/Object" | "android/os/Parcelable" | "android/os/IInterface" => Self::Parcelable(None),
            IBINDER => Self::Binder(Some(IBINDER.into())),
            _ => Self::Parcelable(Some(class.into())),
        }
    }

    /// What `Parcel.writeNAME`, `readNAME` or `createNAME` carries, for those that `aidl_to_java.cpp` calls.
    /// `element` is the class of the `CREATOR` that it was given.
    pub fn carried(name: &str, element: Option<&str>) -> Option<Self> {
        let parcelable = || element.map_or(Self::Parcelable(None), |class| Self::of_class(class, None));
        let single = |name: &str| match name {
            "Boolean" => Some(Self::Plain(TypeKind::Boolean)),
            "Byte" => Some(Self::Plain(TypeKind::Byte)),
            "Char" => Some(Self::Plain(TypeKind::Char)),
            "Int" => Some(Self::Plain(TypeKind::Int)),
            "Long" => Some(Self::Plain(TypeKind::Long)),
            "Float" => Some(Self::Plain(TypeKind::Float)),
            "Double" => Some(Self::Plain(TypeKind::Double)),
            "String" => Some(Self::Plain(TypeKind::String)),
            "RawFileDescriptor" => Some(Self::Plain(TypeKind::FileDescriptor)),
            "Binder" | "StrongBinder" | "Interface" | "StrongInterface" => Some(Self::Binder(None)),
            "Typed" | "TypedObject" => Some(parcelable()),
            _ => None,
        };
        let list = name.strip_suffix("ArrayList").or(name.strip_suffix("List"));
        match (name, list, name.strip_suffix("Array")) {
            ("Int", ..) => Some(Self::Word),
            ("FixedArray", ..) => Some(Self::FixedArray(parcelable().into(), Vec::new())),
            ("Map" | "HashMap", ..) => Some(Self::Map(None)),
            (_, Some(""), _) => Some(Self::List(None)),
            (_, Some(element), _) => Some(Self::List(Some(single(element)?.into()))),
            (_, _, Some(element)) => Some(Self::Array(single(element)?.into())),
            _ => single(name),
        }
    }

    /// This shape, which was seen on the wire, with what the Java type adds. `None` if the two disagree.
    pub fn refined(&self, declared: &Self) -> Option<Self> {
        use TypeKind::{Boolean, Byte, Char, Int, ParcelFileDescriptor, ParcelableHolder};
        match (self, declared) {
            (Self::Word, Self::Plain(Boolean | Byte | Char | Int))
            | (Self::Binder(None), Self::Binder(_))
            | (
                Self::Parcelable(None),
                Self::Parcelable(_) | Self::Plain(ParcelFileDescriptor | ParcelableHolder),
            )
            | (Self::Entries, Self::Map(Some(_))) => Some(declared.clone()),
            (Self::Binder(None), Self::Parcelable(class)) => Some(Self::Binder(class.clone())),
            (Self::Array(own), Self::Array(other)) => Some(Self::Array(own.refined(other)?.into())),
            (Self::List(Some(own)), Self::List(Some(other))) => {
                Some(Self::List(Some(own.refined(other)?.into())))
            }
            (Self::FixedArray(_, lengths), Self::Array(_)) => {
                let levels = std::iter::successors(Some(declared), |it| {
                    if let Self::Array(it) = it { Some(it) } else { None }
                });
                Some(Self::FixedArray(levels.last()?.clone().into(), lengths.clone()))
            }
            (Self::List(_), Self::List(_)) | (Self::Map(_) | Self::Entries, Self::Map(_)) => {
                Some(self.clone())
            }
            _ => (self == declared).then(|| self.clone()),
        }
    }

    /// Whether a shrinker has removed the type argument from `ty`. The Java peer could not make its elements then.
    pub fn is_erased_in(&self, ty: Option<&str>) -> bool {
        matches!(self, Self::List(Some(_))) && ty.is_some_and(|ty| !ty.contains('<'))
    }

    pub fn can_be_out(&self) -> bool {
        match self {
            Self::Word | Self::Binder(_) => false,
            Self::Plain(kind) => *kind == TypeKind::ParcelFileDescriptor,
            _ => true,
        }
    }
}

/// The parameters and the result of a method's descriptor or signature.
pub fn split(descriptor: &str) -> (Vec<&str>, &str) {
    let (parameters, result) = descriptor.split_once(')').unwrap_or_default();
    let parameters = parameters.split_once('(').unwrap_or_default().1;
    (types(parameters), types(result).first().copied().unwrap_or("V"))
}

/// How many slots a value of this type takes.
pub fn size(ty: &str) -> usize {
    match ty {
        "V" => 0,
        "J" | "D" => 2,
        _ => 1,
    }
}

/// The types that follow each other in `list`, up to the `>` that closes it.
fn types(list: &str) -> Vec<&str> {
    let (mut found, mut start, mut depth, mut is_in_name) = (Vec::new(), 0, 0_usize, false);
    for (at, letter) in list.char_indices() {
        let is_end = match letter {
            '>' if depth == 0 => break,
            '<' | '>' => {
                depth = if letter == '<' { depth + 1 } else { depth - 1 };
                false
            }
            _ if is_in_name => depth == 0 && letter == ';',
            _ => {
                is_in_name = matches!(letter, 'L' | 'T');
                !is_in_name && !matches!(letter, '[' | '+' | '-')
            }
        };
        if is_end {
            found.push(&list[start..at + letter.len_utf8()]);
            (start, is_in_name) = (at + letter.len_utf8(), false);
        }
    }
    found
}
