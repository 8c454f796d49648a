//! Parcels as lines of plain text: offset, bytes, field and meaning.

use std::ops::Range;

use super::{Decoded, Label, Parcel, differences};

const ROW_BYTES: usize = 16;
const SIDE_BYTES: usize = 8;
/// How many equal labels stay in view on each side of a difference.
const CONTEXT: usize = 3;
const MAX_MARKED: usize = 8;

/// Every byte, 16 to a row, with a label's long middle folded. Rows that a finding points at start with `>`.
pub fn listing(parcel: &Parcel, decoded: &Decoded) -> Vec<String> {
    marked_listing(
        parcel,
        decoded,
        &Vec::from_iter(decoded.findings.iter().filter_map(|finding| finding.offset)),
    )
}

/// As [`listing`], with the rows of `offsets` marked instead.
pub fn marked_listing(parcel: &Parcel, decoded: &Decoded, offsets: &[usize]) -> Vec<String> {
    rows(parcel, decoded, offsets, false)
}

/// The same on every run, for snapshots: masked bytes are `??`, and nothing is folded.
pub fn stable_listing(parcel: &Parcel, decoded: &Decoded) -> Vec<String> {
    rows(parcel, decoded, &[], true)
}

fn rows(parcel: &Parcel, decoded: &Decoded, marked: &[usize], is_stable: bool) -> Vec<String> {
    const MAX_ROWS: usize = 8;
    let title_width =
        decoded.labels.iter().map(|label| label.title().chars().count()).max().unwrap_or(0).min(40);
    let mut lines = Vec::new();
    for label in &decoded.labels {
        let is_blamed = marked.iter().any(|at| label.range.contains(at));
        let mask = label.mask.filter(|_| is_stable);
        let row_count = label.range.len().div_ceil(ROW_BYTES);
        for (row, start) in label.range.clone().step_by(ROW_BYTES).enumerate() {
            if !is_stable && row_count > MAX_ROWS && (MAX_ROWS - 2..row_count - 1).contains(&row) {
                if row == MAX_ROWS - 2 {
                    lines.push(format!("{:8}… {} more bytes", "", (row_count - 1 - row) * ROW_BYTES));
                }
                continue;
            }
            let mut bytes = spaced_hex(&parcel.data[start..label.range.end.min(start + ROW_BYTES)]);
            if mask.is_some() {
                bytes = bytes.replace(|digit| digit != ' ', "?");
            }
            let mark = if is_blamed && row == 0 { '>' } else { ' ' };
            let mut line = format!("{mark}{start:5}  {bytes:35}");
            if row == 0 {
                let shown = mask.map_or_else(|| label.shown.clone(), |mask| format!("masked: {mask}"));
                line += &format!("  {:title_width$}  {shown}", label.title());
            }
            lines.push(line.trim_end().to_owned());
        }
    }
    lines
}

/// One of two parcels that are shown together.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    /// Who wrote it.
    pub name: &'a str,
    pub parcel: &'a Parcel,
    pub decoded: &'a Decoded,
}

/// Two parcels with like fields on one row. Rows that differ start with `>`, and long equal runs are folded.
pub fn side_by_side(left: Side, right: Side) -> Vec<String> {
    let sides = [left, right];
    let found = differences((left.parcel, left.decoded), (right.parcel, right.decoded));
    let found = &found[..found.len().min(MAX_MARKED)];
    let pairs = align(left.decoded, right.decoded);
    let difference_in = |pair: &[Option<&Label>; 2]| {
        found.iter().find(|found| {
            [0, 1].iter().any(|side| pair[*side].is_some() && found.labels[*side] == pair[*side])
        })
    };
    let marked: Vec<_> = (0..pairs.len()).filter(|row| difference_in(&pairs[*row]).is_some()).collect();
    let is_near = |row: usize| marked.iter().any(|marked| marked.abs_diff(row) <= CONTEXT);

    let mut table = vec![(' ', ["field".to_owned(), left.name.to_owned(), right.name.to_owned()])];
    let all: Vec<_> = (0..pairs.len()).collect();
    for run in all.chunk_by(|row, next| is_near(*row) == is_near(*next)) {
        if !is_near(run[0]) && run.len() > 2 {
            let cells = [0, 1].map(|side| {
                let length: usize =
                    run.iter().filter_map(|row| pairs[*row][side]).map(|label| label.range.len()).sum();
                format!("{:7}… {length} bytes", "")
            });
            let [left, right] = cells;
            table.push((' ', ["…".to_owned(), left, right]));
            continue;
        }
        for pair in run.iter().map(|row| &pairs[*row]) {
            let difference = difference_in(pair);
            let [left, right] = [0, 1].map(|side| {
                let from = difference.map(|difference| difference.offsets[side]);
                pair[side].map(|label| cell(sides[side].parcel, label, from)).unwrap_or_default()
            });
            let title = pair[0].or(pair[1]).map(Label::title).unwrap_or_default();
            let is_marked = difference.is_some() || pair.contains(&None);
            table.push((if is_marked { '>' } else { ' ' }, [title, left, right]));
        }
    }
    let width =
        |column: usize| table.iter().map(|(_, cells)| cells[column].chars().count()).max().unwrap_or(0);
    let (title_width, left_width) = (width(0), width(1));
    let line = |(mark, [title, left, right]): &(char, [String; 3])| {
        format!("{mark} {title:title_width$}  {left:left_width$} | {right}").trim_end().to_owned()
    };
    table.iter().map(line).collect()
}

/// Pairs labels of the same field and part. One that the other parcel lacks nearby stands alone.
fn align<'a>(left: &'a Decoded, right: &'a Decoded) -> Vec<[Option<&'a Label>; 2]> {
    const LOOKAHEAD: usize = 64;
    let [left, right] = [left, right].map(|decoded| -> Vec<_> {
        decoded.order.iter().map(|position| &decoded.labels[*position]).collect()
    });
    let mut right = &right[..];
    let mut pairs = Vec::new();
    for label in left {
        let is_alike = |other: &&Label| (&other.field, other.part) == (&label.field, label.part);
        match right.iter().take(LOOKAHEAD).position(is_alike) {
            Some(skipped) => {
                pairs.extend(right[..skipped].iter().map(|other| [None, Some(*other)]));
                pairs.push([Some(label), Some(right[skipped])]);
                right = &right[skipped + 1..];
            }
            None => pairs.push([Some(label), None]),
        }
    }
    pairs.extend(right.iter().map(|other| [None, Some(*other)]));
    pairs
}

/// A label's offset, its first bytes or those `from` an offset inside it, and its meaning.
fn cell(parcel: &Parcel, label: &Label, from: Option<usize>) -> String {
    const MAX_SHOWN: usize = 24;
    let Range { start, end } = label.range;
    let from = from.filter(|from| label.range.contains(from)).unwrap_or(start);
    let more = if from + SIDE_BYTES < end { "…" } else { "" };
    let bytes = spaced_hex(&parcel.data[from..end.min(from + SIDE_BYTES)]) + more;
    let shown = if label.mask.is_some() { "(masked)" } else { &label.shown };
    let cut = if shown.chars().count() > MAX_SHOWN { "…" } else { "" };
    format!("{from:5}  {bytes:18} {shown:.MAX_SHOWN$}{cut}").trim_end().to_owned()
}

/// In words of four bytes.
pub fn spaced_hex(bytes: &[u8]) -> String {
    bytes.chunks(4).map(hex::encode).collect::<Vec<_>>().join(" ")
}
