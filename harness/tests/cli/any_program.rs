//! Programs that the harness did not build, and that may not use the C library.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{BINARY, Run, folder_with, run_in, run_with};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/any_program");
const AIDL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/any_program/aidl");

fn fixture(name: &str) -> PathBuf {
    Path::new(FIXTURES).join(name)
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The path of `go/`'s program. Tests may be processes of their own, so each puts a whole file in its place.
static TILL: LazyLock<String> = LazyLock::new(|| {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (built, path) = (folder.path().join("till"), concat!(env!("CARGO_TARGET_TMPDIR"), "/till"));
    let mut go = Command::new("go");
    succeed(
        go.current_dir(fixture("go"))
            .env("CGO_ENABLED", "0")
            .args(["build", "-buildvcs=false", "-o"])
            .arg(&built),
    );
    std::fs::rename(built, path).unwrap();
    path.to_owned()
});

/// `run` with `options`, of a script in which `$0` is `program`.
fn run_script(options: &[&str], script: &str, program: &str) -> Run {
    let args = [&["--aidl", AIDL], options, &["--", "sh", "-c", script, program]].concat();
    run_in(folder_with(&[]).path(), "run", &args)
}

fn list<'a>(run: &'a Run, name: &str) -> &'a [Value] {
    run.report[name].as_array().unwrap()
}

/// `check` of the programs that `commands` start: a server or a client, by its name's last word.
fn check_programs(options: &[&str], commands: &[(&str, &str)]) -> Run {
    let entry = |(name, command): &(&str, &str)| {
        let role = if name.ends_with("server") { "server" } else { "client" };
        format!(
            "[[program]]\nname = {name:?}\nrole = {role:?}\ncommand = {command:?}\n\
             service = \"till\"\ninterface = \"demo.ITill\"\n"
        )
    };
    let config = format!("paths = [{AIDL:?}]\n{}", String::from_iter(commands.iter().map(entry)));
    let folder = folder_with(&[("aidl-interop.toml", &config)]);
    run_in(folder.path(), "check", &[&["--stacks", "ndk"], options].concat())
}

#[test]
fn each_mixture_of_raw_calls_and_the_c_library_joins_the_world() {
    let folder = folder_with(&[]);
    for (name, flags) in [("dynamic", "-pie"), ("static", "-static")] {
        let mut cc = Command::new("cc");
        cc.args(["-Wall", "-Wextra", "-Werror", "-fPIE", flags]).arg(fixture("mixed.c"));
        succeed(cc.arg("-o").arg(folder.path().join(name)));
    }
    let script =
        "set -e; ./static ccc; for ways in rrr rrc rcr rcc crr crc ccr ccc; do ./dynamic $ways; done";
    run_in(folder.path(), "run", &["--", "sh", "-c", script]).exits(0);

    let unserved =
        run_with(&[("AIDL_INTEROP_SECCOMP", "0")], folder.path(), "run", &["--", "./dynamic", "crr"]);
    assert!(unserved.exits(1).stderr.contains("mmap: No such device"));
}

/// The kernel allows a process only one listener, so it refuses that of a world inside another.
#[test]
fn a_refused_filter_is_explained_and_stops_no_other_program() {
    let inner = ["--", BINARY, "run", "--", "service", "check", "manager"];
    let run = run_in(folder_with(&[]).path(), "run", &inner).exits(0);
    assert!(run.stdout.contains("Service manager: found"), "{}", run.stdout);
    let notes = Vec::from_iter(run.stderr.lines().filter(|line| line.contains("statically linked")));
    assert!(
        notes.len() == 1 && notes[0].contains("already listens") && notes[0].contains("use-libc"),
        "{notes:?}"
    );
}

#[test]
#[ignore = "slow tier"]
fn a_static_go_program_passes_descriptors_and_loses_no_call_to_signals() {
    let run = run_script(&[], "$0 server & $0 thorough", &TILL).exits(0);
    let calls = list(&run, "transactions");
    assert!(calls.iter().all(|call| call["from"] == "till" && call["to"] == "till"), "{}", run.stdout);
    let cents = calls[2..].iter().map(|call| call["args"]["cents"].as_i64().unwrap());
    assert_eq!(Vec::from_iter(cents), Vec::from_iter(0..300));
}

#[test]
#[ignore = "slow tier"]
fn a_static_go_program_is_a_row_and_a_column() {
    let [client, server] = ["client", "server"].map(|role| format!("{} {role}", *TILL));
    let run = check_programs(&[], &[("go-client", &client), ("go-server", &server)]).exits(0);
    assert_eq!(run.result("scan", "call-1", "go-client", "ndk")["status"], "pass");
    assert_eq!(run.result("log", "call-1", "go-client", "go-server")["status"], "pass");
    assert_eq!(run.result("echo", "typical", "ndk", "go-server")["status"], "pass");
}

#[test]
#[ignore = "slow tier"]
fn each_failed_transaction_gets_its_cause() {
    let run = run_script(&[], "$0 stuck-server & $0 failures", &TILL).exits(0);
    let mut causes =
        Vec::from_iter(list(&run, "transactions").iter().filter_map(|call| call["cause"].as_str()));
    causes.dedup();
    let expected = [
        "too large for the receiver's buffer of 1040384; `code` takes 2097156 of its bytes",
        "too large for the caller's buffer of 1040384; `result` takes 2097156 of its bytes",
        "no strong reference with the handle 2",
        "an object at offset 48",
        "alive, but its one-way space is full: 480384 of 520192 bytes hold 8 unfinished calls of demo.ITill.log from till",
        "died before it replied",
        "died before it got the call",
        "still in the receiver's queue",
    ];
    assert_eq!(causes.len(), expected.len(), "{causes:#?}");
    for (cause, expected) in causes.iter().zip(expected) {
        assert!(cause.contains(expected) && run.stdout.contains(cause), "{cause}");
    }
    assert_eq!(run.stdout.matches("→ nobody").count(), 1, "{}", run.stdout);
}
