//! What `service call` prints, which is libbinder's `Parcel::print`.

use super::rows::{self, Row};
use super::{Pasted, hex_bytes, is_hex, quoted};

pub fn read(text: &str) -> Option<Result<Pasted, String>> {
    let is_opening = |at: &usize| !text[..*at].ends_with(|each: char| each.is_alphanumeric());
    let openings: Vec<_> = text.match_indices("Parcel(").map(|(at, _)| at).filter(is_opening).collect();
    let is_row = |line: &str| regex!(r"^(0x[0-9a-f]{8}:\s*)?([0-9a-fA-F]{2,8}\s+){1,4}'").is_match(line);
    Some(match openings[..] {
        [] if text.contains('\'') && text.lines().any(is_row) => words(text, false),
        [] => return None,
        [at] => match text[at + "Parcel(".len()..].trim_start() {
            printed if printed.starts_with("NULL") => Ok(Pasted::default()),
            printed if printed.starts_with("Error:") => status(printed),
            printed => words(printed, true),
        },
        _ => Err(format!("it holds {} parcels, and only one can be read at a time", openings.len())),
    })
}

/// `Error: 0xffffffb6 "Not a data message"`, which has 16 digits from a 64-bit process.
fn status(printed: &str) -> Result<Pasted, String> {
    let digits = printed.split_whitespace().nth(1).unwrap_or_default().trim_start_matches("0x");
    let status = u64::from_str_radix(digits, 16).map_err(|_| "its error code is not hex")?;
    Ok(Pasted { is_status: true, ..Pasted::of((status as u32).to_le_bytes().to_vec()) })
}

/// `printHexData` shows each word as a number, so its bytes are in reverse. `Parcel::print` then lists the objects.
fn words(text: &str, is_opened: bool) -> Result<Pasted, String> {
    let (dump, objects) = text.split_once("Object #").map_or((text, None), |(dump, rest)| (dump, Some(rest)));
    // A shell joins the rows into one line when their variable is not quoted.
    let dump = regex!(r"0x[0-9a-f]{8}:").replace_all(dump, "\n$0");
    let lines: Vec<_> = dump.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let last_offset = lines.iter().rposition(|line| offset(line).is_some());
    let (mut rows, mut is_closed, mut is_cut) = (Vec::new(), objects.is_some(), false);
    for (index, line) in lines.iter().enumerate() {
        let (offset, row) = offset(line).map_or((None, *line), |(offset, row)| (Some(offset), row));
        if offset.is_none() && last_offset.is_some_and(|last| index < last) {
            // The offsets show whether anything is missing here.
            continue;
        }
        let (digits, rest) = row.split_at(row.find(['\'', ')']).unwrap_or(row.len()));
        let mut words: Vec<_> = digits.trim_end_matches(['.', ' ']).split_whitespace().collect();
        if index + 1 == lines.len() && rest.is_empty() {
            // What is left of a number is its high bytes, whose place is not known.
            is_cut = words.pop_if(|word| word.len() < 8 || word.starts_with("0x")).is_some();
        }
        if offset.is_none() && !rows.is_empty() && words.first().is_some_and(|word| !is_hex(word)) {
            break;
        }
        let mut data = Vec::new();
        for word in words {
            let bytes = hex_bytes(word)?;
            if bytes.len() > 4 {
                return Err(format!("{} is not one word of `service call`", quoted(word)));
            }
            data.extend(bytes.iter().rev());
        }
        rows.push(Row { offset, data, is_repeated: false });
        if last_offset.is_none_or(|last| index >= last) && (rest.starts_with(')') || rest.contains("')")) {
            is_closed = true;
            break;
        }
    }
    let data = rows::join(&rows, 16, 0).map_err(|gap| gap.to_string())?;
    Ok(Pasted { is_cut: !is_closed && (is_opened || is_cut), ..Pasted::of(data) })
}

fn offset(line: &str) -> Option<(&str, &str)> {
    line.strip_prefix("0x")?.split_once(':').filter(|(offset, _)| offset.len() == 8 && is_hex(offset))
}
