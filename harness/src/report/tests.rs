//! Saved reports, read again.

use std::io::{self, Write};

use serde_json::Value;

use super::{AnyReport, files, github, html, junit};
use crate::base::error::Result;
use crate::base::source::mangle;

/// As the first release wrote them.
const SAVED: [&str; 2] = [
    include_str!("../../tests/fixtures/saved/check.json"),
    include_str!("../../tests/fixtures/saved/compat.json"),
];

fn read(bytes: impl AsRef<[u8]>) -> Result<AnyReport> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    files::read(&[file.path().into()])
}

fn written(format: fn(&mut dyn Write, &AnyReport) -> io::Result<()>, report: &AnyReport) -> String {
    let mut bytes = Vec::new();
    format(&mut bytes, report).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn a_damaged_report_is_refused_or_shown_as_text_in_every_format() {
    for saved in SAVED {
        assert!(read(saved).is_ok());
        let mut shown = 0;
        for damaged in mangle::json(&serde_json::from_str::<Value>(saved).unwrap(), 400) {
            let Ok(report) = read(damaged.to_string()).map_err(|error| assert_eq!(error.exit_code(), 2))
            else {
                continue;
            };
            let printed = written(github::write, &report);
            assert!(!printed.contains("\u{1b}[2J"), "{printed:?}");
            let xml = written(junit::write, &report);
            assert!(!xml.contains('\u{1b}') && !xml.contains("</script>"), "{xml:?}");
            assert_eq!(written(html::write, &report).matches("</script>").count(), 2);
            shown += 1;
        }
        assert!((50..350).contains(&shown), "{shown}");
    }
}

#[test]
fn a_report_is_read_as_powershell_saves_it_but_no_code_page_is_guessed() {
    let marked = format!("\u{feff}{}", SAVED[0]);
    assert!(read(Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes))).is_ok());
    let latin1 = encoding_rs::WINDOWS_1252.encode(SAVED[0]).0;
    assert!(read(latin1).err().unwrap().to_string().contains("not UTF-8 or UTF-16"));
}

#[test]
fn junit_names_what_stood_in_for_the_release() {
    let mut saved: Value = serde_json::from_str(SAVED[0]).unwrap();
    saved["stand_ins"] = serde_json::json!([{"part": "libbinder", "from": "14", "for": "12L"}]);
    let xml = written(junit::write, &read(saved.to_string()).unwrap());
    assert!(
        xml.contains(r#"<skipped message="Stand-ins for Android 12L, from Android 14: libbinder">"#),
        "{xml}"
    );
}

#[test]
fn a_failed_test_is_run_again_with_its_arguments() {
    let saved = serde_json::json!({
        "schema": 1, "summary": {"pass": 0, "fail": 1, "skip": 0}, "findings": [], "rerun": "aidl-interop test",
        "arguments": ["--seed", "a b"],
        "tests": [{"module": "m", "name": "Fan.Spins", "status": "fail", "message": "", "ran": true}],
    });
    let printed = written(super::terminal::write_any, &read(saved.to_string()).unwrap());
    assert!(printed.contains("aidl-interop test m --filter Fan.Spins -- --seed 'a b'\n"), "{printed}");
}
