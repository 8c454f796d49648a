//! The harness finds faults: each test plants a real one in a real peer's stubs.

use std::collections::BTreeSet;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::{Value, json};

use crate::support::{BINARY, HELLO, Run, check, eventually, folder_with, marked, run_in};

const HANG: &str =
    "s/this.sayhello();/System.err.println(\"stuck here\"); while (reply != null) Thread.yield();/";

fn java_edit(script: &str) -> String {
    format!("--edit-stubs=java=sed -i '{script}' stubs/IHelloService.java")
}

fn check_with_java(script: &str, more: &[&str]) -> Run {
    check(&[&[HELLO, "--stacks", "cpp,rust,java", &java_edit(script)], more].concat()).exits(1)
}

/// The distinct values of `key` among the failed results. `key` may also be a field of a result's first finding.
fn of_failures(run: &Run, key: &str) -> Value {
    let text =
        |result: &Value| Some(result.get(key).unwrap_or(&result["findings"][0][key]).as_str()?.to_owned());
    json!(run.with_status("fail").filter_map(text).collect::<BTreeSet<_>>())
}

#[test]
fn two_methods_swapped_in_a_server() {
    let swap = "s/case TRANSACTION_sayhello:/case TRANSACTION_putEvent :/; s/case TRANSACTION_putEvent:/case TRANSACTION_sayhello:/";
    let run = check_with_java(swap, &[]);
    let result = run.result("putEvent", "typical", "rust", "java");
    assert_eq!(
        (&result["findings"][0]["rule"], &result["seen"]["method"]),
        (&json!("wrong-method"), &json!("sayhello"))
    );
    assert_eq!(of_failures(&run, "server"), json!(["java"]));
    assert_eq!(of_failures(&run, "method"), json!(["putEvent", "sayhello"]));
}

#[test]
fn a_field_written_too_wide() {
    let edit = "--edit-stubs=cpp=sed -i 's/writeByte(subcmd)/writeInt64(subcmd)/' stubs/IHelloService.cpp";
    let run = check(&[HELLO, "--stacks", "cpp,rust,java", edit]).exits(1);
    let finding = &run.result("putEvent", "typical", "cpp", "rust")["findings"][0];
    assert_eq!(
        (&finding["rule"], &finding["field"], &finding["offset"]),
        (&json!("request-differs"), &json!("subcmd"), &json!(48))
    );
    assert_eq!(of_failures(&run, "stack"), json!(["cpp"]));
    assert_eq!(of_failures(&run, "path"), json!(["typed"]));
    let marked = run.stdout.lines().find(|line| line.trim_start().starts_with('>')).unwrap();
    assert!(marked.contains("subcmd"), "{}", run.stdout);
    assert!(run.stdout.contains("--filter IHelloService/putEvent/typical/cpp-to-cpp"), "{}", run.stdout);
}

#[test]
fn the_same_mistake_on_both_ends_of_one_stack() {
    let swap = "s/writeByte(cmd)/writeByte(subcmd )/; s/writeByte(subcmd)/writeByte(cmd)/; s/putEvent(_arg0, _arg1/putEvent(_arg1, _arg0/";
    let run = check_with_java(swap, &[]);
    let result = run.result("putEvent", "typical", "java", "java");
    assert_eq!(result["seen"], run.result("putEvent", "typical", "rust", "rust")["seen"]);
    assert_eq!(
        (&result["findings"][0]["rule"], &result["findings"][0]["field"]),
        (&json!("request-differs"), &json!("cmd"))
    );
    assert_eq!(run.result("putEvent", "typical", "rust", "java")["findings"][0]["rule"], "argument-differs");
    assert_eq!(of_failures(&run, "stack"), json!(["java"]));
}

#[test]
#[ignore = "slow tier"]
fn faults_that_bytes_do_not_place_are_placed_by_the_other_pairings() {
    let aidl =
        "interface IPair { void link(IBinder early, IBinder late); int greet(@utf8InCpp String name); }";
    let folder = folder_with(&[("aidl_api/pair/3/IPair.aidl", aidl), ("aidl_api/pair/3/.hash", "0a1b")]);
    let script = [
        "s/Binder(early)/Binder(late )/; s/Binder(late)/Binder(early)/; s/link(_arg0, _arg1/link(_arg1, _arg0/",
        // The servers that drop a lone surrogate are not to blame for this.
        "s/_result = _reply.readInt()/& + 1/",
        "s/VERSION = 3/VERSION = 2/",
    ];
    let edit = format!("--edit-stubs=java=sed -i '{}' stubs/IPair.java", script.join("; "));
    let run = run_in(folder.path(), "check", &["aidl_api", "--stacks=cpp,rust,java", &edit]).exits(1);
    assert_eq!(of_failures(&run, "stack"), json!(["java"]), "{}", run.stdout);
    assert!(run.with_status("fail").all(|result| result["findings"][0]["stack"] == "java"));
    assert_eq!(of_failures(&run, "field"), json!(["early", "result", "version"]));
    assert_eq!(
        run.result("greet", "lone-surrogate", "java", "rust")["findings"][1]["rule"],
        "lone-surrogate"
    );
    let message = run.result("link", "typical", "java", "rust")["findings"][0]["message"].as_str().unwrap();
    assert!(message.ends_with("put that down to the java client"), "{message}");
}

#[test]
#[ignore = "slow tier"]
fn a_sound_peer_is_not_blamed_for_refusing_a_faulty_one() {
    for script in [r#"s/DESCRIPTOR = "/&other./"#, "s/_reply.readException()/_reply.readInt()/"] {
        let run = check_with_java(script, &[]);
        assert_eq!(of_failures(&run, "stack"), json!(["java"]), "{}", run.stdout);
    }
}

#[test]
#[ignore = "slow tier"]
fn java_is_not_blamed_for_overlooking_a_code_that_a_faulty_server_does_not_know() {
    let edit = r"--edit-stubs=cpp=find . -type f -exec sed -i -E 's/(CALL_TRANSACTION \+ )1\b/\19/' {} +";
    let run = check(&[HELLO, "--stacks", "cpp,rust,java", edit]).exits(1);
    assert_eq!(of_failures(&run, "stack"), json!(["cpp"]), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn an_edit_is_run_anew_and_has_to_compile() {
    let folder = folder_with(&[]);
    let script = folder.path().join("edit.sed");
    let check_after = |text: &str| {
        std::fs::write(&script, text).unwrap();
        let edit = format!("--edit-stubs=java=sed -i -f '{}' stubs/IHelloService.java", script.display());
        check(&[HELLO, "--stacks=java", &edit])
    };
    assert!(check_after("s/absent//").exits(0).stderr.contains("changed nothing"));
    assert_eq!(of_failures(&check_after("s/String(name)/String(null)/").exits(1), "field"), json!(["name"]));
    let said = check_after("s/writeByte(cmd)/writeBite(cmd)/").exits(2).stderr;
    assert!(said.contains("do not compile after --edit-stubs"), "{said}");
}

#[test]
fn a_wrong_reply_which_fuzzing_shrinks() {
    let run =
        check_with_java("s/reply.writeInt(_result)/reply.writeInt(Math.abs(_result))/", &["--fuzz", "12"]);
    assert_eq!(of_failures(&run, "rule"), json!(["reply-differs"]));
    assert_eq!(of_failures(&run, "field"), json!(["result"]));
    assert_eq!(of_failures(&run, "client"), json!(["cpp", "java", "rust"]));
    let least = run.results().find_map(|result| result.get("shrunk")).unwrap();
    assert_eq!((&least["args"], &least["returns"]), (&json!({"name": ""}), &json!(-1)));
}

#[test]
#[ignore = "slow tier"]
fn a_fault_that_only_random_values_reach_is_printed_as_a_case_that_reproduces_it() {
    let edit = java_edit(
        r"s/this.sayhello_to(_arg0)/this.sayhello_to(_arg0 != null \&\& _arg0.length() > 40 \&\& _arg0.indexOf(127) >= 0 ? null : _arg0)/",
    );
    let arguments = [HELLO, "--stacks", "rust,java", &edit];
    check(&arguments).exits(0);
    let fuzz =
        || check(&[&arguments[..], &["--fuzz", "400", "--seed", "1", "--filter", "sayhello_to"]].concat());
    let (run, again) = (fuzz().exits(1), fuzz());
    assert_eq!((&run.stdout, &run.report), (&again.stdout, &again.report));

    let printed = run.stdout.lines().find_map(|line| line.split_once("for --cases: ")).unwrap().1;
    let entries: Value = serde_json::from_str(printed).unwrap();
    let name = entries[0]["args"]["name"].as_str().unwrap();
    assert_eq!((name.len(), name.replace('a', "").as_str()), (41, "\u{7f}"));
    let folder = folder_with(&[("cases.json", printed)]);
    let replay =
        run_in(folder.path(), "check", &[&arguments[..], &["--cases", "cases.json"]].concat()).exits(1);
    assert_eq!(of_failures(&replay, "case"), json!([entries[0]["name"]]));
    assert_eq!(of_failures(&replay, "rule"), json!(["argument-differs"]));
}

#[test]
fn a_server_that_crashes_costs_only_its_method() {
    let run = check_with_java(
        "s/this.putEvent(.*/System.err.println(\"last output\"); Runtime.getRuntime().halt(7);/",
        &[],
    );
    assert_eq!(of_failures(&run, "rule"), json!(["peer-crashed"]));
    assert_eq!(
        (of_failures(&run, "method"), of_failures(&run, "server")),
        (json!(["putEvent"]), json!(["java"]))
    );
    assert!(run.stdout.contains("last output"), "{}", run.stdout);
    assert_eq!(run.result("putEvent", "highest", "java", "rust")["status"], "pass");
}

/// A method's cases are sent to the peers ahead of time, and no message names its case.
#[test]
fn a_fault_on_one_value_is_blamed_on_the_case_with_that_value() {
    let aidl =
        "interface IOdd { int serve(int a); oneway void post(int b); int send(int c); int skip(int d); }";
    let folder = folder_with(&[("IOdd.aidl", aidl)]);
    let (is_highest, halt) = ("== Integer.MAX_VALUE)", "Runtime.getRuntime().halt(7);");
    let script = [
        format!(r"s/.*this.(serve|post)\(.*/if (_arg0 {is_highest} {halt} &/"),
        format!(r"s/_data.writeInt\(c\)/if (c {is_highest} {halt} &/"),
        r"s/this.skip\(/_arg0 == Integer.MAX_VALUE ? 0 : &/".to_owned(),
    ];
    let edit = format!("--edit-stubs=java=sed -i -E '{}' stubs/IOdd.java", script.join("; "));
    let run = run_in(folder.path(), "check", &["IOdd.aidl", "--stacks=java", &edit]).exits(1);
    assert_eq!(of_failures(&run, "case"), json!(["highest"]), "{}", run.stdout);
    let rules = ["serve", "post", "send", "skip"]
        .map(|method| run.result(method, "highest", "java", "java")["findings"][0]["rule"].clone());
    assert_eq!(rules, ["peer-crashed", "peer-crashed", "peer-crashed", "method-not-run"]);
}

#[test]
#[ignore = "slow tier"]
fn a_server_that_hangs_costs_only_its_method() {
    let run = check_with_java(HANG, &["--timeout", "5"]);
    assert_eq!(of_failures(&run, "rule"), json!(["peer-hung"]));
    assert_eq!(
        (of_failures(&run, "method"), of_failures(&run, "server")),
        (json!(["sayhello"]), json!(["java"]))
    );
    assert!(run.stdout.contains("stuck here") && !run.stdout.contains("not tried"), "{}", run.stdout);
    assert_eq!(run.result("putEvent", "typical", "rust", "java")["status"], "pass");
}

#[test]
#[ignore = "slow tier"]
fn no_process_or_file_outlives_an_interrupted_run() {
    for signal in [Signal::INT, Signal::KILL] {
        let folder = folder_with(&[]);
        let mark = folder.path().to_str().unwrap();
        // A shell starts its background jobs with SIGINT ignored, and that would be inherited.
        let mut command = Command::new("env");
        command.args(["--default-signal=INT", BINARY]);
        command.args(["check", HELLO, "--stacks", "cpp,rust,java", "--timeout", "600", &java_edit(HANG)]);
        command
            .current_dir(mark)
            .env("TMPDIR", mark)
            .process_group(0)
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut harness = command.spawn().unwrap();
        eventually("the servers start", || {
            marked(mark).iter().filter(|(_, line)| line.contains("\0server\0")).count() >= 3
        });
        kill_process_group(Pid::from_child(&harness), signal).unwrap();
        assert!(!harness.wait().unwrap().success());
        eventually("every process ends", || marked(mark).is_empty());
        assert_eq!(std::fs::read_dir(mark).unwrap().count(), 0);
    }
}
