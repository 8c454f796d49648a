//! Programs that the harness did not build, and that may not use the C library.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::outside::{output_of, tool};
use crate::support::{BINARY, Run, copy_of_fixture, folder_with, rules, run_in, run_with};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/any_program");
const AIDL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/any_program/aidl");

fn fixture(name: &str) -> PathBuf {
    Path::new(FIXTURES).join(name)
}

/// The manifests are named `Cargo.toml.in`, since `cargo install --git` refuses a repository with further programs.
fn copy_of_fixtures() -> tempfile::TempDir {
    let folder = copy_of_fixture("any_program", &[]);
    for manifest in ["cargo/Cargo.toml", "rsbinder/Cargo.toml"].map(|name| folder.path().join(name)) {
        std::fs::rename(manifest.with_extension("toml.in"), manifest).unwrap();
    }
    folder
}

/// The path of `go/`'s program. Tests may be processes of their own, so each puts a whole file in its place.
static TILL: LazyLock<String> = LazyLock::new(|| {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (built, path) = (folder.path().join("till"), concat!(env!("CARGO_TARGET_TMPDIR"), "/till"));
    let mut go = Command::new("go");
    output_of(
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
        output_of(cc.arg("-o").arg(folder.path().join(name)));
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

/// The findings of the first call to servicemanager that has any.
fn manager_findings(run: &Run) -> &Value {
    let mut findings = list(run, "service_manager").iter().map(|call| &call["findings"]);
    findings.find(|it| !rules(it).is_empty()).unwrap_or_else(|| panic!("{}{}", run.stdout, run.stderr))
}

const SERVE: [&str; 2] = ["--serve", "till=ITill@ndk"];
const OTHER_RELEASE: &str = "servicemanager-of-another-release";

#[test]
fn calls_to_servicemanager_are_all_in_the_report_and_shown_on_request() {
    let run = run_script(&[], "service check till", "").exits(0);
    let lookup = list(&run, "service_manager").last().unwrap();
    let expected = [json!("checkService"), json!({"name": "till"}), json!([])];
    assert_eq!(["method", "args", "findings"].map(|key| lookup[key].clone()), expected);
    assert!(list(&run, "transactions").is_empty() && !run.stdout.contains("checkService"), "{}", run.stdout);
    let verbose = run_script(&["-v"], "service check till", "").exits(0).stdout;
    assert!(verbose.contains(r#"IServiceManager.checkService(name: "till") -> null"#), "{verbose}");
}

#[test]
#[ignore = "slow tier"]
fn a_call_that_servicemanager_refuses_names_the_release_that_takes_it() {
    for (role, rule, api) in
        [("android-9", "old-interface-token", "28"), ("android-12", "wrong-binder-stability", "32")]
    {
        let run = run_script(&[], &format!("$0 {role}"), &TILL).exits(1);
        assert_eq!(rules(manager_findings(&run)), [OTHER_RELEASE, rule]);
        assert!(run.stdout.contains(&format!("Try --api {api}")), "{}", run.stdout);
        run_script(&["--api", api], &format!("$0 {role}"), &TILL).exits(0);
    }
}

#[test]
#[ignore = "slow tier"]
fn what_readers_ignore_is_known_and_null_as_a_handle_is_not() {
    let run = run_script(&SERVE, "$0 ignored-bytes", &TILL).exits(0);
    assert_eq!(rules(&list(&run, "transactions")[0]["known"]), ["ignored-word-differs", "non-zero-padding"]);
    let run = run_script(&SERVE, "$0 null-as-handle", &TILL).exits(1);
    assert_eq!(rules(&list(&run, "transactions")[0]["findings"]), ["null-as-handle-zero"]);

    let [ignored, null] = ["ignored-bytes", "null-as-handle"].map(|role| format!("{} {role}", *TILL));
    let run = check_programs(&[], &[("ignored", &ignored), ("null", &null)]).exits(1);
    let scan = run.result("scan", "call-1", "ignored", "ndk");
    assert_eq!(
        (&scan["status"], rules(&scan["findings"])),
        (&json!("known"), vec!["non-zero-padding", "ignored-word-differs"])
    );
    assert_eq!(rules(&run.result("attach", "call-1", "null", "ndk")["findings"]), ["null-as-handle-zero"]);
}

#[test]
#[ignore = "slow tier"]
fn calls_of_an_unknown_interface_are_shown_raw_and_not_blamed_on_the_aidl() {
    let run = run_script(&[], "$0 raw-server & $0 other-interface", &TILL).exits(0);
    assert_eq!(list(&run, "transactions").len(), 2);
    assert!(run.stdout.contains(r#"other.IScale.<code 1>(guessed: [250, "grams"])"#), "{}", run.stdout);
    // The second has no token, and would fit `charge`.
    assert!(
        run.stdout.contains("] <code 1>(guessed: [250])") && !run.stdout.contains("ITill"),
        "{}",
        run.stdout
    );
}

#[test]
#[ignore = "slow tier"]
fn a_stock_rsbinder_crate_is_client_and_server() {
    let target = concat!(env!("CARGO_TARGET_TMPDIR"), "/rsbinder-till");
    let source = copy_of_fixtures();
    output_of(Command::new(env!("CARGO")).current_dir(source.path().join("rsbinder")).args([
        "build",
        "--locked",
        "--target-dir",
        target,
    ]));
    let program = format!("{target}/debug/rsbinder-till");
    let [client, server] = ["client", "server"].map(|role| format!("{program} {role}"));

    let run = run_script(&SERVE, "$0 client; $0 register", &program).exits(1);
    assert_eq!(rules(manager_findings(&run)), [OTHER_RELEASE]);
    assert!(run.stdout.contains("code 4 is checkService2 there, and listServices at level 34. Try --api 36"));
    assert!(run.stdout.contains("code 5 is addService there"), "{}", run.stdout);
    let gives_up = format!("{program} register; exit 1");
    let run = check_programs(&[], &[("client", &client), ("server", &gives_up)]).exits(1);
    for ends in [["client", "ndk"], ["ndk", "server"]] {
        assert_eq!(rules(&run.result("program", "all", ends[0], ends[1])["findings"])[0], OTHER_RELEASE);
    }

    let script = "$0 server & until service check till | grep -q ': found'; do sleep 0.1; done; $0 client";
    let run = run_script(&["--api", "36"], script, &program).exits(0);
    let methods = list(&run, "transactions").iter().filter(|call| call["interface"] == "demo.ITill");
    assert_eq!(Vec::from_iter(methods.map(|call| &call["method"])), ["charge", "attach"]);
    let run = check_programs(&["--api", "36"], &[("client", &client), ("server", &server)]).exits(0);
    assert_eq!(run.result("charge", "call-1", "client", "server")["status"], "pass");
    assert_eq!(run.result("charge", "call-1", "client", "ndk")["status"], "pass");
    assert_eq!(run.result("echo", "typical", "ndk", "server")["status"], "pass");
}

#[test]
#[ignore = "slow tier"]
fn the_tools_of_libgbinder_work_in_the_world_of_their_api_level() {
    let root = tool("gbinder").display().to_string();
    let (libraries, own) = (format!("{root}/usr/lib/x86_64-linux-gnu"), folder_with(&[]));
    // A test must not write to /etc, so a copy of the library looks for its configuration in the current folder.
    let mut library = std::fs::read(format!("{libraries}/libgbinder.so.1")).unwrap();
    let at = library.windows(17).position(|bytes| bytes == b"/etc/gbinder.conf").unwrap();
    library[at..at + 5].copy_from_slice(b".////");
    std::fs::write(own.path().join("libgbinder.so.1"), library).unwrap();
    let tools = format!(
        "cd {}; tool() {{ name=$1; shift; {libraries}/ld-linux-x86-64.so.2 --library-path .:{libraries} \
         {root}/usr/bin/binder-$name -d /dev/binder \"$@\"; }}",
        own.path().display()
    );
    // binder-call exits with 2 even after a call that succeeded.
    let call = "tool call --aidl till 1 250 reply i32 i32 | grep '^0 '";
    let script = format!("{tools}; tool list | grep -x till && tool ping till && {call}");

    for (level, other) in [("28", "old-interface-token"), ("34", ""), ("36", "")] {
        std::fs::write(own.path().join("gbinder.conf"), format!("[General]\nApiLevel = {level}\n")).unwrap();
        let run = run_script(&[&SERVE[..], &["--api", level]].concat(), &script, "").exits(0);
        assert_eq!(list(&run, "transactions").last().unwrap()["args"], json!({"cents": 250}));
        if level == "34" {
            let run = check_programs(&[], &[("tools", &script)]).exits(0);
            assert_eq!(
                rules(&run.result("charge", "call-1", "tools", "ndk")["findings"]),
                ["ignored-word-differs"]
            );
        } else {
            let run = run_script(&SERVE, &script, "").exits(1);
            assert_eq!(
                rules(manager_findings(&run)).join(" "),
                format!("{OTHER_RELEASE} {other}").trim_end()
            );
            assert!(run.stdout.contains(&format!("Try --api {level}")), "{}", run.stdout);
        }
    }
}

/// Runs `script` in a copy of the fixtures, after `env`.
fn after_env(script: &str) -> tempfile::TempDir {
    let folder = copy_of_fixtures();
    let mut shell = Command::new("sh");
    let script = format!("set -e; exports=$(\"$0\" env --aidl aidl); eval \"$exports\"; {script}");
    output_of(shell.current_dir(folder.path()).env_remove("CARGO_TARGET_DIR").args(["-c", &script, BINARY]));
    folder
}

#[track_caller]
fn assert_charges(script: &str, folder: &Path, times: usize) {
    let run = run_script(&SERVE, script, folder.to_str().unwrap()).exits(0);
    let charges = list(&run, "transactions").iter().filter(|call| call["args"] == json!({"cents": 250}));
    assert_eq!(charges.count(), times, "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn after_env_cmake_and_pkg_config_build_an_ndk_client() {
    let built = after_env(
        "cmake -S cmake -B build; cmake --build build --parallel 2
         eval c++ cmake/client.cpp -o build/of_pkg_config $(pkg-config --cflags --libs aidl-stubs-ndk)",
    );
    assert_charges("cd $0/build && ./client && ./client_of_package && ./of_pkg_config", built.path(), 3);
    let client = built.path().join("build/client");
    let run = check_programs(&[], &[("cmake", client.to_str().unwrap())]).exits(0);
    assert_eq!(run.result("charge", "call-1", "cmake", "ndk")["status"], "pass");
}

#[test]
#[ignore = "slow tier"]
fn after_env_cargo_and_javac_build_clients() {
    let built = after_env(
        r#"javac -d classes Client.java
           cd cargo
           cargo add --path "$AIDL_INTEROP_SDK/crates/binder"
           cargo add --path "$AIDL_INTEROP_SDK/crates/aidl_stubs"
           cargo build"#,
    );
    assert_charges(
        "cd $0 && cargo/target/debug/client && CLASSPATH=classes app_process / Client",
        built.path(),
        2,
    );
}

/// The search paths are part of the key of all that set-up compiles.
#[test]
#[ignore = "slow tier"]
fn env_gives_the_same_again_in_the_shell_that_it_has_changed() {
    after_env(
        r#"test "$("$0" env --aidl aidl)" = "$exports"; test -f "$AIDL_INTEROP_STUBS/cpp/demo/BnTill.h""#,
    );
}
