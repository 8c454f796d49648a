//! Where the values of a hand-written parcelable come from.

use std::collections::BTreeMap;

use super::Clients;
use super::layout::{Layout, Piece, WORD};
use super::trace::{Trace, items, text};
use crate::base::error::Result;
use crate::idl::model::Scalar;
use crate::idl::value::Value;
use crate::rules::{ClassEvidence, Evidence, Finding, Reading, Rule};
use crate::stacks::{Handwritten, Stack};

/// So many words of a default are varied.
pub const MOST_WORDS: usize = 256;

pub struct Sample {
    /// `None` for one from the configuration.
    pub author: Option<Stack>,
    pub layout: Layout,
    /// The calls and fields of the Java object that it was written from.
    pub trace: Option<Trace>,
    /// Whether only its author is to read it, and no call is to carry it.
    pub is_probe: bool,
}

#[derive(Default)]
pub struct Gathered {
    pub samples: Vec<Sample>,
    /// Why a sample could not be made.
    pub why: Option<Reading>,
    pub notes: Vec<Finding>,
    /// The Java stacks that could write none, and why.
    pub without_sample: BTreeMap<Stack, Reading>,
}

impl Sample {
    fn new(author: Option<Stack>, layout: Layout) -> Self {
        Self { author, layout, trace: None, is_probe: false }
    }
}

/// The user's samples, else Java's by reflection, and each other stack's default.
pub fn gather(clients: &mut Clients, given: &[Vec<Scalar>]) -> Result<Gathered> {
    let (reflecting, others): (Vec<_>, Vec<_>) = clients
        .by_stack
        .keys()
        .copied()
        .partition(|stack| stack.facts().handwritten == Handwritten::JavaClass);
    let Gathered { mut samples, mut why, mut notes, mut without_sample } = Gathered::default();
    // The classes of each release write their own, since the framework's part of a layout changes.
    for author in reflecting.into_iter().filter(|_| given.is_empty()) {
        let own = of_class(clients, author, &[])?;
        without_sample.extend(own.why.clone().filter(|_| own.samples.is_empty()).map(|why| (author, why)));
        why = why.or(own.why);
        notes.extend(own.notes);
        samples.extend(own.samples);
    }
    samples.extend(given.iter().map(|values| Sample::new(None, Layout::of(values.clone()))));
    let needs_variety = samples.is_empty();
    let mut defaults = Vec::new();
    // Java's own default has nulls, which the other stacks need not take.
    for stack in others {
        // A default that cannot be written, such as one without its binder, is no sample.
        let bytes = match clients.ask(stack, "default", Value::Null)? {
            Ok(Value::Parcelled(bytes)) => bytes,
            Ok(other) => {
                let unwritable = || format!("a default-constructed one cannot be written on {stack}");
                why = Some(Reading::Failed(other.as_string().unwrap_or_else(unwritable)));
                continue;
            }
            Err(_) => continue,
        };
        if needs_variety {
            samples.push(Sample::new(Some(stack), varied(clients, stack, &bytes)?));
        }
        defaults.push(Sample::new(Some(stack), Layout::find(&bytes, &[])));
    }
    samples.extend(defaults);
    Ok(Gathered { samples, why, notes, without_sample })
}

/// The samples that a Java class writes: of the objects that it reads from `given`, or else of made-up ones.
pub fn of_class(clients: &mut Clients, author: Stack, given: &[Vec<Scalar>]) -> Result<Gathered> {
    let given = given.iter().map(|values| Value::Parcelled(Layout::of(values.clone()).bytes()));
    let result = match clients.ask(author, "samples", Value::List(given.collect()))? {
        Ok(result) => result,
        Err(reading) => return Ok(Gathered { why: Some(reading), ..Gathered::default() }),
    };
    let sample = |made: &Value| {
        let Value::Parcelled(bytes) = made.get("value")? else { return None };
        let fields = made.get("fields").map(Value::entries).unwrap_or_default();
        Some(Sample {
            trace: clients.trace(author, made),
            is_probe: made.get("probe") == Some(&Value::Bool(true)),
            ..Sample::new(Some(author), Layout::find(bytes, fields))
        })
    };
    let samples: Vec<_> = items(&result, "samples").iter().filter_map(sample).collect();
    let notes = not_parcelled(items(&result, "unwritten"), &samples);
    Ok(Gathered {
        samples,
        why: result.get("why").and_then(Value::as_string).map(Reading::Failed),
        notes,
        ..Gathered::default()
    })
}

/// One note for each class that has such fields, at the first line of its writer.
fn not_parcelled(unwritten: &[Value], samples: &[Sample]) -> Vec<Finding> {
    let mut by_class = BTreeMap::<_, Vec<String>>::new();
    for field in unwritten {
        let (names, path) = (by_class.entry(text(field, "class")).or_default(), text(field, "path"));
        let name = path.rsplit('.').next().unwrap_or_default().to_owned();
        names.extend((!names.contains(&name)).then_some(name));
    }
    let note = |(class, fields): (String, Vec<String>)| {
        let mut steps = samples.iter().flat_map(|sample| &sample.trace).flat_map(|trace| &trace.steps);
        let location =
            steps.find(|step| step.call.class == class).and_then(|step| step.call.location.clone());
        let (field, evidence) = (fields.first().cloned(), ClassEvidence::NotParcelled { class, fields });
        let finding = Finding::new(Rule::FieldNotParcelled, Evidence::Class(evidence));
        Finding { field, location: location.map(Box::new), ..finding }
    };
    by_class.into_iter().map(note).collect()
}

/// A default is mostly zeros, which read the same in any order. So this tries a text or a number in place of each
/// empty value, and keeps those that the stack's own code takes.
fn varied(clients: &mut Clients, stack: Stack, default: &[u8]) -> Result<Layout> {
    let mut layout = Layout::find(default, &[]);
    let mut index = 0;
    while index < layout.pieces.len().min(MOST_WORDS) {
        let (text, number) = (format!("grüße {index} 🌍"), 1000 + index as i32);
        let (zero, null) = ([0; WORD].as_slice(), [0xff; WORD].as_slice());
        let guesses = [
            (vec![zero, zero], Scalar::String(text.clone())),
            (vec![zero, zero], Scalar::String8(text.clone())),
            (vec![null], Scalar::String(text.clone())),
            (vec![zero], Scalar::Bytes(text.clone().into())),
            (vec![zero], Scalar::CString(text)),
            (vec![zero], Scalar::Int(number)),
            (vec![zero], Scalar::Bool(true)),
        ];
        for (empty, value) in guesses {
            let words = layout.pieces.iter().skip(index).take(empty.len());
            if !words.map(|piece| piece.value.bytes()).eq(empty.iter().copied()) {
                continue;
            }
            let mut guess = layout.clone();
            guess.pieces.splice(index..index + empty.len(), [Piece { field: None, value }]);
            match clients.reparcel(stack, &guess.bytes())? {
                Reading::Same => layout = guess,
                Reading::Fatal(_) => return Ok(layout),
                _ => continue,
            }
            break;
        }
        index += 1;
    }
    Ok(layout)
}
