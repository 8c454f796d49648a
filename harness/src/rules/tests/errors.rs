//! Flags, dispatch, and the ways in which a call fails.

use serde_json::json;

use super::bench::Build::{Odd, VersionedJava};
use super::bench::{Made, assert_each, call, words};
use crate::cases::{Answer, Exception};
use crate::stacks::Stack;
use crate::stacks::tests::{Cpp, Java, Ndk, Rsbinder, Rust};

fn flags(made: &Made) -> u32 {
    made.recorded().flags.unwrap()
}

/// What the odd Java server does when it is asked `how`.
fn odd_answer(client: Stack, how: &str) -> Made {
    call("answer", json!({"how": how})).between(client, Odd(Java))
}

fn message(made: &Made) -> String {
    crate::report::wording::outcome(&made.observation.outcome)
}

fn illegal_state() -> Answer {
    Answer::Throw(Exception { exception: -5, message: String::new(), code: 0 })
}

#[test]
fn java_adds_app_ops_flag_and_rsbinder_always_clears_buffer() {
    let blocking = |client| call("nothing", json!({})).between(client, Cpp);
    let oneway = |client| call("post", json!({"value": 1})).between(client, Cpp);
    assert_each(
        |client| format!("{:#x} {:#x}", flags(&blocking(client)), flags(&oneway(client))),
        &["cpp ndk rust: 0x10 0x11", "java: 0x12 0x11", "rsbinder: 0x30 0x31"],
    );
    assert_each(
        |client| blocking(client).rules_with(Some(flags(&blocking(client)))).join(" "),
        &["cpp ndk rust: ", "java: java-adds-app-ops-flag", "rsbinder: rsbinder-always-clears-buffer"],
    );
}

#[test]
fn null_exception_message() {
    let native = call("nothing", json!({})).answered(illegal_state());
    assert_each(|server| native.to(server).reply(), &["all: fffffffb 0 0 0"]);
    assert_eq!(odd_answer(Cpp, "no-message").reply(), "fffffffb ffffffff 0");
    assert_each(
        |client| message(&odd_answer(client, "no-message")),
        &[r#"all: exception -5 (IllegalStateException) """#],
    );
    assert_eq!(odd_answer(Cpp, "no-message").rules(), ["null-exception-message"]);
}

#[test]
fn java_sends_stack_trace() {
    let traced = odd_answer(Cpp, "stack-trace");
    let reply = &traced.recorded().reply.as_ref().unwrap().parcel.data;
    // The code, and "traced" with its length and terminator, come first.
    let (size, trace) = reply[24..].split_first_chunk().unwrap();
    assert_eq!(u32::from_le_bytes(*size) as usize, 4 + trace.len());
    assert_eq!(trace.windows(6).filter(|units| units == b"\t\0a\0t\0").count(), 5);
    assert_eq!(traced.rules(), ["java-sends-stack-trace"]);
    assert_each(
        |client| message(&odd_answer(client, "stack-trace")),
        &[r#"all: exception -5 (IllegalStateException) "traced""#],
    );
}

#[test]
fn java_reply_has_header() {
    assert_each(|client| odd_answer(client, "strict-mode").got(), &["all: gets 7"]);
    assert_eq!(odd_answer(Cpp, "strict-mode").reply(), "ffffff80 8 0 7");
    assert_eq!(odd_answer(Cpp, "strict-mode").rules(), ["java-reply-has-header"]);
    // A Java caller hands the ops to the system's app ops service, which a world does not have.
    let native = [Cpp, Ndk, Rust, Rsbinder].map(|client| odd_answer(client, "app-ops").got());
    assert_eq!(
        native,
        ["fails UNKNOWN_ERROR", "fails UNKNOWN_ERROR", "fails UNKNOWN_ERROR", "fails NOT_ENOUGH_DATA"]
    );
    let noted = odd_answer(Cpp, "app-ops");
    assert_eq!(noted.reply(), "ffffff81 1 3 610074 67 2 0 0 0 0 0 0 7");
    assert_eq!(noted.rules(), ["java-reply-has-header"]);
}

#[test]
fn java_exception_has_no_code() {
    assert_each(
        |client| odd_answer(client, "no-code").got(),
        &["cpp ndk rust rsbinder: fails UNKNOWN_TRANSACTION", "java: gets 0"],
    );
    assert_eq!(odd_answer(Cpp, "no-code").rules(), ["java-exception-has-no-code"]);
}

#[test]
fn unknown_code() {
    let added = call("added", json!({}));
    for server in [Odd(Cpp), Odd(Java)] {
        assert_each(
            |client| added.between(client, server).got(),
            &["cpp ndk rust rsbinder: fails UNKNOWN_TRANSACTION", "java: gets 0"],
        );
        assert_eq!(added.between(VersionedJava, server).got(), "fails RemoteException");
    }
    let unknown = words("nothing", &[]).with_code(999);
    assert_each(|server| unknown.to(server).verdict(), &["all: fails UNKNOWN_TRANSACTION"]);
    assert_eq!(unknown.to(Cpp).rules(), ["unknown-code"]);
}

#[test]
fn status_changes_on_the_way() {
    let failing = |status: i32| call("failWith", json!({"status": status}));
    let unusual = failing(-libc::EBADF);
    assert_each(
        |client| unusual.between(client, Odd(Cpp)).got(),
        &["cpp rsbinder: fails status -9", "ndk rust: fails UNKNOWN_ERROR", "java: fails RuntimeException"],
    );
    assert_eq!(unusual.between(Cpp, Odd(Ndk)).got(), "fails UNKNOWN_ERROR");
    assert_eq!(unusual.to(Odd(Cpp)).rules(), ["status-changes-on-the-way"]);
    for (errno, class) in [
        (libc::EINVAL, "IllegalArgumentException"),
        (libc::EPERM, "SecurityException"),
        (libc::ENOMEM, "OutOfMemoryError"),
    ] {
        assert_eq!(failing(-errno).between(Java, Odd(Cpp)).got(), format!("fails {class}"));
    }
    // No other test uses this proxy, which is of no use afterwards.
    for status in [-libc::EPIPE, -libc::EINVAL] {
        assert_eq!(failing(status).between(Odd(Java), Odd(Ndk)).got(), "fails DeadObjectException");
    }
}

#[test]
fn oneway_failure_is_silent() {
    let thrown = call("post", json!({"value": 1})).answered(illegal_state());
    for &server in Stack::ALL {
        assert_each(|client| thrown.between(client, server).got(), &["all: gets {}"]);
    }
    let refused = words("post", &[1]).with_token(&[], "other");
    assert_each(|server| refused.to(server).verdict(), &["all: is silent"]);
    assert_eq!(refused.to(Rsbinder).observation.report.get("op").cloned(), Some("replied".into()));
}
