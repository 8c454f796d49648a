//! The facts behind a finding about one of the user's Java or Kotlin classes, as its traces showed them.

use super::Location;
use crate::idl::model::Stack;
use crate::idl::value::Value;

#[derive(Debug, Clone, PartialEq)]
pub enum ClassEvidence {
    /// A reader did not get what a writer put in a parcel of the type `name`.
    Misread { name: String, ends: Ends, misreading: Box<Misreading> },
    /// `fields` of `class` were set in every sample, and no sample's bytes depended on them.
    NotParcelled { class: String, fields: Vec<String> },
    /// The class could not be loaded, or its static initialiser threw.
    CannotRun { name: String, why: String },
}

/// Whose writer and whose reader were paired.
#[derive(Debug, Clone, PartialEq)]
pub enum Ends {
    OneClass(Stack),
    Versions {
        is_writer_old: bool,
    },
    /// With the source folder of each.
    Copies {
        writer: String,
        reader: String,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Misreading {
    pub fault: FieldFault,
    /// The innermost class that is involved, by its binary name.
    pub class: String,
    /// The writer's and the reader's call at the place of the fault. Where one has none there, this is its last.
    pub wrote: Option<ParcelCall>,
    pub read: Option<ParcelCall>,
    /// How many bytes the reader took, and how many there were. `None` if it threw.
    pub taken: Option<(usize, usize)>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum FieldFault {
    /// The two calls do not go together.
    OtherCall,
    /// The value of the field arrived in this other one.
    Crossed(String),
    OtherValue {
        sent: Value,
        got: Value,
    },
    /// The field has this value after reading, whatever was written.
    Dropped(Value),
    /// The writer has the field and no longer parcels it, though the reader's own writer does.
    NotSent,
    /// The reader ended before the writer's call.
    NotRead,
    /// The reader went on after the last byte.
    NotWritten,
    /// The class is read by the CREATOR of this superclass.
    InheritedCreator(String),
    NoCreator,
    /// The reader's class loader does not have this class.
    WrongLoader(String),
    Threw {
        at: Option<Location>,
        text: String,
    },
}

/// A call on a `Parcel` in the user's code.
#[derive(Debug, Clone, PartialEq)]
pub struct ParcelCall {
    /// Such as `writeStringList`, or `Rect.writeToParcel`.
    pub method: String,
    /// The field that a writer's call depends on, by its path.
    pub field: Option<String>,
    /// The binary name of the class that makes the call.
    pub class: String,
    /// `None` for a class that was compiled without line numbers.
    pub location: Option<Location>,
}
