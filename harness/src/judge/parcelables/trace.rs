//! What the Java peer reports of one run of a class's writer or reader: its calls on the parcel, and its fields.

use std::path::{Path, PathBuf};

use crate::base::files::shown;
use crate::idl::value::Value;
use crate::rules::{Location, ParcelCall};

/// One value on the wire.
#[derive(Debug, Clone)]
pub struct Step {
    pub offset: usize,
    /// Equal to `offset` if too few bytes were left to read.
    pub end: usize,
    /// `Int`, `String16`, `ByteArray` and so on.
    pub kind: String,
    /// Equal for calls that undo each other, and empty for a call that is not one of `Parcel`'s.
    family: String,
    /// Whether it belongs to the same call as the step before it, as the items of a list do.
    pub continues_call: bool,
    pub call: ParcelCall,
}

#[derive(Debug, Clone)]
pub struct Field {
    /// Such as `books[0].name`. Empty for a parcelable that is an enum.
    pub path: String,
    pub class: String,
    pub ty: String,
    pub value: Value,
    /// The constants of its enum, if it holds one.
    pub constants: Option<Vec<String>>,
    /// The steps of the writer that depend on it. `None` if it is not parcelled.
    pub offsets: Option<Vec<usize>>,
}

#[derive(Debug, Clone)]
pub struct Thrown {
    pub text: String,
    pub location: Option<Location>,
    pub lacks_creator: Option<String>,
    /// A class of the user's that the reader's class loader did not find.
    pub unloaded: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Trace {
    pub steps: Vec<Step>,
    pub fields: Vec<Field>,
    /// For a writer: each class in the object that has no CREATOR of its own, with the class that it inherits one from.
    pub inherited: Vec<(String, String)>,
    /// For a writer: a field that its own reader was found not to store, whatever its value.
    pub dropped: Option<String>,
    /// For a reader: how many bytes it took.
    pub length: usize,
    pub thrown: Option<Thrown>,
}

impl Step {
    /// Whether the writer's step, which holds the first byte of `read`, wrote just what that takes.
    pub fn gives(&self, read: &Self) -> bool {
        read.end > read.offset
            && (self.kind == "Copied" || (self.offset, &self.kind) == (read.offset, &read.kind))
    }

    /// Whether the two start calls that do not go together, though they may begin with the same kind of value.
    pub fn is_other_call_than(&self, other: &Self) -> bool {
        [self, other].iter().all(|step| !step.continues_call && !step.family.is_empty())
            && self.offset == other.offset
            && self.family != other.family
    }
}

impl Trace {
    /// `sources` are the user's files, in which the classes' own file names are looked up.
    pub fn parse(report: &Value, sources: &[PathBuf]) -> Self {
        let mut files = SourceFiles { sources, found: Vec::new() };
        let fields: Vec<_> = items(report, "state").iter().map(field).collect();
        let mut step = |step: &Value| Step {
            offset: number(step, "offset"),
            end: number(step, "end"),
            kind: text(step, "kind"),
            family: text(step, "family"),
            continues_call: step.get("continues") == Some(&Value::Bool(true)),
            call: ParcelCall {
                method: text(step, "call"),
                // An object's fields come after it, so the last one is the innermost.
                field: (fields.iter().rev())
                    .find(|field| field.offsets.iter().flatten().any(|at| *at == number(step, "offset")))
                    .map(|field| field.path.clone()),
                class: text(step, "class"),
                location: files.locate(step),
            },
        };
        let mut steps: Vec<_> = items(report, "steps").iter().map(&mut step).collect();
        // A call may start with a tag or a size that is the same for every value of its field.
        for call in steps.chunk_by_mut(|_, next| next.continues_call) {
            call[0].call.field = call.iter().find_map(|step| step.call.field.clone());
        }
        let thrown = report.get("thrown").map(|thrown| Thrown {
            text: text(thrown, "text"),
            location: files.locate(thrown),
            lacks_creator: thrown.get("lacks_creator").and_then(Value::as_string),
            unloaded: thrown.get("unloaded").and_then(Value::as_string),
        });
        let inherited = report.get("inherited").map(Value::entries).unwrap_or_default().iter();
        let inherited =
            inherited.filter_map(|(class, base)| Some((class.clone(), base.as_string()?))).collect();
        let dropped = report.get("dropped").and_then(Value::as_string);
        Self { steps, fields, inherited, dropped, length: number(report, "read"), thrown }
    }

    /// The step that holds the byte at `offset`.
    pub fn at(&self, offset: usize) -> Option<&Step> {
        self.steps.iter().find(|step| (step.offset..step.end).contains(&offset))
    }

    /// The first step of the call that holds the byte at `offset`.
    pub fn call_at(&self, offset: usize) -> Option<&Step> {
        let index = self.steps.iter().position(|step| (step.offset..step.end).contains(&offset))?;
        self.steps[..=index].iter().rfind(|step| !step.continues_call)
    }

    pub fn field(&self, path: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.path == path)
    }

    pub fn reads_past_the_end(&self) -> bool {
        self.steps.iter().any(|step| step.end == step.offset)
    }
}

struct SourceFiles<'a> {
    sources: &'a [PathBuf],
    /// The path for each class and file name that has been looked up.
    found: Vec<((String, String), String)>,
}

impl SourceFiles<'_> {
    fn locate(&mut self, place: &Value) -> Option<Location> {
        let (key, line) = ((text(place, "class"), place.get("file")?.as_string()?), number(place, "line"));
        if !self.found.iter().any(|(known, _)| *known == key) {
            self.found.push((key.clone(), self.path(&key.0, &key.1)));
        }
        let file = self.found.iter().find(|(known, _)| *known == key)?.1.clone();
        (line > 0).then_some(Location { file, line })
    }

    /// A class file holds only the name of its source, and Kotlin's sources need not lie in their package's folder.
    fn path(&self, class: &str, file: &str) -> String {
        let package = class.rsplit_once('.').map_or("", |(package, _)| package);
        let in_package = Path::new(&package.replace('.', "/")).join(file);
        let ending_with = |tail: &Path| self.sources.iter().find(|source| source.ends_with(tail));
        let path = ending_with(&in_package).or_else(|| ending_with(Path::new(file))).unwrap_or(&in_package);
        shown(path)
    }
}

fn field(field: &Value) -> Field {
    let list = |name| matches!(field.get(name), Some(Value::List(_))).then(|| items(field, name).iter());
    Field {
        path: text(field, "path"),
        class: text(field, "class"),
        ty: text(field, "type"),
        value: field.get("value").cloned().unwrap_or_default(),
        constants: list("constants").map(|names| names.filter_map(Value::as_string).collect()),
        offsets: list("offsets")
            .map(|offsets| offsets.filter_map(|at| Some(at.as_int()? as usize)).collect()),
    }
}

pub fn items<'a>(record: &'a Value, name: &str) -> &'a [Value] {
    match record.get(name) {
        Some(Value::List(items)) => items,
        _ => &[],
    }
}

pub fn text(record: &Value, name: &str) -> String {
    record.get(name).and_then(Value::as_string).unwrap_or_default()
}

pub fn number(record: &Value, name: &str) -> usize {
    record.get(name).and_then(Value::as_int).unwrap_or_default() as usize
}
