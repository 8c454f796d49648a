//! Nulls, text and arrays that one stack sends and another does not take.

use serde_json::json;

use super::bench::Build::Odd;
use super::bench::{assert_each, by_hand, call, words};
use crate::idl::value::Value;
use crate::stacks::tests::{Cpp, Java, Ndk, Rsbinder, Rust};

#[test]
fn null_for_non_null() {
    let null = |method, name| by_hand(method, []).passing(name, Value::Null);
    for (method, name) in [("text", "value"), ("numbers", "values"), ("point", "point")] {
        let call = null(method, name);
        assert_each(
            |server| call.between(Java, server).verdict(),
            &["cpp rust: throws NullPointerException", "ndk rsbinder: fails UNEXPECTED_NULL", "java: runs"],
        );
        assert_eq!(call.between(Java, Java).rules(), ["unexpected-null"]);
    }
    let binder = call("hold", json!({"binder": null, "stability": 0}));
    assert_each(
        |server| binder.between(Java, server).verdict(),
        &["cpp rust: throws NullPointerException", "ndk rsbinder: fails UNEXPECTED_NULL", "java: runs"],
    );
    assert_each(
        |server| null("listen", "listener").between(Java, server).served(),
        &[
            "cpp rust: throws NullPointerException",
            r#"ndk java: runs {"listener":null}"#,
            "rsbinder: fails UNEXPECTED_NULL",
        ],
    );
    for method in ["texts", "points"] {
        let call = null(method, "values");
        assert_each(
            |server| call.between(Java, server).verdict(),
            &[
                "cpp rust: throws NullPointerException",
                "ndk: fails NO_MEMORY",
                "java: runs",
                "rsbinder: fails UNEXPECTED_NULL",
            ],
        );
        assert_eq!(call.between(Java, Ndk).got(), "fails OutOfMemoryError");
    }
}

#[test]
fn java_fields_start_null() {
    let constructed = by_hand("form", []).passing("form", Value::record([]));
    assert_each(
        |client| constructed.between(client, Java).arguments(),
        &["cpp ndk rust rsbinder: 1 10 0 0 0", "java: 1 c ffffffff ffffffff"],
    );
    assert_each(
        |server| constructed.between(Java, server).verdict(),
        &["cpp rust: throws NullPointerException", "ndk rsbinder: fails UNEXPECTED_NULL", "java: runs"],
    );
}

#[test]
fn lone_surrogate() {
    let lone = json!({"value": {"utf16": [97, 0xd800, 98]}});
    assert_each(
        |server| call("text", lone.clone()).between(Java, server).served(),
        &[&format!("cpp java: runs {lone}"), r#"ndk rust: runs {"value":"ab"}"#, "rsbinder: fails BAD_VALUE"],
    );
    let narrowed = call("utf8", lone).between(Java, Cpp);
    assert_eq!(narrowed.served(), r#"runs {"value":"ab"}"#);
    assert_eq!(narrowed.rules(), ["lone-surrogate"]);
}

#[test]
fn invalid_utf8_is_sent_as_other_text() {
    for client in [Cpp, Ndk] {
        let sent = |hex| call("spell", json!({"hex": hex})).between(Odd(client), Java);
        assert_eq!(sent("618062").served(), "runs {\"hex\":\"a\u{80}b\"}");
        assert_eq!(sent("636166e9206f6b").served(), "runs {\"hex\":\"caf\u{982f}k\"}");
        let cut_off = sent("61e282");
        assert_eq!(cut_off.got(), "fails BAD_VALUE");
        assert!(cut_off.observation.call().is_none());
    }
}

#[test]
fn java_out_array_keeps_its_length() {
    let grown =
        call("fillNumbers", json!({"values": []})).filling("values", Value::List(vec![Value::Int(7); 3]));
    assert_each(
        |client| grown.between(client, Cpp).got(),
        &[r#"cpp ndk rust rsbinder: gets {"values":[7,7,7]}"#, "java: fails RuntimeException"],
    );
    assert_each(|server| grown.to(server).reply(), &["cpp ndk rust rsbinder: 0 3 7 7 7", "java: 0 0"]);
    assert_eq!(grown.to(Cpp).rules(), ["java-out-array-keeps-its-length"]);
}

#[test]
fn java_out_argument_cannot_be_null() {
    let array = by_hand("fill", []).passing("numbers", Value::Null).filling("numbers", Value::Null);
    assert_each(
        |client| array.between(client, Cpp).got(),
        &[r#"cpp ndk rust rsbinder: gets {"numbers":null}"#, "java: fails NullPointerException"],
    );
    assert!(array.between(Java, Cpp).observation.call().is_none());
    assert_each(|server| array.to(server).reply(), &["all: 0 ffffffff"]);
    // A method that leaves the list as the stub made it.
    let list = by_hand("fillList", []).returning(Value::Null);
    assert_each(|server| list.to(server).reply(), &["cpp ndk rust rsbinder: 0 ffffffff", "java: 0 0"]);
}

#[test]
fn out_array_too_long() {
    let asking = |method, length| words(method, &[length]).filling("values", Value::List(Vec::new()));
    assert_each(|server| asking("fillNumbers", 249_999).to(server).verdict(), &["all: runs"]);
    assert_each(
        |server| asking("fillNumbers", 250_000).to(server).verdict(),
        &["cpp rsbinder: fails NO_MEMORY", "ndk rust java: runs"],
    );
    assert_eq!(asking("fillNumbers", 250_000).to(Cpp).rules(), ["out-array-too-long"]);
    assert_eq!(asking("fillBytes", 1_000_000).to(Ndk).verdict(), "runs");
    assert_each(
        |server| asking("fillBytes", 1_000_001).to(server).verdict(),
        &["cpp ndk rsbinder: fails NO_MEMORY", "rust java: runs"],
    );
}

#[test]
fn java_cannot_parcel_fixed_string_array() {
    let pair = call("pair", json!({"pair": {"names": ["a", "b"]}}));
    assert_each(
        |client| pair.between(client, Cpp).got(),
        &["cpp ndk rust rsbinder: gets {}", "java: fails BadParcelableException"],
    );
    assert_each(
        |server| pair.to(server).verdict(),
        &["cpp ndk rust rsbinder: runs", "java: throws BadParcelableException"],
    );
}

#[test]
fn java_names_nested_type_differently() {
    let held = json!({"extensible": {"extension": {"differences.IDifferences.Named": {"name": "inner"}}}});
    let (extend, empty) = (call("extend", held.clone()), json!({"extensible": {"extension": null}}));
    assert_each(
        |server| extend.between(Java, server).served(),
        &[&format!("cpp ndk rust rsbinder: runs {empty}"), &format!("java: runs {held}")],
    );
    assert_each(
        |server| extend.between(Cpp, server).served(),
        &[&format!("cpp ndk rust rsbinder: runs {held}"), &format!("java: runs {empty}")],
    );
    assert_eq!(extend.between(Java, Cpp).rules(), ["java-names-nested-type-differently"]);
}

#[test]
fn nested_too_deeply() {
    let chain = |depth: i64| {
        let links = (0..depth).rev().flat_map(|below| [1, 8 + 8 * below]);
        words("chain", &links.chain([0]).collect::<Vec<_>>())
    };
    // The harness, too, recurses for each level of what a server reports.
    let test = move || {
        assert_each(|server| chain(1000).to(server).verdict(), &["all: runs"]);
        assert_each(
            |server| chain(1001).to(server).verdict(),
            &["cpp ndk rust java: runs", "rsbinder: fails BAD_VALUE"],
        );
        assert_eq!(chain(1001).to(Rsbinder).rules(), ["nested-too-deeply"]);
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn wrong_fixed_length() {
    let short = by_hand("triple", []).passing("values", Value::List(vec![Value::Int(7); 2]));
    assert_each(
        |client| short.between(client, Rust).got(),
        &["cpp ndk rust rsbinder: cannot say it", "java: fails BadParcelableException"],
    );
    assert_each(
        |server| short.to(server).verdict(),
        &[
            "cpp rust rsbinder: fails BAD_VALUE",
            "ndk: fails NO_MEMORY",
            "java: throws BadParcelableException",
        ],
    );
    assert!(short.to(Rust).rules().contains(&"wrong-fixed-length".to_owned()));
}
