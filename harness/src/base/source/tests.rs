use super::*;
use crate::base::error::{Error, Result};

const CLEAN: &str = "// note\ninterface I {\n\tconst char C = '\"'; /* note */\n}\n";

fn decoded(bytes: &[u8]) -> Result<String> {
    Ok(Source::decode(Path::new("I.aidl"), bytes)?.text.clone())
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let marked = format!("\u{feff}{CLEAN}");
    let windows = marked.replace('\n', "\r\n");
    let mut variants = vec![marked.clone().into_bytes(), format!("{windows}\u{1a}").into_bytes()];
    variants.push(CLEAN.replace('\n', "\r").into_bytes());
    for text in [CLEAN, &windows] {
        variants.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        variants.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    variants.push(marked.chars().flat_map(|each| u32::from(each).to_le_bytes()).collect());
    for bytes in variants {
        assert_eq!(decoded(&bytes).unwrap(), CLEAN, "{bytes:02x?}");
    }
}

#[test]
fn a_comment_may_be_in_a_legacy_code_page() {
    // In GBK the second byte of 誠 is a backslash.
    for (encoding, note) in [(encoding_rs::GBK, "接口誠"), (encoding_rs::WINDOWS_1252, "café")] {
        let text = decoded(&encoding.encode(&CLEAN.replace("note", note)).0).unwrap();
        assert!(
            text.contains("\ninterface I {\n\tconst char C = '\"'; /* ") && text.ends_with(" */\n}\n"),
            "{text}"
        );
    }
    assert!(decoded(b"# caf\xe9\nkey = 1").is_ok());
}

#[test]
fn a_string_in_a_legacy_code_page_is_not_guessed() {
    let error = decoded(b"[\n\"\\\" http://caf\xe9\"]").unwrap_err();
    assert_eq!(error.exit_code(), 2);
    assert!(
        error.to_string().contains("I.aidl:2:15") && error.to_string().contains("save the file as UTF-8")
    );
}

#[test]
fn a_merge_conflict_is_named_unless_it_is_in_a_comment() {
    let conflict = "<<<<<<< HEAD\nvoid a();\n=======\nvoid b();\n>>>>>>> topic\n";
    for (before, place) in [("", "I.aidl:1:1"), ("interface I { // é\r\n", "I.aidl:2:1")] {
        let error = decoded(format!("{before}{conflict}").as_bytes()).unwrap_err().to_string();
        assert!(error.contains("merge conflict") && error.contains(place), "{error}");
    }
    assert!(decoded(format!("/*\n{conflict}*/ const String S = \"<<<<<<< \";").as_bytes()).is_ok());
}

#[test]
fn a_file_beyond_the_limit_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 30).unwrap();
    assert!(Source::read(file.path()).unwrap_err().to_string().contains("larger than 16 MiB"));
}

fn mistake(text: &str, marked: &str) -> Diagnostic {
    let start = text.find(marked).unwrap();
    let source = Source::of("a/I.aidl", text);
    Diagnostic::new(format!("unknown type `{marked}`"))
        .at(&Span { source, range: start..start + marked.len() })
}

#[test]
fn a_diagnostic_underlines_its_place_once() {
    let diagnostic =
        mistake("interface I {\n  void f(Strng s); // \u{1b}[2J\n}", "Strng").help("did you mean `String`?");
    insta::assert_snapshot!(Error::from(vec![diagnostic.clone(), diagnostic]), @r"
    error: unknown type `Strng`
      --> a/I.aidl:2:10
      |
    2 |   void f(Strng s); // \u{1b}[2J
      |          ^^^^^
      |
      = help: did you mean `String`?
    ");
}

#[test]
fn a_long_line_is_cut_around_the_place() {
    let filler = "é".repeat(100_000);
    let shown = mistake(&format!("{filler}here{filler}"), "here").to_string();
    assert!(shown.len() < 1000 && shown.contains("éhereé") && shown.contains("I.aidl:1:100001"), "{shown}");
}

#[test]
fn any_bytes_are_decoded_or_refused_at_a_place_that_can_be_shown() {
    let text = "\u{feff}// é\r\n\"\\\"é\" '\"' /* 🌍 */ # é\n";
    let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut refused = 0;
    for bytes in [text.as_bytes().to_vec(), utf16].iter().flat_map(|bytes| mangle::pieces(bytes, 1000)) {
        match decoded(&bytes) {
            Ok(text) => assert!(!text.contains('\r') && c_like::code_only(&text).len() == text.len()),
            Err(error) => {
                assert!(error.to_string().contains("I.aidl:"), "{bytes:02x?}");
                refused += 1;
            }
        }
    }
    assert!((100..1900).contains(&refused), "{refused}");
}
