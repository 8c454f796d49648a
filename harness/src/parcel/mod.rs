//! The annotating decoder: labels every byte of a parcel with its field, and says what does not fit.

mod compare;
pub mod dump;
pub mod equality;
pub mod flags;
mod guess;
mod inferred;
mod message;
mod mistakes;
mod objects;
pub mod own_layout;
pub mod pasted;
mod reader;
pub mod status;
mod tagged;
#[cfg(test)]
pub mod tests;
mod token;
mod values;
pub mod wire;

use std::ops::Range;

pub use compare::{Difference, differences, first_difference};
pub use inferred::{infer_reply, infer_request};
pub use mistakes::is_symptom;
pub use objects::holds_object;
pub use reader::word_at;
pub use tagged::same_parcelable;
pub use token::{HEADERS, descriptor, name_at};
pub use values::as_scalar;

use crate::idl::model::{Interface, Method, Model, Type};
use crate::idl::value::Value;
use crate::rules::{Evidence, Finding, Misfit, Rule};

/// The fields and parts of labels that the judge looks for.
pub mod names {
    pub const APP_OPS: &str = "status.appOps";
    pub const VIOLATIONS: &str = "status.violations";
    pub const MESSAGE: &str = "status.message";
    pub const STACK_TRACE: &str = "status.stackTrace";
    pub const HEADER: &str = "header";
    pub const STRICT_MODE: &str = "strict mode";
    pub const PADDING: &str = "padding";
    pub const HANDLE: &str = "handle";
    pub const HAS_CHANNEL: &str = "has channel";
    pub const OBJECT_FLAGS: &str = "object flags";
    pub const OBJECT_TYPE: &str = "object type";
    pub const MAGIC: &str = "magic";
    pub const CUT_SHORT: &str = "cut short";
    /// Where no method is known: the field of each string, and the entry that lists all the values.
    pub const STRING: &str = "string";
    pub const GUESSED: &str = "guessed";
}

/// A parcel as it was handed to the driver.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Parcel {
    pub data: Vec<u8>,
    /// Where its binder objects and descriptors start.
    pub objects: Vec<usize>,
    /// The format that its reader expects.
    pub wire: wire::Wire,
    /// Of the hand-written values in it whose readers have been run.
    pub own_layouts: Vec<own_layout::OwnLayout>,
}

/// A run of bytes with one meaning. A parcel's labels cover it exactly, in order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Label {
    pub range: Range<usize>,
    /// The path of the value that the bytes belong to: `data`, `state.color`, `result[1]`, `token`, `status`.
    pub field: String,
    /// Which part of that value they are, such as `length` or `padding`. Empty for the value itself.
    pub part: &'static str,
    /// What they say, for people.
    pub shown: String,
    /// Set where the bytes vary by process, and so are not compared: the mask's name.
    pub mask: Option<&'static str>,
    /// How many of its first bytes the mask covers. The others are compared.
    pub masked: usize,
}

#[derive(Debug, Clone, Default)]
pub struct Decoded {
    pub labels: Vec<Label>,
    /// A record, as far as it could be read. A request has its arguments, where an `out` array is its length
    /// as an `Int`. A reply has `result` and `outs`, or `exception`, `message` and `code`, as a peer reports
    /// them. Binders and files are numbered 0: bytes cannot tell which they are.
    pub values: Value,
    /// Empty when the parcel fits the method exactly.
    pub findings: Vec<Finding>,
    /// The first hand-written value whose length was not known. It is given all the bytes up to the end of what
    /// holds it, so the values behind it are missing, and not checked.
    pub unmeasured: Option<String>,
    /// The class of that value if the AIDL declares it, and the bytes that it was given.
    pub unmeasured_class: Option<(String, Range<usize>)>,
    /// Whether the labels and values assume the mistake that the last finding names, and so are not what a reader gets.
    pub is_guessed: bool,
    /// Whether the last finding left no way to read on.
    is_cut_short: bool,
    /// Indices of `labels`, with the entries of each map and bundle sorted by key.
    order: Vec<usize>,
}

/// What the caller knows of a parcel besides its bytes.
#[derive(Debug, Clone, Copy)]
pub struct Known<'a> {
    /// What it should hold: a request's arguments, or a reply's `result` and `outs`. Only the lengths of
    /// hand-written parcelables are taken from here.
    pub values: &'a Value,
    /// Which binder or file each of [`Parcel::objects`] is.
    pub objects: &'a [Value],
}

impl<'a> Known<'a> {
    pub fn values(values: &'a Value) -> Self {
        Self { values, objects: &[] }
    }
}

pub fn decode_request(
    model: &Model,
    interface: &Interface,
    method: &Method,
    parcel: &Parcel,
    known: Known,
) -> Decoded {
    mistakes::diagnose(model, parcel, known.objects, |reader| {
        reader.request(&interface.descriptor, &method.arguments, known.values)
    })
}

pub fn decode_reply(model: &Model, method: &Method, parcel: &Parcel, known: Known) -> Decoded {
    mistakes::diagnose(model, parcel, known.objects, |reader| {
        reader.reply(method.result.as_ref(), &method.arguments, known.values)
    })
}

/// A reply that holds only a result of type `ty`.
pub fn decode_result(model: &Model, ty: &Type, parcel: &Parcel) -> Decoded {
    mistakes::diagnose(model, parcel, &[], |reader| reader.reply(Some(ty), &[], &Value::Null))
}

/// A request, or a reply, as a stack reads it that takes 4 bytes for each element of a fixed array of byte enums.
pub fn decode_widened(
    model: &Model,
    interface: &Interface,
    method: &Method,
    parcel: &Parcel,
    is_reply: bool,
) -> Decoded {
    let mut reader = reader::Reader::new(model, parcel);
    reader.widens_fixed_byte_enums = true;
    reader.run(|reader| match is_reply {
        true => reader.reply(method.result.as_ref(), &method.arguments, &Value::Null),
        false => reader.request(&interface.descriptor, &method.arguments, &Value::Null),
    });
    reader.decoded
}

/// Whether a request's arguments are exactly those of `method`, whatever its token.
pub fn fits(model: &Model, interface: &Interface, method: &Method, request: &Parcel) -> bool {
    let mut reader = reader::Reader::new(model, request);
    reader.run(|reader| reader.request(&interface.descriptor, &method.arguments, &Value::Null));
    reader.decoded.surely_fits()
}

/// What is known of the start of a parcel whose layout is otherwise unknown.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Nothing,
    /// A token with this descriptor.
    Token(&'a str),
    /// The `status_t` of a failed transaction.
    Status,
    /// A string, with no status before it.
    Text,
}

/// Labels the start of a parcel, and the objects in the rest of it.
pub fn decode_start(parcel: &Parcel, start: Start) -> Decoded {
    let model = Model::default();
    let mut reader = reader::Reader::new(&model, parcel);
    reader.run(|reader| {
        match start {
            Start::Nothing => {}
            Start::Token(descriptor) => reader.token(descriptor)?,
            Start::Status => reader.word("status", "").map(|word| reader.show(status::status_name(word)))?,
            Start::Text => reader.string16("result").map(|text| reader.keep("result", text))?,
        }
        reader.uninterpreted(reader.left(), "", "not decoded");
        Ok(())
    });
    reader.decoded.findings.retain(mistakes::is_about_token);
    reader.decoded
}

impl Decoded {
    /// Adds a finding for the first binder or descriptor that `parcel`'s table of offsets lacks, if all else fits.
    pub fn with_object_table_checked(mut self, parcel: &Parcel) -> Self {
        let mut objects =
            self.labels.iter().filter(|label| label.part == names::OBJECT_TYPE && self.findings.is_empty());
        let is_unlisted = |at: usize| !parcel.objects.contains(&at) && !parcel.holds_null_binder_at(at);
        let unlisted = objects.find(|label| is_unlisted(label.range.start)).map(|label| {
            let finding = Finding::new(Rule::WrongObjectTable, Evidence::Parcel(Misfit::UnlistedObject));
            finding.in_field(&label.field).at(label.range.start)
        });
        self.findings.extend(unlisted);
        self
    }

    /// Whether every value was read for certain. Where a hand-written parcelable ends can only be guessed.
    pub fn is_exact(&self) -> bool {
        self.unmeasured.is_none() && !self.is_guessed
    }

    /// Where `field` starts. A packed array has one label for all of its elements.
    pub fn offset_of(&self, field: &str) -> Option<usize> {
        let is_inside = |other: &str| {
            other.strip_prefix(field).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        let own = self.labels.iter().find(|label| is_inside(&label.field)).map(|label| label.range.start);
        own.or_else(|| self.offset_of(&field[..field.rfind(['.', '['])?]))
    }

    /// Whether all but the token is as declared. A value of unknown length makes anything fit, so it proves nothing.
    fn surely_fits(&self) -> bool {
        self.unmeasured.is_none() && self.findings.iter().all(mistakes::is_about_token)
    }

    /// The finding, if any, because of which [`Self::values`] are incomplete or not what a reader would get.
    pub fn unreadable(&self) -> Option<&Finding> {
        self.findings.last().filter(|_| self.is_guessed || self.is_cut_short)
    }
}

impl Label {
    /// The field, with the part if there is one: `data (length)`.
    pub fn title(&self) -> String {
        match (self.field.as_str(), self.part) {
            (name, "") | ("", name) => name.to_owned(),
            (field, part) => format!("{field} ({part})"),
        }
    }
}
