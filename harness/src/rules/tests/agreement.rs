//! The encodings in which no stack differs, so that no rule excuses a difference in them.

use serde_json::json;

use super::bench::{assert_each, call, words};
use crate::idl::value::Value;
use crate::stacks::tests::Cpp;

/// Every client writes `expected`, and every server reads `args` from it.
#[track_caller]
fn assert_agreed(method: &str, args: serde_json::Value, expected: &str) {
    let call = call(method, args.clone());
    assert_each(|client| call.between(client, Cpp).arguments(), &[&format!("all: {expected}")]);
    assert_each(|server| call.to(server).served(), &[&format!("all: runs {args}")]);
}

#[test]
fn small_numbers_take_a_word_each() {
    assert_agreed("small", json!({"flag": true, "signedByte": -1, "unit": 0xffff}), "1 ffffffff ffff");
    assert_each(
        |server| words("small", &[0x100, 0, 0]).to(server).served(),
        &[r#"all: runs {"flag":true,"signedByte":0,"unit":0}"#],
    );
}

#[test]
fn only_bytes_are_packed_and_each_dimension_has_a_count() {
    let args = json!({"bytes": [1, -1], "flags": [true, false], "units": [97], "grid": [[7], [8]]});
    assert_agreed("packed", args, "2 ff01 2 1 0 1 61 2 1 7 1 8");
}

#[test]
fn null_is_a_length_of_minus_one_or_a_marker_of_zero() {
    let args = json!({"text": null, "numbers": null, "point": null, "file": null});
    assert_agreed("optional", args, "ffffffff ffffffff 0 0");
}

#[test]
fn text_is_utf16_and_may_hold_a_zero() {
    assert_agreed("text", json!({"value": "é\0b"}), "3 e9 62");
    assert_agreed("utf8", json!({"value": "é\0b"}), "3 e9 62");
}

#[test]
fn a_parcelable_has_a_size_to_skip_by_and_a_union_has_none() {
    assert_agreed("point", json!({"point": {"x": 7}}), "1 8 7");
    assert_agreed("choose", json!({"choice": {"number": 7}}), "1 1 7");
    assert_each(
        |server| words("points", &[2, 1, 12, 7, 99, 1, 8, 8]).to(server).served(),
        &[r#"all: runs {"values":[{"x":7},{"x":8}]}"#],
    );
}

#[test]
fn an_enum_value_needs_no_name() {
    assert_agreed("level", json!({"level": 9}), "9");
}

#[test]
fn a_signalling_nan_keeps_its_payload() {
    let (single, wide) = (json!({"bits": "0x7f800001"}), json!({"bits": "0x7ff0000000000001"}));
    let args = json!({"single": single, "wide": wide, "singles": [single], "wides": [wide]});
    assert_agreed("real", args.clone(), "7f800001 1 7ff00000 1 7f800001 1 1 7ff00000");
    let call = call("real", args).returning(Value::Double(0x7ff0_0000_0000_0001));
    assert_each(|stack| call.between(stack, stack).got(), &[&format!("all: gets {wide}")]);
}
