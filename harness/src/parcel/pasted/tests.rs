//! The output of the real `xxd`, `hexdump` and `od` is tested through the command, in `tests/cli/decode`.

use super::*;
use crate::base::source::mangle;

/// A status of 0, then the int -249.
const REPLY: &str = "0000000007ffffff";

const FORMS: &[&str] = &[
    "0000000007ffffff",
    "00000000 07FFFFFF\n",
    "0x0000000007ffffff",
    "00:00:00:00:07:ff:ff:ff",
    "00-00-00-00-07-FF-FF-FF",
    "00000000 07 ff ff ff",
    "00000000  07 ff ff ff",
    "00000000: 07ffffff",
    "0000: 0000 07ff ffff",
    "0x00000000 0xffffff07",
    "0x0, 0x0, 0x0, 0x0, 0x7, 0xff, 0xff, 0xff",
    "0, 0, 0, 0, 7, -1, -1, -1",
    "AAAAAAf///8=",
    "Result: Parcel(\t00000000 ffffff07   '........')",
    "00000000 ffffff07   '........'",
    "\"Result: Parcel(00000000 ffffff07   '........')\"",
    "'Result: Parcel(00000000 ffffff07)'",
    "Result: Parcel(00000000 ffffff07   ‘……..’)",
    r#"{"out": "Result: Parcel(\t00000000 ffffff07   '........')\r\n"}"#,
    "$ adb shell service call hello 2 s16 Ann\nResult: Parcel(00000000 ffffff07   '........')\n$ ",
    "```\n1|generic_x86_64:/ # service call hello 2\nResult: Parcel(00000000 ffffff07 '........')\nx86:/ #\n```",
    "> Result: Parcel(\n>   0x00000000: 00000000 ffffff07 '........')\n\nWhat does that mean?",
    "0x00000000: 00000000 ffffff07",
    "0000   00 00 00 00 07 ff ff ff                           ........",
    "0000   00 00 00 00 07 ff ff ff",
    "0000 00 00 00 00 07 ff ff ff",
    "me@box:~/work$ xxd reply.bin\n00000000: 0000 0000 07ff ffff    ........\nme@box:~/work$",
    "Length: 8 (0x8) bytes\n0000:   00 00 00 00  07 ff ff ff      ........",
    "             0  1  2  3  4  5  6  7  01234567\n7b8c0010a0  00 00 00 00 07 ff ff ff  ........",
    "0x00000000 00 00 00 00 07 FF FF FF ........",
    "(gdb) x/2xw data\n0x7ffc10 <data>:\t0x00000000\t0xffffff07",
    "0x7ffc10:\t0x00\t0x00\t0x00\t0x00\n0x7ffc14:\t0x07\t0xff\t0xff\t0xff",
    "--------- beginning of main\n03-14 09:26:53.589  4321  4321 D Till    : reply: 00 00 00 00 07 ff ff ff",
    "03-14 09:26:53.589  4321  4321 D Till    : 00000000\n03-14 09:26:53.590  4321  4321 D Till    : 07ffffff",
    "03-14 09:26:53.589 D/Till    ( 4321): reply (8 bytes) = 0000000007ffffff",
    "D/Till    ( 4321): 0000: 00 00 00 00\nI/Other   (   77): started\nD/Till    ( 4321): 0004: 07 ff ff ff",
    "2025-03-14 09:26:53.589 4321-4321/com.acme D/Till: data=[0, 0, 0, 0, 7, -1, -1, -1]",
    "2025-03-14 09:26:53.589  4321-4321  Till      com.acme      D  0000000007ffffff",
    "[0, 0, 0, 0, 7, -1, -1, -1]",
    "[0 0 0 0 7 255 255 255]",
    "[00, 00, 00, 00, 07, ff, ff, ff]",
    "[0, 0, 0, 0, 7, ff, ff, ff]",
    "byte[] reply = new byte[] {0, 0, 0, 0, 0x07, (byte) 0xff, (byte)0xFF, -1};",
    "new int[] {0, -249}",
    "byteArrayOf(0, 0, 0, 0, 7, 0xff.toByte(), -0x1, -1)",
    "let reply: [u8; 8] = [0, 0, 0, 0, // status, 0\n 7, 0xff, 255u8, 0xff_u8];",
    "vec![0u32, 0xffff_ff07]",
    "static const unsigned char pkt1[8] = {\n0x00, 0x00, 0x00, 0x00, /* .{.. */\n0x07, 0xff, 0xff, 0377 };",
    "uint32_t words[] = {0x0, 0xffffff07U};",
    r"\x00\x00\x00\x00\x07\xff\xff\xff",
    r#""\x00\x00\x00\x00" "\x07\xff\xff\xff""#,
    r"b'\x00\x00\x00\x00\x07\xff\xff\xff'",
    r#""\0\0\0\0\a\377\377\377""#,
];

const ROWS: &str = "Result: Parcel(\n  \
    0x00000000: 00000000 00000003 00270061 00000029 '........a.'.)...'\r\n  \
    0x00000010: 00000001 00000002 00000003 00000004 '................'\n  \
    0x00000020: 00000007                            '....            ')";

#[track_caller]
fn data(text: &str) -> String {
    hex::encode(parse(text).unwrap_or_else(|why| panic!("{text}: {why}")).data)
}

#[test]
fn every_form_gives_the_same_bytes() {
    for text in FORMS {
        assert_eq!(data(text), REPLY, "{text}");
        assert!(!parse(text).unwrap().is_cut, "{text}");
    }
    assert_eq!(data("0x00, 0xfe"), "00fe");
    assert_eq!(data(""), "");
}

#[test]
fn the_rows_of_service_call_are_read_however_they_were_copied() {
    let expected = "000000000300000061002700290000000100000002000000030000000400000007000000";
    let on_one_line = Vec::from_iter(ROWS.split_whitespace()).join(" ");
    let with_objects = format!("{}\nObject #0 @ 0x4: 'sh*' = 0x1)", ROWS.trim_end_matches(')'));
    let rows_alone = ROWS.split_once('\n').unwrap().1.trim_end_matches(')');
    for text in [ROWS, &on_one_line, &with_objects, rows_alone, &format!("{ROWS:?}")] {
        assert_eq!((data(text).as_str(), parse(text).unwrap().is_cut), (expected, false), "{text}");
    }
    let units = || format!("\u{feff}{ROWS}").encode_utf16().collect::<Vec<_>>().into_iter();
    let little: Vec<_> = units().flat_map(u16::to_le_bytes).collect();
    for bytes in [&little, &little[2..], &Vec::from_iter(units().flat_map(u16::to_be_bytes))] {
        assert_eq!(hex::encode(parse_bytes(bytes).unwrap().data), expected);
    }
    assert_eq!(
        parse(&format!("C:\\sdk>adb shell service call power 12 i32 5\n{ROWS}")).unwrap().code,
        Some(12)
    );
}

#[test]
fn what_is_not_text_is_the_parcel_itself() {
    for digits in [REPLY, "01000080", "feffffff0100000041000000", "b6ffffff", "00000000"] {
        assert_eq!(hex::encode(parse_bytes(&hex::decode(digits).unwrap()).unwrap().data), digits);
    }
}

#[test]
fn an_empty_or_failed_reply_is_told_apart() {
    assert_eq!(data("Result: Parcel(NULL)"), "");
    let failed = parse("Result: Parcel(Error: 0xffffffffffffffb6 \"Not a data message\")").unwrap();
    assert_eq!((failed.data, failed.is_status), ((-74i32).to_le_bytes().to_vec(), true));
}

#[test]
fn a_text_column_of_hex_digits_is_not_data() {
    assert_eq!(data("00000000: 6162 6364                                abcd"), "61626364");
    assert_eq!(data("0000   20 20 31 32     12"), "20203132");
}

#[test]
fn a_row_that_is_missing_or_repeated_is_refused() {
    let rows: Vec<_> = ROWS.lines().collect();
    let refusal =
        |order: &[usize]| parse(&Vec::from_iter(order.iter().map(|at| rows[*at])).join("\n")).unwrap_err();
    assert!(
        refusal(&[0, 1, 3])
            .contains("16 bytes are missing between byte 16 (0x10) and the row at offset 00000020")
    );
    assert!(refusal(&[2, 3]).contains("16 bytes are missing between byte 0"));
    assert!(refusal(&[0, 1, 2, 2, 3]).contains("go back to 00000010 after 32 bytes"));
    assert!(refusal(&[0, 1, 2, 3, 0, 1, 2, 3]).contains("2 parcels"));
}

#[test]
fn a_paste_that_is_cut_gives_its_whole_bytes() {
    for text in [
        "Result: Parcel(00000000 ffffff07 0000",
        "Result: Parcel(\n0x00000000: 00000000 ffffff07 '....",
        "Result: Parcel(\n0x00000000: 00000000 ffffff07 '........'\n0x0000",
        "Result: Parcel(00000000 ffffff07 ...",
        "00000000: 0000 0000 07ff ffff 0",
        "0000000007ffffff0…",
        "00000000 07ffffff\n[...]",
        "[0, 0, 0, 0, 7, -1, -1, -1, 12",
        "{0, 0, 0, 0, 7, -1, -1, -1, ...}",
        r#""\0\0\0\0\7\377\377\377"..."#,
    ] {
        assert_eq!((data(text).as_str(), parse(text).unwrap().is_cut), (REPLY, true), "{text}");
    }
}

#[test]
fn a_choice_between_two_readings_is_stated() {
    for (text, bytes, note) in [
        ("00000000 00000007", "0000000000000007", "bytes in order. If its groups are little-endian 32-bit"),
        ("fffffffd 00000001 00000041", "fdffffff0100000041000000", "32-bit numbers, because only then"),
        ("00000000: 00000000 00000007  ........", "0000000007000000", "does not show its byte order"),
        ("0000 00 00 00 10", "00000010", "a column of hex offsets"),
        ("[10, 0, 0, 0]", "0a000000", "bytes, in decimal"),
        ("[10, 00, 00, 00]", "10000000", "bytes, in hex"),
        ("00000040: 0700 0000  ....", "07000000", "though that is at 00000040"),
    ] {
        let notes = parse(text).unwrap().notes.join("\n");
        assert!(data(text) == bytes && notes.contains(note), "{text}: {notes}");
    }
    assert_eq!(parse("00000000 07000000").unwrap().notes, [""; 0]);
}

#[test]
fn a_mistake_is_quoted() {
    for (text, why) in [
        ("00 0g", "'g' in \"0g\" is not a hex digit"),
        ("00:0g:00", "'g' in \"0g\" is not a hex digit"),
        ("00 123", "\"123\" has an odd number of digits"),
        ("00 00 0 07", "\"0\" has an odd number of digits"),
        ("0000: 00 0g 00 00", "in the row at offset 0000, \"0g\" is not a group of 2 digits"),
        ("new byte[] {0, 256}", "\"256\" does not fit in 8 bits"),
        ("{0, FLAG}", "\"FLAG\" is not a number"),
    ] {
        assert_eq!(parse(text).unwrap_err(), why);
    }
}

#[test]
fn any_mangled_form_is_read_or_refused_in_one_line() {
    let starred = "0000000 0000 0000 0000 0000\n*\n0000020 0007 0000\n0000024";
    let forms = FORMS.iter().chain([&ROWS, &starred]);
    let (mut read, mut refused) = (0, 0);
    for text in forms.flat_map(|form| mangle::text(form, 100)) {
        match parse_bytes(text.as_bytes()) {
            Ok(pasted) => read += usize::from(pasted.data.len() <= 2 * MAX_TEXT),
            Err(why) => refused += usize::from(!why.contains('\n')),
        }
    }
    assert!(read > 500 && refused > 500 && read + refused == 100 * (FORMS.len() + 2), "{read} {refused}");
}
