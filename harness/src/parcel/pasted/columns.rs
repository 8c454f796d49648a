//! Dumps whose rows are an offset, groups of digits and perhaps a text column: those of `xxd`, `hexdump`, `od`,
//! Wireshark, debuggers and the framework's `HexDump`.

use super::rows::{self, Gap, Row};
use super::{
    Pasted, hex_bytes, is_hex, is_recognised, quoted, reversed_groups, significant_bits, without_0x,
};
use crate::base::text::counted;

/// A line that may be a row.
struct Line<'a> {
    offset: &'a str,
    has_colon: bool,
    /// All that follows the offset.
    rest: &'a str,
}

/// How a dump prints each group of bytes.
#[derive(Clone, Copy)]
struct Layout {
    digits: usize,
    is_octal: bool,
}

/// The groups of one row, each with its bytes in the order of its digits.
#[derive(Default)]
struct Cells<'a> {
    printed: Vec<u8>,
    text: &'a str,
    /// Whether it ends in a part of a group, which was left out.
    is_cut: bool,
}

pub fn read(text: &str) -> Option<Result<Pasted, String>> {
    let mut lines = text.lines().filter_map(Line::new).skip_while(|line| line.rest.is_empty());
    let first = lines.next()?;
    let layout = Layout::of(&first)?;
    let second = lines.find(|line| line.offset.len() == first.offset.len());
    has_offsets(&first, second.as_ref(), layout).then(|| read_rows(text, &first, layout))
}

impl<'a> Line<'a> {
    fn new(line: &'a str) -> Option<Self> {
        let line = without_0x(line);
        let (offset, rest) =
            line.split_at(line.find(|each: char| !each.is_ascii_hexdigit()).unwrap_or(line.len()));
        // gdb names the symbol at an address.
        let symbol = rest.strip_prefix(" <").and_then(|symbol| symbol.find(">:"));
        let rest = symbol.map_or(rest, |end| &rest[end + 3..]);
        let (has_colon, rest) = rest.strip_prefix(':').map_or((false, rest), |rest| (true, rest));
        let is_row = (4..=16).contains(&offset.len()) && (rest.is_empty() || rest.starts_with([' ', '\t']));
        is_row.then_some(Self { offset, has_colon, rest })
    }

    /// `hexdump` and `od` print 7 digits, and only `od` counts in octal. It and `xxd` can be told to use decimal.
    fn radixes(&self, layout: Layout) -> &'static [u32] {
        match self.offset.len() {
            7 if layout.digits == 4 => &[16, 8, 10],
            7 => &[8, 16, 10],
            _ => &[16, 10],
        }
    }
}

/// Whether the first column is offsets. Plain hex can look the same, so something has to show that it is.
fn has_offsets(first: &Line, second: Option<&Line>, layout: Layout) -> bool {
    let Ok(cells) = layout.cells(first.rest) else { return first.has_colon };
    let length = cells.printed.len();
    let steps_by_length = |radix: &u32| {
        let [from, to] = [Some(first), second].map(|line| u64::from_str_radix(line?.offset, *radix).ok());
        from.zip(to).is_some_and(|(from, to)| to.checked_sub(from) == Some(length as u64))
    };
    let steps = first.radixes(layout).iter().any(steps_by_length);
    let is_zero = first.offset.bytes().all(|digit| digit == b'0');
    let has_text = cells.text.contains(|each: char| !each.is_ascii_hexdigit() && !" ,:".contains(each));
    // A status and one word, split by colons or wide spaces, are far likelier than a dump of less than two words.
    if second.is_none()
        && cells.text.is_empty()
        && length < 8
        && (first.offset.len() + 2 * length).is_multiple_of(8)
    {
        return false;
    }
    if first.offset.len() == layout.digits {
        // `0x00000000: ` is how `service call` begins a row.
        return (first.has_colon && (is_zero || steps)) || (is_zero && steps && length >= 16);
    }
    // A parcel is made of whole words, which a first group of 2 or 3 bytes would spoil.
    let spoils_words = !first.offset.len().is_multiple_of(8) && length.is_multiple_of(4);
    let is_set_apart = first.rest.starts_with("  ") || length == 16 || first.offset.len() == 7;
    first.has_colon || has_text || steps || (is_zero && (spoils_words || is_set_apart))
}

impl Layout {
    fn of(line: &Line) -> Option<Self> {
        let group = without_0x(line.rest.split_whitespace().next()?);
        let is_octal = !line.has_colon && matches!(group.len(), 3 | 6);
        (is_hex(group) && (is_octal || matches!(group.len(), 2 | 4 | 8 | 16 | 32)))
            .then_some(Self { digits: group.len(), is_octal })
    }

    fn width(self) -> usize {
        self.digits / if self.is_octal { 3 } else { 2 }
    }

    /// The last group of a dump may be shorter than the others.
    fn bytes(self, group: &str) -> Option<Vec<u8>> {
        if !self.is_octal {
            return hex_bytes(group).ok().filter(|_| group.len() <= self.digits);
        }
        let number = u16::from_str_radix(group, 8).ok().filter(|_| group.len() == self.digits)?;
        let bytes = number.to_be_bytes();
        (self.width() == 2 || bytes[0] == 0).then(|| bytes[2 - self.width()..].to_vec())
    }

    fn cells(self, mut rest: &str) -> Result<Cells<'_>, String> {
        let mut printed = Vec::new();
        loop {
            let text = rest.trim_start();
            let is_set_apart = rest.len() - text.len() >= 2;
            let group = text.split_whitespace().next().unwrap_or_default();
            let digits = without_0x(group);
            // A text column can consist of hex digits, so it is recognised by saying what the groups say.
            let is_text = (is_set_apart || digits.len() != self.digits)
                && printed.len() <= 256
                && self.orders(&printed).iter().any(|data| shows(text, data));
            if text.is_empty() || is_text || text.starts_with(['|', '>', '\'', '.']) {
                return Ok(Cells { printed, text, is_cut: false });
            }
            let is_last = group.len() == text.len();
            match self.bytes(digits).filter(|_| printed.len().is_multiple_of(self.width())) {
                _ if is_last && is_hex(digits) && digits.len() < self.digits && !self.is_octal => {
                    return Ok(Cells { printed, text: "", is_cut: true });
                }
                Some(bytes) => printed.extend(bytes),
                None if is_set_apart && digits.len() > self.digits => {
                    return Ok(Cells { printed, text, is_cut: false });
                }
                None => return Err(format!("{} is not a group of {} digits", quoted(group), self.digits)),
            }
            rest = &text[group.len()..];
        }
    }

    /// The bytes if the groups are bytes in order, and if they are little-endian numbers.
    fn orders(self, printed: &[u8]) -> [Vec<u8>; 2] {
        [printed.to_vec(), reversed_groups(printed, self.width())]
    }
}

/// Whether `text` is a text column for `data`. Spaces do not count, since tools add them and pasting drops them.
fn shows(text: &str, data: &[u8]) -> bool {
    let inside = |(open, close): (char, char)| text.strip_prefix(open)?.strip_suffix(close);
    let text = [('|', '|'), ('>', '<')].into_iter().find_map(inside).unwrap_or(text);
    let shown = data.iter().filter(|byte| **byte != b' ');
    let shown = shown.map(|byte| if byte.is_ascii_graphic() { char::from(*byte) } else { '.' });
    let text = text.chars().filter(|each| *each != ' ').map(|each| if each.is_ascii() { each } else { '.' });
    !data.is_empty() && text.eq(shown)
}

fn read_rows(text: &str, first: &Line, layout: Layout) -> Result<Pasted, String> {
    let (mut rows, mut texts, mut left_out) = (Vec::<Row>::new(), Vec::new(), Vec::new());
    let mut is_cut = false;
    for line in text.lines() {
        match (Line::new(line).filter(|line| line.offset.len() == first.offset.len()), rows.last_mut()) {
            (Some(Line { offset, rest, .. }), _) => {
                let cells =
                    layout.cells(rest).map_err(|why| format!("in the row at offset {offset}, {why}"))?;
                is_cut = cells.is_cut;
                texts.push(cells.text);
                rows.push(Row { offset: Some(offset), data: cells.printed, is_repeated: false });
            }
            (None, Some(last)) if line == "*" => (last.is_repeated, is_cut) = (true, true),
            (None, _) => left_out.push(line),
        }
    }
    let (are_numbers, doubt) = are_numbers(&rows, &texts, first, layout);
    if are_numbers {
        rows.iter_mut().for_each(|row| row.data = reversed_groups(&row.data, layout.width()));
    }
    let (radix, data, other) = joined(&rows, first.radixes(layout)).map_err(|gap| gap.to_string())?;

    let groups = match are_numbers {
        true => format!("little-endian {}-bit numbers", 8 * layout.width()),
        false => "bytes in order".to_owned(),
    };
    let base = if layout.is_octal { ", in octal" } else { "" };
    let form = format!("a column of {} offsets, then {groups}{base}{doubt}", radix_name(radix));
    let mut pasted = Pasted { is_cut, ..Pasted::of(data) }.read_as(form);
    if let Some((radix, length)) = other {
        pasted.notes.push(format!("would have {length} bytes if its offsets were {}", radix_name(radix)));
    }
    if first.offset.bytes().any(|digit| digit != b'0') {
        pasted
            .notes
            .push(format!("is taken to begin with its first row, though that is at {}", first.offset));
    }
    if let Some(line) = left_out.first() {
        let lines = counted(left_out.len(), "other line");
        pasted.notes.push(format!("was read without {lines}, starting with {}", quoted(line)));
    }
    Ok(pasted)
}

/// Whether each group is a little-endian number, and what to add if that is only a guess.
fn are_numbers(rows: &[Row], texts: &[&str], first: &Line, layout: Layout) -> (bool, &'static str) {
    if layout.width() == 1 {
        return (false, "");
    }
    let by_text = rows.iter().zip(texts).find_map(|(row, text)| {
        let [in_order, reversed] = layout.orders(&row.data).map(|data| shows(text, &data));
        (in_order != reversed).then_some(reversed)
    });
    match by_text {
        Some(are_numbers) => (are_numbers, ""),
        // `hexdump`, `od` and debuggers print numbers.
        None if !first.has_colon || first.rest.trim_start().starts_with("0x") => (true, ""),
        None if layout.width() == 2 => (false, ""),
        // `service call`, without its text column.
        None if texts.iter().all(|text| text.is_empty()) && layout.width() == 4 => {
            (true, ", as `service call` prints them")
        }
        // `xxd -e` and `xxd -g4` look alike.
        None => {
            let printed: Vec<_> = rows.iter().flat_map(|row| &row.data).copied().collect();
            let [in_order, reversed] =
                layout.orders(&printed).map(|data| (!is_recognised(&data), significant_bits(&data)));
            (
                reversed < in_order,
                ". The dump does not show its byte order, and this one gives likelier values",
            )
        }
    }
}

/// The first radix in which the offsets have no gap, the bytes, and any other radix that gives another length.
type Joined = (u32, Vec<u8>, Option<(u32, usize)>);

fn joined<'a>(rows: &[Row<'a>], radixes: &[u32]) -> Result<Joined, Gap<'a>> {
    let join = |radix: u32| {
        let start = rows.first().and_then(|row| u64::from_str_radix(row.offset?, radix).ok());
        rows::join(rows, radix, start.unwrap_or(0)).map(|data| (radix, data))
    };
    let mut whole = radixes.iter().filter_map(|radix| join(*radix).ok());
    if let Some((radix, data)) = whole.next() {
        let other =
            whole.map(|(radix, bytes)| (radix, bytes.len())).find(|(_, length)| *length != data.len());
        return Ok((radix, data, other));
    }
    // The gap is reported in the radix that explains most of the other rows.
    let wrong_steps = |radix: u32| {
        let at = |row: &Row| u64::from_str_radix(row.offset?, radix).ok();
        let step = |pair: &[Row]| at(&pair[1])?.checked_sub(at(&pair[0])?);
        rows.windows(2).filter(|pair| step(pair) != Some(pair[0].data.len() as u64)).count()
    };
    let likeliest = radixes.iter().copied().min_by_key(|radix| wrong_steps(*radix)).unwrap_or(16);
    join(likeliest).map(|(radix, data)| (radix, data, None))
}

fn radix_name(radix: u32) -> &'static str {
    match radix {
        8 => "octal",
        10 => "decimal",
        _ => "hex",
    }
}
