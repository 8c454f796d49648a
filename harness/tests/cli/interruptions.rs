//! What a command leaves behind when a signal ends it, or when its reader goes away.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{BINARY, HELLO, eventually, folder_with, run_in};

/// A shell starts its background jobs with SIGINT ignored, and that would be inherited.
fn harness(folder: &Path) -> Command {
    let mut command = Command::new("env");
    command.args(["--default-signal=INT", BINARY]).current_dir(folder).stdout(Stdio::piped());
    command
}

fn interrupt(child: &Child) {
    kill_process(Pid::from_child(child), Signal::INT).unwrap();
}

const SERVE: [&str; 4] = ["--aidl", HELLO, "--serve", "hello=IHelloService@cpp"];

/// `run` of a command that never ends, once it has shown a call.
fn endless_run(folder: &Path) -> (Child, impl BufRead + use<>) {
    let script = "while service call hello 1 > /dev/null; do :; done";
    let mut child = harness(folder)
        .arg("run")
        .args(SERVE)
        .args(["--json", "calls.json", "--", "sh", "-c", script])
        .spawn()
        .unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    assert!((&mut output).lines().any(|line| line.unwrap().contains("sayhello()")));
    (child, output)
}

fn assert_has_its_calls(folder: &Path) {
    let report: Value = serde_json::from_slice(&fs::read(folder.join("calls.json")).unwrap()).unwrap();
    assert!(report["transactions"].as_array().unwrap().iter().any(|call| call["method"] == "sayhello"));
    assert_eq!((&report["exit"], folder.read_dir().unwrap().count()), (&Value::Null, 1));
}

#[test]
fn run_finishes_its_report_on_ctrl_c() {
    let folder = folder_with(&[]);
    let (mut child, output) = endless_run(folder.path());
    interrupt(&child);
    assert!(output.lines().last().unwrap().unwrap().contains("transaction"));
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    assert_has_its_calls(folder.path());
}

#[test]
fn run_ends_when_its_reader_has_gone() {
    let folder = folder_with(&[]);
    let (mut child, output) = endless_run(folder.path());
    drop(output);
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::PIPE.as_raw()));
    assert_has_its_calls(folder.path());
}

#[test]
fn run_passes_a_call_whose_findings_are_accepted() {
    let run = |rule: &str, code| {
        let config = format!(
            "[[accept]]\nresults = 'IHelloService/sayhello_to/run/*'\nrule = '{rule}'\nreason = 'old client'"
        );
        let args = [&SERVE[..], &["--", "service", "call", "hello", "2", "null"]].concat();
        run_in(folder_with(&[("aidl-interop.toml", &config)]).path(), "run", &args).exits(code).report
    };
    let calls = |report: &Value| report["transactions"].as_array().unwrap().last().unwrap().clone();
    let refused = calls(&run("wrong-width", 1));
    assert_eq!(refused["accepted"], Value::Null);
    assert_eq!(calls(&run(refused["findings"][0]["rule"].as_str().unwrap(), 0))["accepted"], "old client");
}

#[test]
fn compat_removes_its_export_on_ctrl_c() {
    let (folder, temporary) =
        (folder_with(&[("IFoo.aidl", "interface IFoo { void a(); }")]), folder_with(&[]));
    let commit = "git init -q && git add . && git -c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false commit -qm first";
    assert!(Command::new("sh").args(["-c", commit]).current_dir(folder.path()).status().unwrap().success());
    fs::write(folder.path().join("IFoo.aidl"), "interface IFoo { void b(int first); }").unwrap();
    // The edit holds the run at a point where the export exists, for as long as the harness lives.
    let waits =
        format!("java=touch {}/waiting; while kill -0 $PPID; do sleep 0.1; done", folder.path().display());
    let mut command = harness(folder.path());
    command.args(["compat", "git:HEAD", "IFoo.aidl", "--stacks", "java", "--edit-stubs", &waits]);
    let mut child = command.env("TMPDIR", temporary.path()).spawn().unwrap();
    eventually("the build starts", || folder.path().join("waiting").exists());
    let exports = || {
        temporary
            .path()
            .read_dir()
            .unwrap()
            .filter(|it| it.as_ref().unwrap().path().join("tree").exists())
            .count()
    };
    assert_eq!(exports(), 1);
    interrupt(&child);
    assert_eq!((child.wait().unwrap().signal(), exports()), (Some(Signal::INT.as_raw()), 0));
}
