//! Explains a mismatch by experiment: makes each classic mistake in the sample, until the reader takes it.

use std::mem::discriminant;

use super::layout::{Layout, Piece};
use super::{Clients, Disagreement, cpus};
use crate::base::error::Result;
use crate::idl::model::{Decl, Scalar};
use crate::parcel::dump::spaced_hex;
use crate::rules::{Evidence, Finding, LayoutCause, Reading, Rule};
use crate::stacks::Stack;

const MOST_EXPERIMENTS: usize = 2000;
/// Each crash costs a new world.
const MOST_CRASHES: usize = 3;
/// Pieces shown on each side of the one at fault.
const CONTEXT: usize = 6;

pub struct Cause {
    /// The first piece that the two stacks see differently.
    index: usize,
    kind: LayoutCause,
}

type Experiment = (Vec<Piece>, Cause);

pub fn find(clients: &mut Clients, reader: Stack, layout: &Layout) -> Result<Option<Cause>> {
    let experiments =
        in_other_encodings(layout).chain(dropped(layout)).chain(added(layout)).chain(reordered(layout));
    let mut crashes = 0;
    for (pieces, cause) in experiments.take(MOST_EXPERIMENTS) {
        match clients.reparcel(reader, &Layout { pieces, ..Layout::default() }.bytes())? {
            Reading::Same => return Ok(Some(cause)),
            Reading::Fatal(_) if crashes + 1 == MOST_CRASHES => break,
            Reading::Fatal(_) => crashes += 1,
            _ => {}
        }
    }
    Ok(None)
}

fn changed(
    layout: &Layout,
    index: usize,
    kind: LayoutCause,
    change: impl FnOnce(&mut Vec<Piece>),
) -> Experiment {
    let mut pieces = layout.pieces.clone();
    change(&mut pieces);
    (pieces, Cause { index, kind })
}

/// One value in another width or encoding, and then all values of its kind.
fn in_other_encodings(layout: &Layout) -> impl Iterator<Item = Experiment> {
    let each = layout.pieces.iter().enumerate().flat_map(|(index, piece)| {
        let others = piece.value.encodings().into_iter().filter(|other| *other != piece.value);
        others.map(move |other| (index, &piece.value, other))
    });
    let each: Vec<_> = each.collect();
    [false, true].into_iter().flat_map(move |all_alike| {
        each.clone().into_iter().map(move |(index, value, other)| {
            let cause = LayoutCause::Encoding {
                value: layout.name(index),
                written: value.kind(),
                read: other.kind(),
            };
            changed(layout, index, cause, |pieces| {
                let alike = pieces[index..]
                    .iter_mut()
                    .filter(|piece| discriminant(&piece.value) == discriminant(value));
                for piece in alike.take(if all_alike { usize::MAX } else { 1 }) {
                    let mut forms = piece.value.encodings().into_iter();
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
        let cause = match is_marker(&index) {
            true => LayoutCause::MarkerNotRead { before: layout.name(index + 1) },
            false => LayoutCause::FieldNotRead(layout.name(index)),
        };
        changed(layout, index, cause, |pieces| drop(pieces.remove(index)))
    })
}

/// Inserts a value. A field would take any number, but a null marker is written back as 1.
fn added(layout: &Layout) -> impl Iterator<Item = Experiment> {
    let known = layout.unwritten.iter().flat_map(|piece| {
        piece.value.encodings().into_iter().map(|value| Piece { field: piece.field.clone(), value })
    });
    let guessed =
        [Scalar::Int(1234), Scalar::Long(1 << 40 | 1234), Scalar::String("text".into()), Scalar::Bool(true)];
    known.chain(guessed.map(|value| Piece { field: None, value })).flat_map(move |piece| {
        (0..=layout.pieces.len()).rev().map(move |index| {
            let (before, read) = (layout.name(index), piece.value.kind());
            let cause = match (&piece.field, &piece.value) {
                (None, Scalar::Bool(_)) => LayoutCause::MarkerNotWritten { before },
                (field, _) => LayoutCause::FieldNotWritten { field: field.clone(), read, before },
            };
            changed(layout, index, cause, |pieces| pieces.insert(index, piece.clone()))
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
            let cause = LayoutCause::Order { early: layout.name(first), late: layout.name(last) };
            changed(layout, first, cause, |pieces| change(&mut pieces[first..=last]))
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
) -> Disagreement {
    let written = layout.bytes();
    let (offset, written_back) = match reading {
        Reading::Differs { read, written_back, .. } => {
            let alike = written.iter().zip(written_back).take_while(|(ours, theirs)| ours == theirs).count();
            (alike.min(*read), Some(written_back.clone()))
        }
        _ => (0, None),
    };
    // An experiment may cure a difference between CPUs by chance.
    let of_cpus = writer.and_then(|writer| cpus::cause(writer, reader, layout, reading));
    let of_cpus = of_cpus.map(|kind| Cause { index: layout.index_at(offset), kind });
    let cause = of_cpus.as_ref().or(cause);
    let widths = writer.and_then(|writer| cpus::note_on_widths(writer, reader));
    let widths = widths.filter(|_| !matches!(cause, Some(Cause { kind: LayoutCause::CharSign { .. }, .. })));
    let index = cause.map_or(layout.index_at(offset), |cause| cause.index);
    let offset = cause.map_or(offset, |_| layout.offset(index));
    let (name, cause, reading) = (decl.name.clone(), cause.map(|cause| cause.kind.clone()), reading.clone());
    let evidence = Evidence::Reparcelled { name, writer, reader, cause, reading };
    let field = layout.pieces.get(index).and_then(|piece| piece.field.clone());

    let shown = layout.pieces.iter().enumerate().skip(index.saturating_sub(CONTEXT)).take(2 * CONTEXT + 1);
    let writer = writer.map_or("the configured sample", Stack::name);
    let mut listing = vec![format!("{} as {writer} writes it", decl.simple_name())];
    listing.extend(shown.map(|(at, piece)| {
        let (mark, name) = (if at == index { '>' } else { ' ' }, piece.field.as_deref().unwrap_or_default());
        format!("{mark} {:4}  {name:12}  {}", layout.offset(at), spaced_hex(&piece.value.bytes()))
    }));
    Disagreement {
        finding: Finding {
            field,
            ..Finding::new(Rule::ParcelableMismatch, evidence).at(offset).noting(widths)
        },
        written,
        written_back,
        listing,
    }
}
