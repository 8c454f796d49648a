//! Digits with no offsets and no brackets.

use base64::Engine;

use super::{
    Pasted, hex_bytes, is_recognised, literals, quoted, reversed_groups, significant_bits, without_0x,
};

pub fn read(text: &str) -> Result<Pasted, String> {
    let (label, text) = without_labels(text);
    let (text, is_cut) = text.strip_suffix("...").map_or((&*text, false), |text| (text, true));
    let mut pasted = hex(text, is_cut).or_else(|why| decimal(text).or_else(|| base64(text)).ok_or(why))?;
    pasted.notes.extend(label.map(|label| format!("was read without the label {}", quoted(label))));
    Ok(Pasted { is_cut, ..pasted })
}

/// The first label, and the text without any. A label is what a log line says before the bytes, such as `reply:`.
fn without_labels(text: &str) -> (Option<&str>, String) {
    let pattern = regex!(r"^(?:[^:=]*[g-wyzG-WYZ][^:=]*(?::|=\s*[0-9a-fA-F]))+");
    let mut first = None;
    let lines = text.lines().map(|line| {
        let found = line.contains([':', '=']).then(|| pattern.find(line)).flatten();
        // A mistyped digit does not make a label of the hex before a colon.
        let found = found.filter(|found| found.as_str().starts_with(|each: char| !each.is_ascii_digit()));
        let label =
            found.map_or("", |found| found.as_str().trim_end_matches(|each: char| each.is_ascii_hexdigit()));
        first = first.or(Some(label).filter(|label| !label.is_empty()));
        &line[label.len()..]
    });
    let text = lines.collect::<Vec<_>>().join("\n");
    (first, text)
}

fn hex(text: &str, is_cut: bool) -> Result<Pasted, String> {
    // .NET's `BitConverter` puts hyphens between bytes. Anywhere else, a hyphen is a minus sign.
    let has_hyphens = text.contains('-') && text.trim().split('-').all(|group| group.len() == 2);
    let is_separator =
        |each: char| each.is_whitespace() || ",:".contains(each) || (has_hyphens && each == '-');
    let written: Vec<_> = text.split(is_separator).filter(|group| !group.is_empty()).collect();
    let mut groups: Vec<_> = written.iter().map(|group| without_0x(group)).collect();
    if let Some(last) = groups.last_mut().filter(|last| is_cut && last.is_ascii()) {
        *last = &last[..last.len() / 2 * 2];
    }
    let data = groups.iter().map(|group| hex_bytes(group)).collect::<Result<Vec<_>, _>>()?.concat();
    let digits = groups.first().map_or(0, |group| group.len());
    if !matches!(digits, 4 | 6 | 8) || groups.iter().any(|group| group.len() != digits) {
        return Ok(Pasted::of(data));
    }
    if digits == 6 {
        return Ok(octal(&groups).unwrap_or(Pasted::of(data)));
    }
    let numbers = reversed_groups(&data, digits / 2);
    let form = format!("little-endian {}-bit numbers", 4 * digits);
    let has_prefixes = written.iter().all(|group| group.len() > digits);
    if digits == 8 && has_prefixes && (groups.len() > 1 || is_recognised(&numbers)) {
        return Ok(Pasted::of(numbers));
    }
    if is_recognised(&numbers) && !is_recognised(&data) {
        return Ok(
            Pasted::of(numbers).read_as(format!("{form}, because only then does it start as a parcel does"))
        );
    }
    if is_recognised(&data) || significant_bits(&data) <= significant_bits(&numbers) {
        return Ok(Pasted::of(data));
    }
    let remedy = if digits == 8 { "put it inside `Parcel(` and `)`" } else { "paste it with its offsets" };
    Ok(Pasted::of(data).read_as(format!("bytes in order. If its groups are {form}, {remedy}")))
}

/// What `od -An` prints.
fn octal(groups: &[&str]) -> Option<Pasted> {
    let numbers = groups.iter().map(|group| u16::from_str_radix(group, 8).ok().map(u16::to_le_bytes));
    let data =
        numbers.collect::<Option<Vec<_>>>().filter(|numbers| numbers.len().is_multiple_of(2))?.concat();
    Some(Pasted::of(data).read_as("little-endian 16-bit numbers, in octal"))
}

/// The items of an array, without its brackets. Hex with a digit missing must not pass for one.
fn decimal(text: &str) -> Option<Pasted> {
    let items: Vec<_> = literals::items(text).collect();
    let is_number = |item: &&str| regex!(r"^-?(0|[1-9]\d*|0[xX][0-9a-fA-F]{1,2})$").is_match(item);
    let is_list = items.len() >= 4 || text.contains([',', '-']);
    literals::array(&items, "").ok().filter(|_| is_list && items.iter().all(is_number))
}

/// Many words are valid Base64, so it has to give whole words and hold a run of zeros or ones, as parcels do.
fn base64(text: &str) -> Option<Pasted> {
    let data = base64::prelude::BASE64_STANDARD.decode(text.trim().replace('\n', "")).ok()?;
    let has_run = data.windows(2).any(|pair| matches!(pair, [0, 0] | [0xff, 0xff]));
    (has_run && data.len().is_multiple_of(4)).then(|| Pasted::of(data).read_as("Base64"))
}
