//! Arrays and strings as source code spells them, or as a language prints them: Java, Kotlin, Rust, C, Go and Python.

use super::{Pasted, is_hex, quoted, without_0x};

pub fn read(text: &str) -> Option<Result<Pasted, String>> {
    if let Some(escaped) = escaped(text) {
        return Some(escaped);
    }
    if !text.contains(['[', '{', '(']) {
        return None;
    }
    let code = regex!(r"(?s)/\*.*?\*/|//[^\n]*").replace_all(text, " ");
    let code = regex!(r"\(\s*(byte|char|unsigned char|u?int8_t|int)\s*\)|\.toU?(Byte|Int)\(\)|\bas [iu]\d+")
        .replace_all(&code, "");
    // A declaration can have brackets of its own, as in `data[8] = {…}`. Those hold one item.
    let lists = regex!(r"[\[{(]([^\[\]{}();=]*)([\]})]|$)").captures_iter(&code);
    // Other brackets hold words, as in `(8 bytes)`.
    let is_array = |list: &str| {
        items(list).nth(1).is_some()
            && (list.contains(',') || items(list).all(|it| is_hex(without_0x(it.trim_start_matches('-')))))
    };
    let lists: Vec<_> = lists.filter(|list| is_array(&list[1])).collect();
    match &lists[..] {
        [] => None,
        [list] => {
            let declaration = &code[..list.get(0)?.start()];
            let inside = list[1].trim_end();
            let is_cut = list[2].is_empty() || inside.ends_with("...");
            let mut items: Vec<_> = items(inside.trim_end_matches('.')).collect();
            // With no comma behind it, the last item may have lost digits.
            items.pop_if(|_| is_cut && !inside.trim_end_matches(['.', ' ']).ends_with(','));
            Some(array(&items, declaration).map(|pasted| Pasted { is_cut, ..pasted }))
        }
        _ => Some(Err(format!("it holds {} arrays, and only one can be read at a time", lists.len()))),
    }
}

pub fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split(|each: char| each.is_whitespace() || each == ',').filter(|item| !item.is_empty())
}

/// `declaration` is what comes before the array, which may name the type of its items.
pub fn array(items: &[&str], declaration: &str) -> Result<Pasted, String> {
    let suffix = regex!(r"_?([iu](8|16|32|64)|[uU]?[lL]{0,2})$");
    let numbers: Vec<_> =
        items.iter().map(|item| suffix.replace(item.trim_matches(['\'', '"']), "")).collect();
    // Rust's `{:x?}` and `{:02x?}` print hex with no prefix.
    let is_padded = |number: &str| number.len() > 1 && number.starts_with('0');
    let is_bare_hex = numbers.iter().all(|number| is_hex(number))
        && numbers.iter().any(|number| is_padded(number) || number.contains(char::is_alphabetic));
    let value = |number: &str| {
        let (sign, magnitude) = number.strip_prefix('-').map_or((1, number), |magnitude| (-1, magnitude));
        let digits = without_0x(magnitude);
        let radix = match digits.len() < magnitude.len() || is_bare_hex {
            true => 16,
            false if is_padded(digits) => 8,
            false => 10,
        };
        Some(sign * i128::from(u64::from_str_radix(&digits.replace('_', ""), radix).ok()?))
    };
    let values = numbers.iter().map(|it| value(it).ok_or_else(|| format!("{} is not a number", quoted(it))));
    let values = values.collect::<Result<Vec<_>, _>>()?;

    let fits = |value: &i128, width: usize| (-(1 << (8 * width - 1))..1 << (8 * width)).contains(value);
    let are_bytes = values.iter().all(|value| fits(value, 1))
        && numbers.iter().all(|number| without_0x(number).len() < 8);
    let declared = declared_width(declaration).or(items.first().and_then(|item| declared_width(item)));
    let width = declared.unwrap_or(if are_bytes { 1 } else { 4 });
    if let Some((_, item)) = values.iter().zip(items).find(|(value, _)| !fits(value, width)) {
        return Err(format!("{} does not fit in {} bits", quoted(item), 8 * width));
    }
    let data = values.iter().flat_map(|value| value.to_le_bytes().into_iter().take(width)).collect();
    let kind =
        if width == 1 { "bytes".to_owned() } else { format!("little-endian {}-bit numbers", 8 * width) };
    let base = match numbers.iter().any(|number| number.contains(['x', 'X'])) {
        true => "",
        false if is_bare_hex => ", in hex",
        false => ", in decimal",
    };
    Ok(Pasted::of(data).read_as(format!("an array of {kind}{base}")))
}

/// The size of the last integer type that `code` names.
fn declared_width(code: &str) -> Option<usize> {
    let types = regex!(
        r"(?x) (\b[bB]yte|\bchar\b|int8|[iu]8\b) | (\bshort\b|int16|[iu]16\b)
             | (\b[iI]nt(?:\b|Array)|int32|[iu]32\b) | (\b[lL]ong(?:\b|Array)|int64|[iu]64\b)"
    );
    let found = types.captures_iter(code).last()?;
    (1..=4).find(|group| found.get(*group).is_some()).map(|group| 1 << (group - 1))
}

/// String literals with escapes, as in C, Python, Rust and the output of `strace`, or bare `\x00` escapes.
fn escaped(text: &str) -> Option<Result<Pasted, String>> {
    if !text.contains('\\') || !regex!(r"\\(x[0-9a-fA-F]|[0-7])").is_match(text) {
        return None;
    }
    let literals = regex!(r#""((?:[^"\\\n]|\\.)*)"|'((?:[^'\\\n]|\\.)*)'"#).captures_iter(text);
    let mut body: String =
        literals.filter_map(|found| Some(found.get(1).or(found.get(2))?.as_str())).collect();
    if text.starts_with('\\') {
        body = text.split_whitespace().collect();
    } else if body.is_empty() {
        return Some(Err("its string has no closing quote".to_owned()));
    }
    let mut data = Vec::new();
    for piece in regex!(r"\\x[0-9a-fA-F]{2}|\\[0-7]{1,3}|\\?.").find_iter(&body).map(|found| found.as_str()) {
        let byte = match piece.as_bytes() {
            [b'\\', b'x', _, _] => u8::from_str_radix(&piece[2..], 16).ok(),
            [b'\\', b'0'..=b'7', ..] => u8::from_str_radix(&piece[1..], 8).ok(),
            // The escapes of the characters 7 to 13, in order.
            [b'\\', letter] if b"abtnvfr".contains(letter) => {
                b"abtnvfr".iter().zip(7..).find(|(each, _)| *each == letter).map(|(_, byte)| byte)
            }
            [b'\\', byte @ (b'\\' | b'\'' | b'"')] | [byte] => Some(*byte),
            _ => None,
        };
        let Some(byte) = byte else { return Some(Err(format!("{} is not a byte", quoted(piece)))) };
        data.push(byte);
    }
    // `strace` marks a string that it has shortened.
    let is_cut = text.contains("\"...");
    Some(Ok(Pasted { is_cut, ..Pasted::of(data) }.read_as("a string with escapes")))
}
