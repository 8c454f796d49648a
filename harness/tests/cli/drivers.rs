//! The three drivers give the same results.

use assert_cmd::Command;
use serde_json::Value;

use crate::outside::output_of;
use crate::support::{BINARY, HELLO, check, folder_with, run_in};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/driver");

#[track_caller]
fn assert_agree(embedded: &Value, other: &Value) {
    assert!(embedded["summary"]["pass"].as_u64() > Some(0));
    for part in ["results", "checks"] {
        let [ours, theirs] = [embedded, other].map(|report| report[part].as_array().unwrap());
        assert_eq!(ours.len(), theirs.len());
        ours.iter().zip(theirs).for_each(|(ours, theirs)| assert_eq!(ours, theirs));
    }
}

#[test]
#[ignore = "slow tier"]
fn the_matrix_has_the_same_verdicts_and_bytes_in_the_virtual_machine() {
    let [embedded, vm] = ["embedded", "vm"].map(|driver| check(&[HELLO, "--driver", driver]).exits(0).report);
    assert_eq!(vm["driver"], "vm");
    assert_agree(&embedded, &vm);
}

/// The virtual machine stands in for a host with Binder. Its command reads the harness's input, and writes to
/// the harness's output and to the host's files.
#[test]
#[ignore = "slow tier"]
fn the_kernel_driver_agrees_on_a_host_that_has_a_device() {
    let (folder, arguments) = (folder_with(&[]), [HELLO, "--stacks", "cpp"]);
    let embedded = check(&arguments).exits(0).report;
    let script = r#"read -r driver && "$0" check --driver "$driver" --timeout 100 --json report.json "$@""#;
    let mut run = Command::new(BINARY);
    run.current_dir(folder.path())
        .args(["run", "--driver", "vm", "--", "sh", "-c", script, BINARY])
        .args(arguments);
    let done = run.write_stdin("kernel\n").assert().success();
    assert!(String::from_utf8_lossy(&done.get_output().stdout).contains("IHelloService"));
    let kernel: Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("report.json")).unwrap()).unwrap();
    assert_eq!(kernel["driver"], "kernel");
    assert_agree(&embedded, &kernel);
}

#[test]
fn without_a_device_the_kernel_driver_says_how_to_get_one() {
    let folder = folder_with(&[("plain-file", "")]);
    for (device, reason) in [("missing", "there is no missing"), ("plain-file", "it is not a Binder device")]
    {
        let mut command = Command::new(BINARY);
        command.current_dir(folder.path()).env("AIDL_INTEROP_BINDER_DEVICE", device);
        let failed = command.args(["check", HELLO, "--stacks", "cpp", "--driver", "kernel"]).assert().code(3);
        let said = String::from_utf8_lossy(&failed.get_output().stderr);
        assert!(
            [reason, "modprobe binder_linux", "--driver vm"].iter().all(|part| said.contains(part)),
            "{said}"
        );
    }
}

/// Only root can change its user id. For others this shows only that the id arrives.
#[test]
fn a_server_sees_the_user_id_that_its_caller_has_now() {
    let own = rustix::process::geteuid().as_raw();
    let users = if own == 0 { [0, 10123, 0] } else { [own; 3] }.map(|user| user.to_string());
    let script = format!("caller_uid & caller_uid {}", users.join(" "));
    let run = run_in(format!("{FIXTURES}/caller_uid").as_ref(), "run", &["--", "sh", "-c", &script]).exits(0);
    assert_eq!(Vec::from_iter(run.stdout.lines().filter_map(|line| line.strip_prefix("uid "))), users);
}

#[test]
fn the_embedded_driver_hides_the_features_of_the_hosts_kernel() {
    let folder = folder_with(&[]);
    let script = r#"cc -shared -fPIC -fno-builtin "$0/fake_binderfs.c" -o libfake.so &&
                    cc -U_FORTIFY_SOURCE "$0/features.c" "$PWD/libfake.so" -o features && ./features"#;
    let outside =
        output_of(std::process::Command::new("sh").current_dir(&folder).args(["-c", script, FIXTURES]));
    assert_eq!(outside, "1 1 1\n");
    let inside = run_in(folder.path(), "run", &["--", "./features"]).exits(0).stdout;
    assert!(inside.starts_with("0 0 0\n"), "{inside}");
}
