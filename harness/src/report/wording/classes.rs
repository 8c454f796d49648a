//! What the traces of a Java or Kotlin class showed: which line wrote what, and what the reader's line made of it.

use std::path::Path;

use super::message;
use crate::base::text::some_of;
use crate::idl::value::Value;
use crate::rules::{ClassEvidence, Ends, FieldFault, Finding, Location, Misreading, ParcelCall};

/// Why a break of a class is only a hazard.
pub const UNDECLARED: &str = "no AIDL declares this class, so it breaks only if it travels in a Bundle or an Intent to \
                              another version; name its source folder to make that fail";

pub fn not_compared(why: &Finding) -> String {
    format!("its two versions could not be compared: {}", message(why))
}

pub fn describe(evidence: &ClassEvidence, offset: usize) -> String {
    match evidence {
        ClassEvidence::Misread { name, ends, misreading } => {
            let route = match ends {
                Ends::OneClass(stack) => format!("from {stack} to {stack}"),
                Ends::Versions { is_writer_old: true } => "from old to new".to_owned(),
                Ends::Versions { is_writer_old: false } => "from new to old".to_owned(),
                Ends::Copies { writer, reader } => {
                    format!("from the copy in {writer} to the copy in {reader}")
                }
            };
            let is_inner = !misreading.class.is_empty() && dotted(&misreading.class) != dotted(name);
            let inner = if is_inner { format!(" in {}", dotted(&misreading.class)) } else { String::new() };
            format!("{name} {route}, at offset {offset}{inner}: {}", misread(ends, misreading))
        }
        ClassEvidence::NotParcelled { class, fields } => {
            let (verb, them) = if fields.len() == 1 { ("is", "it") } else { ("are", "them") };
            let fields = some_of(fields.iter().map(|field| format!("`{field}`")), usize::MAX);
            format!(
                "{}: {fields} {verb} never written to the parcel, so a reader does not get {them}",
                dotted(class)
            )
        }
        ClassEvidence::CannotRun { name, why } => format!("java: the code of {name} cannot run here: {why}"),
    }
}

/// For a finding between Java and another stack.
pub fn javas_call(call: &ParcelCall) -> String {
    format!("Java's call there is {} at {}", call.method, place(call.location.as_ref(), &call.class))
}

pub fn native_call(stack: &str, call: &ParcelCall, is_last: bool) -> String {
    let which = if is_last { "last call" } else { "call there" };
    format!("The {which} on {stack} is {} at {}", call.method, place(call.location.as_ref(), &call.class))
}

fn misread(ends: &Ends, Misreading { fault, class, wrote, read, taken }: &Misreading) -> String {
    let (writers, readers) = match ends {
        Ends::OneClass(_) => ("", ""),
        Ends::Versions { is_writer_old: true } => ("the old ", "the new "),
        Ends::Versions { is_writer_old: false } => ("the new ", "the old "),
        Ends::Copies { .. } => ("the writer's ", "the reader's "),
    };
    let line =
        |whose: &str, call: &ParcelCall| format!("{whose}{}", place(call.location.as_ref(), &call.class));
    let reader = read.as_ref().map_or("the reader".to_owned(), |call| line(readers, call));
    let writer = wrote.as_ref().map_or("the writer".to_owned(), |call| line(writers, call));
    // After the reader's line, the same file need not be named again.
    let writer_after = match [wrote, read].map(|call| call.as_ref().and_then(|call| call.location.as_ref())) {
        [Some(ours), Some(theirs)] if ours.file == theirs.file && matches!(ends, Ends::OneClass(_)) => {
            format!("line {}", ours.line)
        }
        _ => writer.clone(),
    };
    let written = wrote.as_ref().map_or("nothing".to_owned(), value);
    let field = wrote.as_ref().and_then(|call| call.field.as_deref()).filter(|field| !field.is_empty());
    let field = field.map_or("the value".to_owned(), |field| format!("`{field}`"));
    let reads = read.as_ref().map_or("nothing".to_owned(), value);
    let simple = |class: &str| dotted(class.rsplit('.').next().unwrap_or(class));
    let cause = match fault {
        FieldFault::OtherCall => format!("{reader} reads {reads}, where {writer_after} wrote {written}"),
        FieldFault::Crossed(other) => {
            format!(
                "{reader} reads `{other}`, where {writer_after} wrote {written}: the fields are not in the same order"
            )
        }
        FieldFault::OtherValue { sent, got } => {
            let how = match (sent, got) {
                (Value::Bool(_), Value::Bool(_)) if matches!(ends, Ends::OneClass(_)) => " inverted",
                _ => " changed",
            };
            let (sent, got) = (sent.brief(), got.brief());
            format!("{field} comes back{how}: {writer} wrote {sent}, and after {reader} it is {got}")
        }
        FieldFault::Dropped(got) => {
            format!(
                "{reader} does not store {written}, which {writer_after} wrote: it always comes back as {}",
                got.brief()
            )
        }
        FieldFault::NotSent => {
            format!("{field} is still a field, but is not written by {writer}, so {reader} does not get it")
        }
        FieldFault::NotRead if read.is_none() => format!("nothing is read, but {writer} wrote {written}"),
        FieldFault::NotRead => {
            format!("{reader} is the last to read, and {writer_after} then wrote {written}")
        }
        FieldFault::NotWritten if wrote.is_none() => {
            format!("{reader} reads {reads}, but nothing was written")
        }
        FieldFault::NotWritten => {
            format!("{reader} reads {reads} past the end, after all that {writer_after} wrote")
        }
        FieldFault::InheritedCreator(base) => format!(
            "{} has no CREATOR of its own, so that of {} reads it and stops after {reader}, before {writer} wrote {written}",
            simple(class),
            simple(base)
        ),
        FieldFault::NoCreator => {
            format!("{} has no public static CREATOR, so nothing can read it", simple(class))
        }
        FieldFault::WrongLoader(missing) => format!(
            "{reader} reads {reads} with a null class loader, or another that lacks {}, where {writer_after} wrote \
             {written}: pass {}.class.getClassLoader()",
            dotted(missing),
            simple(missing)
        ),
        FieldFault::Threw { at, text } => {
            let thrower = at.as_ref().map_or(reader, |at| format!("{readers}{}", place(Some(at), class)));
            format!("{thrower} throws {text}, on reading as far as {written} from {writer}")
        }
    };
    match taken {
        Some((read, of)) if read < of => format!("{cause}; only {read} of the {of} bytes are read"),
        _ => cause,
    }
}

fn place(location: Option<&Location>, class: &str) -> String {
    let Some(Location { file, line }) = location else { return dotted(class) };
    format!("{}:{line}", Path::new(file).file_name().unwrap_or_default().display())
}

fn dotted(binary_name: &str) -> String {
    binary_name.replace('$', ".")
}

/// "an int", "the byte array `key`", "`tag` with writeValue".
fn value(ParcelCall { method, field, .. }: &ParcelCall) -> String {
    let field = field.as_deref().filter(|field| !field.is_empty());
    let kind =
        ["write", "read", "create"].iter().find_map(|verb| method.strip_prefix(verb)).unwrap_or_default();
    let item =
        ["ArrayList", "List", "Array"].iter().find_map(|holder| kind.strip_suffix(holder)).unwrap_or(kind);
    let is_plain = ["Int", "Long", "Float", "Double", "Boolean", "Byte", "Char", "String"].contains(&item);
    let holder = match kind.len() - item.len() {
        0 => "",
        _ if kind.ends_with("List") => " list",
        _ => " array",
    };
    let noun = format!("{}{holder}", item.to_lowercase());
    match field {
        Some(field) if is_plain => format!("the {noun} `{field}`"),
        Some(field) => format!("`{field}` with {method}"),
        None if is_plain => format!("{} {noun}", if item == "Int" { "an" } else { "a" }),
        None => format!("a value with {method}"),
    }
}
