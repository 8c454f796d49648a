//! Requests that no proxy of this AIDL writes: filled by hand, or from another version.

use serde_json::json;

use super::bench::{PlannedCall, assert_each, call, words, wrong_token};
use crate::stacks::tests::Cpp;

const READER: &str = "differences.IReader";
const POLICY: i32 = i32::MIN;

/// Asserts what each server does with `call`, and that the decoder puts it under `rule`.
#[track_caller]
fn assert_served(rule: &str, call: PlannedCall, expected: &[&str]) {
    assert_each(|server| call.to(server).served(), expected);
    // So many small methods share the fixture that most such requests would fit another.
    let mut rules = call.to(Cpp).rules();
    rules.retain(|rule| rule != "wrong-code");
    assert_eq!(rules, [rule]);
}

#[test]
fn too_many_bytes() {
    let expected = ["cpp java: throws BadParcelableException", r#"ndk rust rsbinder: runs {"value":1}"#];
    assert_served("too-many-bytes", words("number", &[1, 2]), &expected);
    assert_served("too-many-bytes", words("nothing", &[1]), &["all: runs {}"]);
}

#[test]
fn too_few_bytes() {
    let expected = ["cpp ndk rust rsbinder: fails NOT_ENOUGH_DATA", r#"java: runs {"value":0}"#];
    assert_served("too-few-bytes", words("number", &[]), &expected);
    assert_served(
        "too-few-bytes",
        words("text", &[]),
        &[
            "cpp rust: throws NullPointerException",
            "ndk: fails UNEXPECTED_NULL",
            r#"java: runs {"value":null}"#,
            "rsbinder: fails NOT_ENOUGH_DATA",
        ],
    );
}

#[test]
fn a_size_or_count_beyond_the_end_is_too_few_bytes() {
    let expected = [r#"cpp ndk java: runs {"point":{"x":7}}"#, "rust rsbinder: fails NOT_ENOUGH_DATA"];
    assert_served("too-few-bytes", words("point", &[1, 400, 7]), &expected);
    assert_served(
        "too-few-bytes",
        words("numbers", &[100, 7]),
        &[
            "cpp: fails BAD_VALUE",
            "ndk rust: fails NO_MEMORY",
            "java: throws BadParcelableException",
            "rsbinder: fails NOT_ENOUGH_DATA",
        ],
    );
}

#[test]
fn impossible_length() {
    assert_served(
        "impossible-length",
        words("numbers", &[-2]),
        &[
            "cpp: throws NullPointerException",
            "ndk rust: fails BAD_VALUE",
            r#"java: runs {"values":null}"#,
            "rsbinder: fails UNEXPECTED_NULL",
        ],
    );
}

#[test]
fn unknown_union_tag() {
    let expected = ["cpp ndk rust rsbinder: fails BAD_VALUE", "java: throws IllegalArgumentException"];
    assert_served("unknown-union-tag", words("choose", &[1, 2, 7]), &expected);
}

#[test]
fn bad_null_marker() {
    assert_served(
        "bad-null-marker",
        words("point", &[2, 8, 7]),
        &[
            "cpp: throws NullPointerException",
            r#"ndk rust java: runs {"point":{"x":7}}"#,
            "rsbinder: fails UNEXPECTED_NULL",
        ],
    );
}

#[test]
fn unterminated_string() {
    assert_served(
        "unterminated-string",
        words("text", &[1, 0x0062_0061]),
        &[
            "cpp rust: throws NullPointerException",
            "ndk: fails UNEXPECTED_NULL",
            r#"java: runs {"value":null}"#,
            r#"rsbinder: runs {"value":"a"}"#,
        ],
    );
}

#[test]
fn non_zero_padding() {
    let padded = words("packed", &[1, -0xff, 0, 0, 2, 1, 7, 1, 8]);
    let expected = r#"all: runs {"bytes":[1],"flags":[],"units":[],"grid":[[7],[8]]}"#;
    assert_served("non-zero-padding", padded, &[expected]);
}

#[test]
fn wrong_holder_stability() {
    let expected = ["cpp ndk rust rsbinder: fails BAD_VALUE", "java: throws IllegalArgumentException"];
    assert_served("wrong-holder-stability", words("extend", &[1, 16, 1, 1, 0]), &expected);
    assert_each(|server| words("extend", &[1, 16, 1, 0, 0]).to(server).verdict(), &["all: runs"]);
}

const REFUSED: &[&str] = &["cpp ndk rust rsbinder: fails BAD_TYPE", "java: throws SecurityException"];

fn with_header(header: &[u8; 4], descriptor: &str) -> PlannedCall {
    words("nothing", &[]).with_token(&[POLICY, -1, i32::from_be_bytes(*header)], descriptor)
}

#[test]
fn wrong_descriptor() {
    assert_each(|server| with_header(b"SYST", READER).to(server).verdict(), &["all: runs"]);
    assert_served("wrong-descriptor", with_header(b"SYST", "other"), REFUSED);
    assert_each(
        |server| with_header(b"SYST", "other").with_code(999).to(server).verdict(),
        &[
            "cpp: fails UNKNOWN_TRANSACTION",
            "ndk rust rsbinder: fails BAD_TYPE",
            "java: throws SecurityException",
        ],
    );
    // Each client's own `transact`, since a proxy always writes the right descriptor.
    assert_each(
        |client| wrong_token(client, Cpp).got(),
        &["cpp ndk rust rsbinder: fails BAD_TYPE", "java: fails IllegalArgumentException"],
    );
}

#[test]
fn old_interface_token() {
    for header in [&[0x0040_0000][..], &[POLICY, -1]] {
        assert_served("old-interface-token", words("nothing", &[]).with_token(header, READER), REFUSED);
    }
    assert_served("no-interface-token", words("nothing", &[]).with_token(&[], READER), REFUSED);
    // Only the layout counts: libgbinder still sends Android 9's first word.
    let old_policy =
        words("nothing", &[]).with_token(&[0x0040_0000, -1, i32::from_be_bytes(*b"SYST")], READER);
    assert_each(|server| old_policy.to(server).verdict(), &["all: runs"]);
}

#[test]
fn token_of_another_partition() {
    let call = call("nothing", json!({}));
    let header = |client| call.between(client, Cpp).recorded().request.as_ref().unwrap().data[8..12].to_vec();
    assert_each(|client| String::from_utf8(header(client)).unwrap(), &["all: TSYS"]);
    for header in [b"VNDR", b"RECO", b"UNKN"] {
        assert_served("token-of-another-partition", with_header(header, READER), REFUSED);
    }
}
