//! A peer or servicemanager is killed or stopped at a random moment of `check`.

use std::fs::{self, File};
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{BINARY, HELLO, eventually, folder_with, marked};

const SIGNALS: [(Signal, &str); 2] =
    [(Signal::KILL, "was killed by SIGKILL"), (Signal::STOP, "was stopped by a signal")];

/// Finds a run's process by the name that reports give it: "servicemanager", or "the cpp server".
fn find(mark: &str, name: &str) -> Option<i32> {
    let is_named = |line: &str| match (&name.split(' ').collect::<Vec<_>>()[..], line.split_once('\0')) {
        (_, Some((program, _))) if program.ends_with("supervisor") => false,
        (["the", stack, role], Some((program, _))) => {
            line.contains(&format!("\0{role}\0")) && program.contains(&program_of(stack))
        }
        (_, program) => program.is_some_and(|(program, _)| program.ends_with(name)),
    };
    marked(mark).into_iter().find(|(_, line)| is_named(line)).map(|(pid, _)| pid)
}

fn program_of(stack: &str) -> String {
    if stack == "java" { "/app_process".to_owned() } else { format!("/builds/{stack}-") }
}

/// A peer writes to the tap for each transaction, so its count of writes measures progress on any machine.
fn writes_of(pid: i32) -> u32 {
    let counters = fs::read_to_string(format!("/proc/{pid}/io")).expect("the run is still going");
    counters.lines().find_map(|line| line.strip_prefix("syscw: ")).unwrap().parse().unwrap()
}

/// Signals `target` once the C++ server has made `moment` writes. With no `moment`, signals it as soon as it exists.
fn check_with_signal(target: &str, (signal, reported_as): (Signal, &str), moment: Option<u32>) {
    let (folder, kept) = (folder_with(&[]), folder_with(&[]));
    let (mark, log, json) =
        (folder.path().to_str().unwrap(), kept.path().join("log"), kept.path().join("json"));
    let output = File::create(&log).unwrap();
    let mut command = Command::new(BINARY);
    command
        .args(["check", HELLO, "--stacks", "cpp,rust,java", "--fuzz", "150", "--timeout", "5", "--json"])
        .arg(&json);
    command.current_dir(mark).env("TMPDIR", mark).stdout(output.try_clone().unwrap()).stderr(output);
    let mut harness = command.spawn().unwrap();
    let mut await_process = |name: &str| {
        let mut pid = None;
        eventually(name, || {
            assert!(harness.try_wait().unwrap().is_none(), "no {name}: {:?}", fs::read_to_string(&log));
            pid = find(mark, name);
            pid.is_some()
        });
        pid.unwrap()
    };
    let pid = await_process(target);
    // Peers normally print nothing, so write to the target's standard error for it.
    fs::write(format!("/proc/{pid}/fd/2"), "last output\n").unwrap();
    if let Some(moment) = moment {
        let server = await_process("the cpp server");
        eventually("the moment comes", || writes_of(server) >= moment);
    }
    kill_process(Pid::from_raw(pid).unwrap(), signal).unwrap();
    let code = harness.wait().unwrap().code();

    let said = fs::read_to_string(&log).unwrap();
    let context = format!("{target} {reported_as} at {moment:?}:\n{said}");
    let report: Value = serde_json::from_slice(&fs::read(json).expect(&context)).unwrap();
    let results = ["results", "checks"].into_iter().flat_map(|part| report[part].as_array().unwrap());
    match results.filter(|result| result["status"] == "fail").collect::<Vec<_>>()[..] {
        // Before the first call, the peers are just started again.
        [] => {
            assert_eq!((code, moment), (Some(0), None), "{context}");
            assert!(
                said.lines().any(|line| line.contains(target) && line.contains(reported_as)),
                "{context}"
            );
        }
        [failure] => {
            assert_eq!(code, Some(1), "{context}");
            let finding = &failure["findings"][0];
            assert!(
                finding["message"].as_str().unwrap().starts_with(&format!("{target} {reported_as}")),
                "{context}"
            );
            assert_eq!(finding["stack"].as_str(), target.split(' ').nth(1), "{context}");
        }
        _ => panic!("more than one case failed after {context}"),
    }
    assert!(said.contains("last output"), "{context}");
    assert_eq!(report["findings"], Value::Array(Vec::new()), "{context}");
    assert!(report["summary"]["pass"].as_u64() > Some(2000), "{context}");
    assert_eq!(marked(mark), [], "{context}");
    assert_eq!(fs::read_dir(mark).unwrap().count(), 0, "{context}");
}

/// `SIGNAL_SEED` tries other moments and stacks.
fn random() -> fastrand::Rng {
    fastrand::Rng::with_seed(std::env::var("SIGNAL_SEED").map_or(7, |seed| seed.parse().unwrap()))
}

/// A moment that is early enough for every process to be needed again afterwards.
fn moment(random: &mut fastrand::Rng) -> Option<u32> {
    Some(random.u32(50..400))
}

#[test]
#[ignore = "slow tier"]
fn a_peer_that_is_killed_or_stopped_costs_one_case() {
    let mut random = random();
    for role in ["client", "server"] {
        for signal in SIGNALS {
            let stack = random.choice(["cpp", "rust", "java"]).unwrap();
            check_with_signal(&format!("the {stack} {role}"), signal, moment(&mut random));
        }
    }
}

#[test]
#[ignore = "slow tier"]
fn servicemanager_is_blamed_and_not_the_client_that_waited_for_it() {
    let mut random = random();
    SIGNALS.into_iter().for_each(|signal| check_with_signal("servicemanager", signal, moment(&mut random)));
}

#[test]
#[ignore = "slow tier"]
fn a_signal_while_the_peers_start_is_named_too() {
    SIGNALS.into_iter().for_each(|signal| check_with_signal("servicemanager", signal, None));
    check_with_signal("the java server", SIGNALS[1], None);
}
