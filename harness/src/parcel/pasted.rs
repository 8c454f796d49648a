//! Parcels as people paste them: plain or spaced hex, or what `service call` prints.

use super::Parcel;

/// Four times the most that a Binder buffer can hold.
pub const MAX_TEXT: usize = 16 << 20;

#[derive(Debug, PartialEq, Eq)]
pub struct Pasted {
    pub parcel: Parcel,
    /// Whether it is only the `status_t` of a transaction that failed.
    pub is_status: bool,
}

/// The error says what is wrong with the text.
pub fn parse(text: &str) -> Result<Pasted, String> {
    if text.len() > MAX_TEXT {
        return Err(format!("it is longer than the limit of {} MB", MAX_TEXT >> 20));
    }
    let text = text.trim_start_matches('\u{feff}');
    let printed = text.split_once("Parcel(").map(|(_, printed)| printed.trim_start());
    let is_dump = |line: &str| {
        row_without_offset(line).is_some() || line.trim_start().find('\'').is_some_and(|at| at >= 8)
    };
    let (data, is_status) = match printed {
        Some(printed) if printed.starts_with("NULL") => (Vec::new(), false),
        Some(printed) if printed.starts_with("Error:") => (status(printed)?.to_le_bytes().to_vec(), true),
        Some(printed) => (dumped(printed)?, false),
        None if text.lines().any(is_dump) => (dumped(text)?, false),
        None => (plain(text)?, false),
    };
    Ok(Pasted { parcel: Parcel { data, objects: Vec::new() }, is_status })
}

/// `Error: 0xffffffb6 "Not a data message"`, which has 16 digits from a 64-bit process.
fn status(printed: &str) -> Result<u32, String> {
    let digits = printed.split_whitespace().nth(1).unwrap_or_default().trim_start_matches("0x");
    u64::from_str_radix(digits, 16)
        .map(|status| status as u32)
        .map_err(|_| "its error code is not hex".to_owned())
}

fn row_without_offset(line: &str) -> Option<&str> {
    let (offset, row) = line.trim_start().strip_prefix("0x")?.split_once(':')?;
    (offset.len() == 8).then_some(row)
}

/// `printHexData` shows each word as a number, so its bytes are in reverse. `Parcel::print` then lists the objects.
fn dumped(text: &str) -> Result<Vec<u8>, String> {
    let rows = text.lines().take_while(|line| !line.trim_start().starts_with("Object #"));
    let rows = rows
        .map(|line| row_without_offset(line).unwrap_or(line).split(['\'', ')']).next().unwrap_or_default());
    let mut data = Vec::new();
    for word in rows.flat_map(str::split_whitespace) {
        let bytes = bytes(word)?;
        if bytes.len() > 4 {
            return Err(format!("{} is not one word of `service call`", quoted(word)));
        }
        data.extend(bytes.iter().rev());
    }
    Ok(data)
}

fn plain(text: &str) -> Result<Vec<u8>, String> {
    let groups: Vec<_> = text
        .split(|each: char| each.is_whitespace() || ",:".contains(each))
        .filter(|group| !group.is_empty())
        .collect();
    let unprefixed = |group: &&str| group.strip_prefix("0x").or(group.strip_prefix("0X")).map(str::to_owned);
    let are_numbers = groups.len() > 1
        && groups.iter().all(|group| unprefixed(group).is_some_and(|digits| digits.len() == 8));
    let groups: Vec<_> =
        groups.iter().map(|group| unprefixed(group).unwrap_or_else(|| (*group).to_owned())).collect();
    if are_numbers {
        return dumped(&groups.join(" "));
    }
    Ok(groups.iter().map(|group| bytes(group)).collect::<Result<Vec<_>, _>>()?.concat())
}

fn bytes(group: &str) -> Result<Vec<u8>, String> {
    match group.chars().find(|each| !each.is_ascii_hexdigit()) {
        Some(stray) => Err(format!("{stray:?} in {} is not a hex digit", quoted(group))),
        None => hex::decode(group).map_err(|_| format!("{} has an odd number of digits", quoted(group))),
    }
}

fn quoted(group: &str) -> String {
    let start: String = group.chars().take(24).collect();
    format!("{start:?}{}", if start.len() < group.len() { "…" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn data(text: &str) -> String {
        hex::encode(parse(text).unwrap().parcel.data)
    }

    #[test]
    fn plain_hex_keeps_its_order_however_it_is_spaced() {
        for text in
            ["00000000fe010000", "00000000 FE010000\n", "0x00000000fe010000", "00:00:00:00:fe:01:00:00"]
        {
            assert_eq!(data(text), "00000000fe010000");
        }
        assert_eq!(data("0x00, 0xfe"), "00fe");
        assert_eq!(data(""), "");
    }

    #[test]
    fn words_shown_as_numbers_are_turned_round() {
        assert_eq!(data("Result: Parcel(\t00000000 000001fe   '........')"), "00000000fe010000");
        assert_eq!(data("00000000 000001fe   '........'"), "00000000fe010000");
        assert_eq!(data("0x00000000 0x000001fe"), "00000000fe010000");
        let rows = "  0x00000000: 00000000 00000003 00270061 00000029 '........a.'.)...'\r\n  \
                    0x00000010: 00000007                            '....            '";
        let expected = "0000000003000000610027002900000007000000";
        assert_eq!(data(rows), expected);
        assert_eq!(data(&format!("Result: Parcel(\n{rows}\nObject #0 @ 0x4: 'sh*' = 0x1)\n")), expected);
    }

    #[test]
    fn an_empty_or_failed_reply_is_told_apart() {
        assert_eq!(data("Result: Parcel(NULL)"), "");
        let failed = parse("Result: Parcel(Error: 0xffffffffffffffb6 \"Not a data message\")").unwrap();
        assert_eq!((failed.parcel.data, failed.is_status), ((-74i32).to_le_bytes().to_vec(), true));
    }

    #[test]
    fn a_mistake_is_quoted() {
        assert_eq!(parse("00 0g").unwrap_err(), "'g' in \"0g\" is not a hex digit");
        assert_eq!(parse("00 123").unwrap_err(), "\"123\" has an odd number of digits");
    }
}
