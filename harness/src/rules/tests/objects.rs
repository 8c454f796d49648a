//! Binders and files.

use serde_json::json;

use super::bench::Build::Odd;
use super::bench::{Made, assert_each, by_hand, call, words};
use crate::idl::value::Value;
use crate::stacks::tests::{Cpp, Java, Rsbinder, Rust};

/// The request's words, with `_` for those of `varying` that are not zero.
fn shape(made: &Made, varying: std::ops::Range<usize>) -> String {
    let words = made.arguments();
    let words = words.split(' ').enumerate();
    words
        .map(|(at, word)| if varying.contains(&at) && word != "0" { "_" } else { word })
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn rsbinder_null_binder_flags() {
    let null = call("link", json!({"binder": null}));
    assert_each(
        |client| null.between(client, Cpp).arguments(),
        &["cpp ndk rust java: 73622a85 13 0 0 0 0 0", "rsbinder: 73622a85 0 0 0 0 0 0"],
    );
}

#[test]
fn objects_vary_by_process() {
    let binder = call("link", json!({"binder": {"binder": 1}}));
    assert_each(
        |client| shape(&binder.between(client, Cpp), 2..6),
        &["cpp ndk rust java: 73622a85 113 _ _ _ _ c", "rsbinder: 73622a85 113 _ 0 0 0 c"],
    );
    let file = call("send", json!({"file": {"file": 1}}));
    assert_each(|client| shape(&file.between(client, Cpp), 4..6), &["all: 1 0 66642a85 0 _ 0 1 0"]);
}

#[test]
fn wrong_binder_stability() {
    let stamped = |binder, level| call("hold", json!({"binder": binder, "stability": level}));
    for level in [3, 12, 63] {
        let call = stamped(json!({"binder": 100 + level}), level);
        assert_each(|server| call.between(Odd(Java), server).verdict(), &["all: runs"]);
        assert_eq!(call.between(Odd(Java), Cpp).rules(), [""; 0]);
    }
    // Undeclared, and "system" as Android 12 writes it.
    for level in [0, 0x0c00_0001] {
        let call = stamped(json!({"binder": 200 + level}), level);
        let seen = |binder| format!("runs {}", json!({"binder": binder, "stability": level}));
        let (java, rsbinder) = (seen(json!(null)), seen(json!({"binder": 200 + level})));
        assert_each(
            |server| call.between(Odd(Java), server).served(),
            &["cpp ndk rust: fails BAD_TYPE", &format!("java: {java}"), &format!("rsbinder: {rsbinder}")],
        );
        assert_eq!(call.between(Odd(Java), Cpp).rules(), ["wrong-binder-stability"]);
    }
    let null = words("link", &[0x7362_2a85, 0x13, 0, 0, 0, 0, 12]);
    assert_each(|server| null.to(server).verdict(), &["cpp ndk rust: fails BAD_TYPE", "java rsbinder: runs"]);
    assert_eq!(null.to(Cpp).rules(), ["wrong-binder-stability"]);
}

#[test]
fn binder_of_another_interface() {
    let other =
        [("descriptor", "other.IOther".into()), ("token", Value::Binder(1)), ("vintf", Value::Bool(false))];
    let listen = by_hand("listen", [("writeStrongBinder", Value::record(other))]);
    assert_each(
        |server| listen.to(server).served(),
        &[
            r#"cpp java: runs {"listener":{"binder":1}}"#,
            r#"ndk: runs {"listener":null}"#,
            "rust rsbinder: fails BAD_TYPE",
        ],
    );
    assert_eq!(listen.to(Rust).rules(), ["binder-of-another-interface"]);
}

#[test]
fn rust_garbles_reply_with_unset_field() {
    let unset = call("handle", json!({})).returning(Value::record([]));
    assert_eq!(unset.to(Rust).reply(), "0 1 0 fffffffc 0 0 0");
    assert_each(
        |client| unset.between(client, Rust).got(),
        &["cpp ndk rust rsbinder: fails BAD_VALUE", "java: fails BadParcelableException"],
    );
    assert_eq!(unset.between(Cpp, Rsbinder).got(), "fails UNEXPECTED_NULL");
}

#[test]
fn reliable_pipe_loses_its_channel() {
    let pipe = call("pipe", json!({"file": {"file": 1}}));
    assert_each(|server| pipe.between(Odd(Java), server).verdict(), &["all: runs"]);
    assert_each(
        |server| pipe.between(Odd(Java), server).got(),
        &[r#"cpp ndk rust rsbinder: gets "FileDescriptorDetachedException""#, r#"java: gets "no error""#],
    );
    assert_eq!(pipe.between(Odd(Java), Cpp).rules(), ["reliable-pipe-loses-its-channel"]);
}

#[test]
fn java_closes_returned_file() {
    assert_eq!(
        call("open", json!({})).returning(Value::File(5)).between(Cpp, Odd(Java)).got(),
        r#"gets {"file":5}"#
    );
    assert_eq!(
        call("answer", json!({"how": "is-returned-file-open"})).between(Cpp, Odd(Java)).got(),
        "gets 0"
    );
}
