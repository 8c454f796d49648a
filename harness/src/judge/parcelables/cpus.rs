//! Finds where the same code of a hand-written parcelable behaves differently on two CPUs.

use std::collections::BTreeSet;

use super::layout::{Layout, Piece, WORD};
use super::samples::{MOST_WORDS, Sample};
use super::{Agreement, Clients, causes};
use crate::base::error::Result;
use crate::idl::model::Scalar;
use crate::platform::cpu::Cpu;
use crate::rules::{LayoutCause, Note, Reading};
use crate::stacks::Stack;

/// A number that fits any integer. A word that cannot take it is a length, a flag or the like, and is left alone.
const SMALL: i32 = 100;
/// The byte 0xfb, as a signed and as an unsigned `char` has it.
const TELLING: [i32; 2] = [-5, 0xfb];

fn is_same_code_on_two_cpus(one: Stack, other: Stack) -> bool {
    let (one, other) = (one.facts(), other.facts());
    one.cpu != other.cpu && one.handwritten == other.handwritten && one.release.api == other.release.api
}

/// Samples seldom have a number that tells a signed `char` from an unsigned one, so this puts one in each word.
///
/// Such a value need not be valid. It counts against a stack only if the same code takes it on another CPU.
pub fn probe(clients: &mut Clients, samples: &[Sample], agreement: &mut Agreement) -> Result<()> {
    let all = Vec::from_iter(clients.by_stack.keys().copied());
    let has_twin =
        |stack: Stack, among: &[Stack]| among.iter().any(|it| is_same_code_on_two_cpus(*it, stack));
    let twins = Vec::from_iter(all.iter().copied().filter(|stack| has_twin(*stack, &all)));
    let Some(&first) = twins.first().filter(|_| clients.decl.is_hand_written()) else { return Ok(()) };
    let mut lengths = BTreeSet::new();
    let layouts = samples.iter().filter(|sample| !sample.is_probe).map(|sample| &sample.layout);
    let layouts = layouts.filter(|layout| lengths.insert(layout.bytes().len()));
    let words = layouts.flat_map(|layout| integers(layout).map(move |place| (layout, place)));
    for (layout, (index, at)) in words.take(MOST_WORDS) {
        match clients.reparcel(first, &with_word(layout, index, at, SMALL).bytes())? {
            Reading::Same => {}
            // Each crash costs a new world.
            Reading::Fatal(_) => break,
            _ => continue,
        }
        for changed in TELLING.map(|number| with_word(layout, index, at, number)) {
            let (mut taking, mut others) = (Vec::new(), Vec::new());
            for &stack in &twins {
                match clients.reparcel(stack, &changed.bytes())? {
                    Reading::Same => taking.push(stack),
                    Reading::Fatal(_) if taking.is_empty() => return Ok(()),
                    reading => others.push((stack, reading)),
                }
            }
            others.retain(|(stack, _)| has_twin(*stack, &taking));
            for &stack in all.iter().filter(|stack| !others.is_empty() && !twins.contains(stack)) {
                taking.extend(
                    matches!(clients.reparcel(stack, &changed.bytes())?, Reading::Same).then_some(stack),
                );
            }
            for (reader, reading) in others {
                for &writer in &taking {
                    let found =
                        || causes::describe(clients.decl, Some(writer), reader, &changed, &reading, None);
                    agreement.pairs.entry((writer, reader)).or_default().get_or_insert_with(found);
                }
            }
        }
    }
    Ok(())
}

/// Each word that may be an integer or half of one: the index of its piece, and its offset in that.
fn integers(layout: &Layout) -> impl Iterator<Item = (usize, usize)> {
    let may_be = |piece: &Piece| {
        matches!(piece.value, Scalar::Bool(_) | Scalar::Int(_) | Scalar::Long(_) | Scalar::Unknown(_))
    };
    let pieces = layout.pieces.iter().enumerate().filter(move |(_, piece)| may_be(piece));
    pieces.flat_map(|(index, piece)| (0..piece.value.bytes().len()).step_by(WORD).map(move |at| (index, at)))
}

fn with_word(layout: &Layout, index: usize, at: usize, number: i32) -> Layout {
    let (mut changed, mut bytes) = (layout.clone(), layout.pieces[index].value.bytes());
    bytes[at..at + WORD].copy_from_slice(&number.to_le_bytes());
    changed.pieces[index].value = Scalar::Unknown(bytes);
    changed
}

/// The cause, if the first word that came back changed shows a type of C that differs between the two CPUs.
pub fn cause(writer: Stack, reader: Stack, layout: &Layout, reading: &Reading) -> Option<LayoutCause> {
    let Reading::Differs { written_back, .. } = reading else { return None };
    let words =
        |bytes: &[u8]| Vec::from_iter(bytes.as_chunks::<WORD>().0.iter().map(|it| i32::from_le_bytes(*it)));
    let (sent, back) = (words(&layout.bytes()), words(written_back));
    let place = sent.iter().zip(&back).position(|(written, read)| written != read)?;
    let (written, read) = (sent[place], back[place]);
    let name = |place: usize| layout.name(layout.index_at(place * WORD));
    let is_extended = |signed: i32, unsigned: i32| (-128..0).contains(&signed) && unsigned == signed + 256;
    match (writer.facts().cpu, reader.facts().cpu) {
        (one, other) if one == other => None,
        (_, Cpu::Arm64) if is_extended(written, read) => {
            Some(LayoutCause::CharSign { value: name(place), written, read })
        }
        (Cpu::Arm64, _) if is_extended(read, written) => {
            Some(LayoutCause::CharSign { value: name(place), written, read })
        }
        (_, Cpu::X86)
            if is_same_code_on_two_cpus(writer, reader) && sent.len() == back.len() && place > 0 =>
        {
            [0, -1].contains(&read).then(|| LayoutCause::HighHalfLost(name(place - 1)))
        }
        _ => None,
    }
}

/// What to look for when code disagrees with itself between a 32-bit and a 64-bit CPU.
pub fn note_on_widths(writer: Stack, reader: Stack) -> Option<Note> {
    let differ = writer.facts().cpu.pointer_size() != reader.facts().cpu.pointer_size();
    (differ && is_same_code_on_two_cpus(writer, reader)).then_some(Note::WidthsDiffer)
}
