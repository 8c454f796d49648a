//! `run`, on this project's examples and on programs with mistakes in them.

use serde_json::{Value, json};

use crate::support::{HELLO, Run, fixture, folder_with, run_in};

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

fn transactions(run: &Run) -> impl Iterator<Item = &Value> {
    run.report["transactions"].as_array().unwrap().iter()
}

fn calls_of<'a>(run: &'a Run, method: &str) -> Vec<&'a Value> {
    transactions(run).filter(|transaction| transaction["method"] == method).collect()
}

#[test]
fn the_device_test_of_hello_passes_on_the_host() {
    let run = run_in(PROJECT.as_ref(), "run", &["--", "hello_test"]).exits(0);
    assert!(!run.stderr.contains("left out"), "{}", run.stderr);
    let mut pairings: Vec<_> =
        calls_of(&run, "sayhello_to").iter().map(|call| format!("{} {}", call["from"], call["to"])).collect();
    pairings.dedup();
    assert_eq!(pairings.len(), 16);
    assert!(run.stdout.contains(
        r#"[TestClient → hello_server_rust] IHelloService.sayhello_to(name: "TestClient é") -> 4"#
    ));

    let pumped = calls_of(&run, "putEvent").pop().unwrap();
    assert_eq!(
        (&pumped["from"], &pumped["to"], &pumped["code"]),
        (&json!("event_pump"), &json!("PaxServer"), &json!(3))
    );
    assert_eq!(pumped["args"], json!({"cmd": -2, "subcmd": 127, "data": [1, 2, -1]}));

    // The server called `hello` too, on what `asInterface` gave it, and that was no transaction.
    let [remote] = calls_of(&run, "hello").try_into().unwrap();
    assert_eq!(remote["args"], json!({"name": "other"}));
}

#[test]
#[ignore = "slow tier"]
fn a_listener_is_told_across_three_languages() {
    let run = run_in(PROJECT.as_ref(), "run", &["--", "books_test"]).exits(0);
    let mut told = calls_of(&run, "onBookAdded");
    // The script also adds a book after a listener has died, which its server may not have heard yet.
    told.retain(|call| !call["cause"].as_str().is_some_and(|cause| cause.contains("the receiver died")));
    for (server, listener) in [
        ("book_server_rust", "BookClient"),
        ("book_server_cpp", "book_client_rust"),
        ("BookServer", "book_client_cpp"),
    ] {
        let count = told.iter().filter(|call| call["from"] == server && call["to"] == listener).count();
        assert_eq!(count, 1, "{server} to {listener}:\n{}", run.stdout);
    }
}

#[test]
fn a_java_client_starts_as_on_a_device_against_a_generated_server() {
    let command =
        "--serve hello=IHelloService@rust -- CLASSPATH=TestClient.jar app_process / TestClient hello Ann";
    let run = run_in(PROJECT.as_ref(), "run", &command.split(' ').collect::<Vec<_>>()).exits(0);
    let [call] = calls_of(&run, "sayhello_to").try_into().unwrap();
    assert_eq!((&call["to"], &call["args"]), (&json!("hello@rust"), &json!({"name": "Ann"})));
    let result = call["result"].to_string();
    assert!(run.stdout.lines().any(|line| line == result), "{}", run.stdout);
}

#[test]
fn service_call_needs_no_project() {
    let command = "service call hello 2 s16 Ann && service call hello 3 i32 1";
    let args = ["--aidl", HELLO, "--serve", "hello=IHelloService@cpp", "--", "sh", "-c", command];
    let run = run_in(folder_with(&[]).path(), "run", &args).exits(1);
    assert_eq!(calls_of(&run, "sayhello_to")[0]["findings"], json!([]));
    assert_eq!(calls_of(&run, "putEvent")[0]["findings"][0]["field"], "subcmd");
}

#[test]
fn each_mistake_in_a_hand_filled_parcel_is_named() {
    let mistakes = [
        ("none", Value::Null),
        ("no-token", json!("no-interface-token")),
        ("descriptor", json!("wrong-descriptor")),
        ("vendor", json!("token-of-another-partition")),
        ("unknown", json!("unknown-code")),
        ("wide", json!("wrong-width")),
        ("short", json!("too-few-bytes")),
        ("blocking", json!("oneway-sent-blocking")),
    ];
    let names: Vec<_> = mistakes.iter().map(|(name, _)| *name).collect();
    // No option says which interface this server has. `run` infers it from the first call that the server accepts.
    let command = format!(
        "export CLASSPATH=Mistakes.jar; app_process / Server none & app_process / Client {}",
        names.join(" ")
    );
    let run = run_in(&fixture("mistakes"), "run", &["--", "sh", "-c", &command]).exits(1);
    let found: Vec<_> =
        transactions(&run).map(|transaction| transaction["findings"][0]["rule"].clone()).collect();
    assert_eq!(found, mistakes.map(|(_, rule)| rule), "{}", run.stdout);
    assert_eq!(run.report["exit"], 0);
}

#[test]
#[ignore = "slow tier"]
fn a_missing_library_stops_only_the_module_that_needs_it() {
    let args = [
        "-I",
        "../platform",
        "--serve",
        "lamp=ILamp@ndk",
        "--",
        "sh",
        "-c",
        "dim && dim_rust && needs_hardware",
    ];
    let run = run_in(&fixture("tree/product"), "run", &args).exits(1);
    let levels: Vec<_> = calls_of(&run, "dim").iter().map(|call| call["args"]["level"].clone()).collect();
    assert_eq!(levels, [json!({"percent": 40}), json!({"percent": 60})], "{}", run.stderr);
    assert!(
        run.stderr
            .contains("needs_hardware is left out: `needs_hardware` lacks 1 header: hardware/hardware.h"),
        "{}",
        run.stderr
    );
    assert_eq!(run.report["exit"], 127);
}

#[test]
fn a_failing_command_is_a_finding_and_a_wrong_one_is_bad_input() {
    let folder = folder_with(&[]);
    let run = |args: &[&str]| run_in(folder.path(), "run", args);
    run(&["--", "true"]).exits(0);
    assert!(run(&["--", "sh", "-c", "exit 7"]).exits(1).stdout.contains("status 7"));
    assert!(run(&["--", "no-such-program"]).exits(2).stderr.contains("no-such-program"));
    for (serve, expected) in [
        ("hello", "SERVICE=INTERFACE@STACK"),
        ("hello=IHelloService@go", "there is no stack `go`"),
        ("hel lo=IHelloService@cpp", "servicemanager refuses"),
        ("hello=IHeloService@cpp", "did you mean `IHelloService`?"),
    ] {
        let stderr = run(&["--aidl", HELLO, "--serve", serve, "--", "true"]).exits(2).stderr;
        assert!(stderr.contains(expected), "{stderr}");
    }
}

#[test]
fn servicemanager_is_left_out_when_it_is_reached_by_name_too() {
    let listed = run_in(folder_with(&[]).path(), "run", &["--aidl", HELLO, "--", "service", "list"]).exits(0);
    assert!(listed.stdout.contains("android.os.IServiceManager"), "{}", listed.stdout);
    assert_eq!(listed.report["transactions"], serde_json::json!([]));
}
