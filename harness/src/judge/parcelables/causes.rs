//! Explains a mismatch by experiment: makes each classic mistake in the sample, until the reader takes it.

use std::mem::discriminant;

use super::layout::{Layout, Piece};
use super::{Mismatch, Panel, Reading};
use crate::base::error::Result;
use crate::idl::model::{Decl, Scalar};
use crate::parcel::dump::spaced_hex;
use crate::project::config;
use crate::rules::{Finding, PARCELABLE_MISMATCH};
use crate::stacks::Stack;

const MOST_EXPERIMENTS: usize = 2000;
/// Each costs a new world.
const MOST_CRASHES: usize = 3;
/// Pieces shown on each side of the one at fault.
const CONTEXT: usize = 6;

pub struct Cause {
    /// The first piece that the two stacks see differently.
    index: usize,
    /// With `WRITER` and `READER` for the stacks.
    words: String,
}

type Experiment = (Vec<Piece>, Cause);

pub fn find(panel: &mut Panel, reader: Stack, layout: &Layout) -> Result<Option<Cause>> {
    let experiments = respelt(layout).chain(dropped(layout)).chain(added(layout)).chain(reordered(layout));
    let mut crashes = 0;
    for (pieces, cause) in experiments.take(MOST_EXPERIMENTS) {
        match panel.reparcel(reader, &Layout { pieces, ..Layout::default() }.bytes())? {
            Reading::Faithful => return Ok(Some(cause)),
            Reading::Fatal(_) if crashes + 1 == MOST_CRASHES => break,
            Reading::Fatal(_) => crashes += 1,
            _ => {}
        }
    }
    Ok(None)
}

fn changed(layout: &Layout, index: usize, words: String, change: impl FnOnce(&mut Vec<Piece>)) -> Experiment {
    let mut pieces = layout.pieces.clone();
    change(&mut pieces);
    (pieces, Cause { index, words })
}

/// One value in another width or encoding, and then all values of its kind.
fn respelt(layout: &Layout) -> impl Iterator<Item = Experiment> {
    let each = layout.pieces.iter().enumerate().flat_map(|(index, piece)| {
        let others = piece.value.spellings().into_iter().filter(|other| *other != piece.value);
        others.map(move |other| (index, &piece.value, other))
    });
    let each: Vec<_> = each.collect();
    [false, true].into_iter().flat_map(move |all_alike| {
        each.clone().into_iter().map(move |(index, value, other)| {
            let words = format!(
                "WRITER writes {} as {}, and READER reads {}",
                layout.name(index),
                value.kind(),
                other.kind()
            );
            changed(layout, index, words, |pieces| {
                let alike = pieces[index..]
                    .iter_mut()
                    .filter(|piece| discriminant(&piece.value) == discriminant(value));
                for piece in alike.take(if all_alike { usize::MAX } else { 1 }) {
                    let mut forms = piece.value.spellings().into_iter();
                    piece.value = forms
                        .find(|form| discriminant(form) == discriminant(&other))
                        .unwrap_or(other.clone());
                }
            })
        })
    })
}

/// Markers first, and then fields from the last, which is the one most often forgotten.
fn dropped(layout: &Layout) -> impl Iterator<Item = Experiment> {
    let is_marker = |index: &usize| {
        layout.pieces[*index].field.is_none()
            && layout.pieces[*index].value.bytes() == Scalar::Bool(true).bytes()
    };
    let (markers, fields): (Vec<_>, Vec<_>) = (0..layout.pieces.len()).rev().partition(is_marker);
    markers.into_iter().chain(fields).map(move |index| {
        let words = match is_marker(&index) {
            true => format!(
                "WRITER writes a null marker or a boolean before {}, and READER reads none",
                layout.name(index + 1)
            ),
            false => {
                format!("READER lacks a field: it does not read {}, which WRITER writes", layout.name(index))
            }
        };
        changed(layout, index, words, |pieces| drop(pieces.remove(index)))
    })
}

/// A field takes any number, but a marker is written back as 1.
fn added(layout: &Layout) -> impl Iterator<Item = Experiment> {
    let known = layout.unwritten.iter().flat_map(|piece| {
        piece.value.spellings().into_iter().map(|value| Piece { field: piece.field.clone(), value })
    });
    let guessed =
        [Scalar::Int(1234), Scalar::Long(1 << 40 | 1234), Scalar::String("text".into()), Scalar::Bool(true)];
    known.chain(guessed.map(|value| Piece { field: None, value })).flat_map(move |piece| {
        (0..=layout.pieces.len()).rev().map(move |index| {
            let (before, kind) = (layout.name(index), piece.value.kind());
            let words = match (&piece.field, &piece.value) {
                (Some(field), _) => format!("WRITER lacks a field: it does not write `{field}`, and READER reads {kind} before {before}"),
                (_, Scalar::Bool(_)) => format!("READER reads a null marker or a boolean before {before}, and WRITER writes none"),
                _ => format!("WRITER lacks a field: READER reads {kind} before {before}"),
            };
            changed(layout, index, words, |pieces| pieces.insert(index, piece.clone()))
        })
    })
}

fn reordered(layout: &Layout) -> impl Iterator<Item = Experiment> {
    let count = layout.pieces.len();
    let pairs = (1..count)
        .flat_map(move |distance| (0..count - distance).map(move |first| (first, first + distance)));
    let changes: [fn(&mut [Piece]); 4] = [
        |span| span.rotate_right(1),
        |span| span.rotate_left(1),
        |span| span.swap(0, span.len() - 1),
        |span| span.reverse(),
    ];
    pairs.flat_map(move |(first, last)| {
        changes.into_iter().take(if last == first + 1 { 1 } else { changes.len() }).map(move |change| {
            let (early, late) = (layout.name(first), layout.name(last));
            let words = format!("the fields are in another order: WRITER writes {early} before {late}, and READER reads it after");
            changed(layout, first, words, |pieces| change(&mut pieces[first..=last]))
        })
    })
}

/// `writer` is `None` for a sample from the configuration.
pub fn describe(
    decl: &Decl,
    writer: Option<Stack>,
    reader: Stack,
    layout: &Layout,
    reading: &Reading,
    cause: Option<&Cause>,
) -> Mismatch {
    let written = layout.bytes();
    let writer = writer.map_or(format!("the sample in {}", config::FILE_NAME), |stack| stack.to_string());
    let (symptom, offset, written_back) = match reading {
        Reading::Unfaithful { read, written_back } => {
            let alike = written.iter().zip(written_back).take_while(|(ours, theirs)| ours == theirs).count();
            let symptom = match *read < written.len() {
                true => format!("{reader} reads only {read} of its {} bytes", written.len()),
                false => format!("{reader} writes other bytes back"),
            };
            (symptom, alike.min(*read), Some(written_back.clone()))
        }
        Reading::Failed(why) | Reading::Fatal(why) => {
            (format!("{reader} cannot read it and write it back: {why}"), 0, None)
        }
        Reading::Faithful => unreachable!("a faithful reading is no mismatch"),
    };
    let index = cause.map_or(layout.index_at(offset), |cause| cause.index);
    let offset = cause.map_or(offset, |_| layout.offset(index));
    let cause =
        cause.map(|cause| cause.words.replace("WRITER", &writer).replace("READER", reader.name()) + "; ");
    let message = format!(
        "{} from {writer} to {reader}, at offset {offset}: {}{symptom}",
        decl.name,
        cause.unwrap_or_default()
    );
    let field = layout.pieces.get(index).and_then(|piece| piece.field.clone());

    let shown = layout.pieces.iter().enumerate().skip(index.saturating_sub(CONTEXT)).take(2 * CONTEXT + 1);
    let mut listing = vec![format!("{} as {writer} writes it", decl.simple_name())];
    listing.extend(shown.map(|(at, piece)| {
        let (mark, name) = (if at == index { '>' } else { ' ' }, piece.field.as_deref().unwrap_or_default());
        format!("{mark} {:4}  {name:12}  {}", layout.offset(at), spaced_hex(&piece.value.bytes()))
    }));
    Mismatch {
        finding: Finding { field, ..Finding::new(PARCELABLE_MISMATCH, message).at(offset) },
        written,
        written_back,
        listing,
    }
}
