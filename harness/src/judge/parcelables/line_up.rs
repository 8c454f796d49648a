//! Lines a reader's trace up with a writer's, and finds the first place at which they part.

use super::Disagreement;
use super::trace::{Field, Step, Trace};
use crate::idl::value::Value;
use crate::parcel::dump::spaced_hex;
use crate::rules::{ClassEvidence, Ends, Evidence, FieldFault, Finding, Misreading, ParcelCall, Rule};

/// Calls shown on each side of the one at fault.
const CONTEXT: usize = 6;
/// Bytes shown of each call.
const MOST_BYTES: usize = 24;

pub struct LineUp<'a> {
    pub bytes: &'a [u8],
    pub writer: &'a Trace,
    pub reader: &'a Trace,
    /// The parcelled fields that the reader did not get, with the values that it should have got.
    pub wrong: Vec<&'a Field>,
}

/// Where and how the two traces part.
pub struct Parting {
    pub offset: usize,
    pub misreading: Misreading,
}

impl<'a> LineUp<'a> {
    /// For a writer and a reader of one class.
    pub fn within_class(bytes: &'a [u8], writer: &'a Trace, reader: &'a Trace) -> Self {
        let differs = |field: &&Field| reader.field(&field.path).is_some_and(|got| got.value != field.value);
        let wrong = writer.fields.iter().filter(|field| field.offsets.is_some()).filter(differs).collect();
        Self { bytes, writer, reader, wrong }
    }

    /// `None` if the reader took just what was written, and got every field.
    pub fn parting(&self) -> Option<Parting> {
        let out_of_line = self.reader.steps.iter().find(|read| !self.is_written(read));
        let is_whole = self.reader.thrown.is_none()
            && self.reader.length == self.bytes.len()
            && !self.reader.reads_past_the_end();
        // A long may be read as two ints, so long as its field gets the value.
        let harms = |read: &&Step| {
            let field = self.writer.at(read.offset).and_then(|step| step.call.field.as_deref());
            !is_whole || !self.wrong.is_empty() || field.is_some_and(|path| self.reader.field(path).is_none())
        };
        let out_of_line = out_of_line.filter(harms);
        if is_whole && out_of_line.is_none() && self.wrong.is_empty() {
            return None;
        }
        let limit = out_of_line.map_or(self.reader.length, |read| read.offset);
        (self.missing_class())
            .or_else(|| self.misplaced_field(limit))
            .or_else(|| self.other_call_before(limit).filter(|_| !is_whole))
            .or_else(|| out_of_line.map(|read| self.out_of_line(read)))
            .or_else(|| self.exception())
            .or_else(|| self.left_unread())
            .or_else(|| self.changed_field())
    }

    fn is_written(&self, read: &Step) -> bool {
        self.writer.at(read.offset).is_some_and(|written| written.gives(read))
    }

    fn at(&self, offset: usize, fault: FieldFault) -> Parting {
        let call = |trace: &Trace| trace.call_at(offset).or(trace.steps.last()).map(|step| step.call.clone());
        let (wrote, read) = (call(self.writer), call(self.reader));
        let of_field = wrote.as_ref().and_then(|call| self.writer.field(call.field.as_deref()?));
        let class =
            of_field.map(|field| &field.class).or(wrote.as_ref().or(read.as_ref()).map(|call| &call.class));
        let taken = self.reader.thrown.is_none().then_some((self.reader.length, self.bytes.len()));
        let misreading = Misreading { fault, class: class.cloned().unwrap_or_default(), wrote, read, taken };
        Parting { offset: self.writer.call_at(offset).map_or(offset, |step| step.offset), misreading }
    }

    pub fn at_field(&self, field: &Field, fault: FieldFault) -> Parting {
        // Of a list, the first call is often only the count.
        let mut parting = self.at(start(field), fault);
        parting.misreading.class.clone_from(&field.class);
        parting.misreading.wrote.iter_mut().for_each(|call| call.field = Some(field.path.clone()));
        parting
    }

    fn missing_class(&self) -> Option<Parting> {
        let thrown = self.reader.thrown.as_ref()?;
        let offset = self.reader.steps.last().map_or(0, |step| step.offset);
        let Some(class) = &thrown.lacks_creator else {
            return Some(self.at(offset, FieldFault::WrongLoader(thrown.unloaded.clone()?)));
        };
        let mut parting = self.at(offset, FieldFault::NoCreator);
        parting.misreading.class.clone_from(class);
        Some(parting)
    }

    /// The first field before `limit` that was read with another kind of call, or that arrived in another field.
    fn misplaced_field(&self, limit: usize) -> Option<Parting> {
        let mut wrong = self.wrong.clone();
        wrong.retain(|field| start(field) < limit);
        wrong.sort_by_key(|field| start(field));
        wrong.into_iter().find_map(|field| {
            let (written, read) = (self.writer.call_at(start(field))?, self.reader.call_at(start(field))?);
            let fault = match written.is_other_call_than(read) {
                true => FieldFault::OtherCall,
                false => FieldFault::Crossed(self.arrival(field)?.path.clone()),
            };
            Some(self.at_field(field, fault))
        })
    }

    /// The other field of the read object that holds the value of `sent`, and should not.
    pub fn arrival(&self, sent: &Field) -> Option<&'a Field> {
        self.reader.fields.iter().find(|got| {
            let own = self.writer.field(&got.path);
            // Many fields are blank by chance, and a boolean is only telling if another one went wrong too.
            let is_telling = match sent.value {
                Value::Bool(_) => self.wrong.iter().any(|wrong| wrong.path == got.path),
                _ => !is_blank(&sent.value) && own.is_none_or(|own| own.value != got.value),
            };
            got.path != sent.path && got.value == sent.value && is_telling
        })
    }

    /// Two calls may both begin with an int, so that the steps part only after the calls have.
    fn other_call_before(&self, limit: usize) -> Option<Parting> {
        let is_intact = |step: &Step| {
            let field = step.call.field.as_deref().and_then(|path| self.writer.field(path));
            field.is_some_and(|sent| self.reader.field(&sent.path).is_some_and(|got| got.value == sent.value))
        };
        let read = self.reader.steps.iter().filter(|read| read.offset <= limit).find(|read| {
            self.writer
                .at(read.offset)
                .is_some_and(|written| written.is_other_call_than(read) && !is_intact(written))
        })?;
        Some(self.at(read.offset, FieldFault::OtherCall))
    }

    fn out_of_line(&self, read: &Step) -> Parting {
        if let Some(parting) = self.inherited_creator(read.offset) {
            return parting;
        }
        let is_beyond = read.offset >= self.bytes.len();
        let mut parting =
            self.at(read.offset, if is_beyond { FieldFault::NotWritten } else { FieldFault::OtherCall });
        parting.misreading.read = Some(read.call.clone());
        parting
    }

    fn exception(&self) -> Option<Parting> {
        let thrown = self.reader.thrown.as_ref()?;
        // Parcel's own methods may throw before they have read anything.
        let last = self.reader.steps.last();
        let offset = last.map_or(0, |step| step.offset);
        Some(self.at(offset, FieldFault::Threw { at: thrown.location.clone(), text: thrown.text.clone() }))
    }

    fn left_unread(&self) -> Option<Parting> {
        let offset = Some(self.reader.length).filter(|length| *length < self.bytes.len())?;
        Some(self.inherited_creator(offset).unwrap_or_else(|| self.at(offset, FieldFault::NotRead)))
    }

    /// The bytes at `offset` were written by a class of which the reader ran nothing.
    fn inherited_creator(&self, offset: usize) -> Option<Parting> {
        let class = &self.writer.at(offset)?.call.class;
        let (_, base) = self.writer.inherited.iter().find(|(heir, _)| heir == class)?;
        let is_read = self.reader.fields.iter().any(|field| field.class == *class)
            || self.reader.steps.iter().any(|step| step.call.class == *class);
        let mut parting = self.at(offset, FieldFault::InheritedCreator(base.clone()));
        parting.misreading.class.clone_from(class);
        (!is_read).then_some(parting)
    }

    /// A field that was inverted or lost goes before one that the reader may have normalised on purpose.
    fn changed_field(&self) -> Option<Parting> {
        let got =
            |field: &Field| self.reader.field(&field.path).map(|got| got.value.clone()).unwrap_or_default();
        if let Some(field) = self.wrong.iter().find(|field| Some(&field.path) == self.writer.dropped.as_ref())
        {
            return Some(self.at_field(field, FieldFault::Dropped(got(field))));
        }
        let is_plain = |field: &Field| matches!(field.value, Value::Bool(_)) || is_blank(&got(field));
        let field = self.wrong.iter().min_by_key(|field| (!is_plain(field), start(field)))?;
        Some(self.at_field(field, FieldFault::OtherValue { sent: field.value.clone(), got: got(field) }))
    }

    /// `name` is the type's, and the finding is located in the writer's code or in the reader's.
    pub fn disagreement(
        &self,
        name: &str,
        ends: Ends,
        Parting { offset, misreading }: Parting,
    ) -> Disagreement {
        let thrown_at = if let FieldFault::Threw { at, .. } = &misreading.fault { at.clone() } else { None };
        let place = |call: &Option<ParcelCall>| call.as_ref().and_then(|call| call.location.clone());
        let (written_at, read_at) = (place(&misreading.wrote), thrown_at.or_else(|| place(&misreading.read)));
        let location = match (&ends, &misreading.fault) {
            (Ends::Versions { is_writer_old: false }, _)
            | (Ends::OneClass(_), FieldFault::InheritedCreator(_)) => written_at.or(read_at),
            (Ends::Versions { .. }, _) => read_at,
            _ => read_at.or(written_at),
        };
        let has_field = !matches!(misreading.fault, FieldFault::NotWritten | FieldFault::NoCreator);
        let field = misreading.wrote.as_ref().and_then(|call| call.field.clone());
        let field = field.filter(|path| has_field && !path.is_empty());
        let evidence = ClassEvidence::Misread { name: name.to_owned(), ends, misreading: misreading.into() };
        let finding = Finding::new(Rule::ParcelableMismatch, Evidence::Class(evidence)).at(offset);
        Disagreement {
            finding: Finding { field, location: location.map(Box::new), ..finding },
            written: self.bytes.to_vec(),
            written_back: None,
            listing: self.listing(offset),
        }
    }

    /// The writer's calls around `offset`, each beside the reader's call that starts at the same byte.
    fn listing(&self, offset: usize) -> Vec<String> {
        let calls: Vec<_> = self.writer.steps.chunk_by(|_, next| next.continues_call).collect();
        let index = calls.iter().position(|call| call[0].offset >= offset).unwrap_or(calls.len());
        let shown = |step: &Step| {
            let line = step.call.location.as_ref().map(|location| format!(":{}", location.line));
            format!("{}{}", step.call.method, line.unwrap_or_default())
        };
        let mut rows = vec![["", "field", "written by", "read by", "bytes"].map(str::to_owned).to_vec()];
        for (at, call) in calls.iter().enumerate().skip(index.saturating_sub(CONTEXT)).take(2 * CONTEXT + 1) {
            let (first, end) = (&call[0], call[call.len() - 1].end);
            let read = self.reader.steps.iter().find(|step| step.offset == first.offset);
            let bytes = self.bytes.get(first.offset..end.min(first.offset + MOST_BYTES)).unwrap_or_default();
            rows.push(vec![
                format!("{} {:4}", if at == index { '>' } else { ' ' }, first.offset),
                first.call.field.clone().unwrap_or_default(),
                shown(first),
                read.map(shown).unwrap_or_default(),
                spaced_hex(bytes) + if end > first.offset + MOST_BYTES { " …" } else { "" },
            ]);
        }
        if let Some(read) =
            self.reader.steps.iter().find(|step| step.offset == offset && index == calls.len())
        {
            rows.push(vec![
                format!("> {offset:4}"),
                String::new(),
                String::new(),
                shown(read),
                String::new(),
            ]);
        }
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let line = |row: &Vec<String>| {
            let cells = row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}", width(column)));
            cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
        };
        rows.iter().map(line).collect()
    }
}

fn start(field: &Field) -> usize {
    field.offsets.iter().flatten().next().copied().unwrap_or(0)
}

/// Whether a value is what a field holds before anything is assigned to it, or is empty.
pub fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) | Value::Int(0) | Value::Float(0) | Value::Double(0) => true,
        Value::Text(text) => text.is_empty(),
        Value::List(items) => items.is_empty(),
        _ => false,
    }
}
