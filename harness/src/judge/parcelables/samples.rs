//! Where the values of a hand-written parcelable come from.

use super::layout::{Layout, Piece, WORD};
use super::{Clients, Sample};
use crate::base::error::Result;
use crate::idl::model::Scalar;
use crate::idl::value::Value;
use crate::rules::Reading;
use crate::stacks::{Handwritten, Stack};

/// So many words of a default are varied.
const MOST_WORDS: usize = 256;

/// The user's samples, else Java's by reflection, and each other stack's default. The inner error says why
/// there are none.
pub fn gather(clients: &mut Clients, given: &[Vec<Scalar>]) -> Result<Result<Vec<Sample>, Option<Reading>>> {
    let mut samples: Vec<_> =
        given.iter().map(|values| Sample { author: None, layout: Layout::of(values.clone()) }).collect();
    let mut why = None;
    let (reflecting, others): (Vec<_>, Vec<_>) = clients
        .by_stack
        .keys()
        .copied()
        .partition(|stack| stack.facts().handwritten == Handwritten::JavaClass);
    if let Some(&author) = reflecting.first().filter(|_| samples.is_empty()) {
        match clients.ask(author, "samples", Value::Null)? {
            Ok(result) => {
                why = result.get("why").and_then(Value::as_string).map(Reading::Failed);
                if let Some(Value::List(made)) = result.get("samples") {
                    samples.extend(made.iter().filter_map(|made| reflected(author, made)));
                }
            }
            Err(reading) => why = Some(reading),
        }
    }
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
            samples.push(Sample { author: Some(stack), layout: varied(clients, stack, &bytes)? });
        }
        defaults.push(Sample { author: Some(stack), layout: Layout::find(&bytes, &[]) });
    }
    samples.extend(defaults);
    Ok(if samples.is_empty() { Err(why) } else { Ok(samples) })
}

fn reflected(author: Stack, made: &Value) -> Option<Sample> {
    let Value::Parcelled(bytes) = made.get("value")? else { return None };
    let fields = made.get("fields").map(Value::entries).unwrap_or_default();
    Some(Sample { author: Some(author), layout: Layout::find(bytes, fields) })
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
