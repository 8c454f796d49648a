//! `[[stack]]`, with the example peer on the real libgbinder.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Run, folder_with, run_in, run_with};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const ADDER: &str = "interface IAdder { int add(int amount); long total(); void listen(IBinder other); }";

/// Of Debian's libraries, only the two that the machine lacks.
pub fn copy_libgbinder_to(folder: &Path) {
    for library in ["libgbinder.so.1", "libglibutil.so.1"] {
        let fetched = Path::new(ROOT).join("target/tools/gbinder/usr/lib/x86_64-linux-gnu").join(library);
        fs::copy(fetched, folder.join(library)).expect("`.ci/install` fetches libgbinder");
    }
}

/// The example's peer beside `files`, with libgbinder in `lib`.
fn project(files: &[(&str, &str)]) -> TempDir {
    let folder = folder_with(&[("lib/.keep", "")]);
    for file in fs::read_dir(Path::new(ROOT).join("examples/gbinder")).unwrap().flatten() {
        let is_wanted = files.is_empty() || file.path().extension().is_some_and(|it| it == "py");
        if is_wanted && file.path().is_file() {
            fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
    }
    copy_libgbinder_to(&folder.path().join("lib"));
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
    }
    folder
}

fn run(folder: &TempDir, command: &str, args: &[&str]) -> Run {
    run_with(
        &[("LD_LIBRARY_PATH", &format!("{}/lib", folder.path().display()))],
        folder.path(),
        command,
        args,
    )
}

fn stack(keys: &str) -> String {
    format!("stacks = ['java', 'mine']\n[[stack]]\nname = 'mine'\n{keys}\n")
}

fn cause(result: &Value) -> String {
    let finding = &result["findings"][0];
    [&result["method"], &finding["stack"], &finding["rule"]].map(|it| it.as_str().unwrap_or("-")).join(" ")
}

/// The causes, except that the example lacks the commands for a ping and for the descriptor.
fn unsupported(run: &Run) -> Vec<String> {
    let mut causes = BTreeSet::from_iter(run.with_status("unsupported").map(cause));
    let before = causes.len();
    causes.retain(|cause| !cause.starts_with("pingBinder") && !cause.starts_with("getInterfaceDescriptor"));
    assert_eq!(before - causes.len(), 2, "{}", run.stdout);
    Vec::from_iter(causes)
}

#[test]
#[ignore = "slow tier"]
fn the_example_finds_that_libgbinder_sends_an_empty_byte_array_as_null() {
    let folder = project(&[]);
    let found = run(&folder, "check", &["--fuzz", "3"]).exits(1);
    let failures = BTreeSet::from_iter(found.with_status("fail").map(cause));
    // Its reader has the reverse fault, and gives null as an empty array.
    assert_eq!(
        Vec::from_iter(failures),
        ["send gbinder argument-differs", "send gbinder request-differs"],
        "{}",
        found.stdout
    );
    assert!(found.stdout.contains("frame = null, not []"), "{}", found.stdout);
    for (client, server) in [("gbinder", "java"), ("ndk", "gbinder")] {
        for (method, case) in
            [("scan", "typical"), ("attach", "fuzz-3"), ("setGain", "typical"), ("send", "typical")]
        {
            let status = &found.result(method, case, client, server)["status"];
            assert!(status == "pass" || status == "known", "{method} from {client} is {status}");
        }
    }
    assert_eq!(
        unsupported(&found),
        ["constants", "default", "share"].map(|it| format!("{it} gbinder stack-does-not-support"))
    );
    assert!(found.stdout.contains("does not support `ParcelFileDescriptor`"), "{}", found.stdout);

    // The report can be shown where the stack is not defined.
    let elsewhere = folder_with(&[("saved.json", &found.report.to_string())]);
    assert!(run_in(elsewhere.path(), "report", &["saved.json"]).exits(1).stdout.contains("gbinder"));
}

#[test]
#[ignore = "slow tier"]
fn a_stack_is_built_for_each_version_and_what_its_generator_refuses_is_left_out() {
    // The peer is a child of the shell, and runs only what the build has put into its folder.
    let config = stack(
        r#"build = '''
        if grep -rq "long total" "$AIDL_INTEROP_AIDL"; then echo "no long results"; exit 65; fi
        if grep -q IBinder "$AIDL_INTEROP_MODEL"; then exit 1; fi
        cp *.py "$AIDL_INTEROP_OUT"'''
        start = '''sh -c 'python3 "$AIDL_INTEROP_OUT/peer.py" "$@"; exit' sh'''"#,
    );
    let inserted = ADDER.replace("{", "{ int undo(int amount);");
    let folder = project(&[
        ("aidl-interop.toml", &config),
        ("old/IAdder.aidl", ADDER),
        ("new/IAdder.aidl", &inserted),
    ]);
    let checked = run(&folder, "check", &["old"]).exits(0);
    assert_eq!(checked.result("add", "typical", "java", "mine")["status"], "pass");
    assert_eq!(unsupported(&checked), ["listen mine stack-does-not-support", "total mine generator-refuses"]);
    assert!(checked.stdout.contains("no long results"), "{}", checked.stdout);

    let compared = run(&folder, "compat", &["old", "new", "--stacks", "mine"]).exits(1);
    let proof = &compared.report["changes"][0]["proof"];
    assert_eq!(
        [&proof["client"], &proof["server"], &proof["seen"]["method"]],
        [&json!("mine"), &json!("mine"), &json!("undo")]
    );
}

#[test]
fn a_stack_that_cannot_be_used_is_bad_input() {
    // A message of 47 bytes: a record with `op` and `protocol`.
    let newer = r"printf '\57\0\0\0r\2\0\0\0\2\0\0\0ops\5\0\0\0r\0e\0a\0d\0y\0\10\0\0\0protocoli\2\0\0\0\0\0\0\0'; cat";
    for (config, words) in [
        (stack("start = 'sh newer.sh'"), "speaks version 2 of the peer protocol"),
        (stack("start = 'no-such-peer'"), "no-such-peer: not found"),
        (stack("start = 'x'\nbuild = 'echo broken; exit 1'"), "broken"),
        (stack("start = 'x'\nbuild = 'exit 65'"), "refuses even an empty interface"),
        (stack("start = ' '"), "`start` may not be empty"),
        (stack("start = "), "aidl-interop.toml:4"),
        (stack("strat = 'x'"), "did you mean `start`?"),
        ("[[stack]]\nname = 'ndk'\nstart = 'x'".into(), "the name `ndk` is taken"),
        ("[[stack]]\nname = 'a-to-b'\nstart = 'x'".into(), "cannot name a stack"),
    ] {
        let folder =
            folder_with(&[("aidl-interop.toml", &config), ("IAdder.aidl", ADDER), ("newer.sh", newer)]);
        let args: &[&str] = if config.contains("mine") { &["--stacks", "mine"] } else { &[] };
        let run = run_in(folder.path(), "check", args).exits(2);
        assert!(run.stderr.contains(words), "no {words} in\n{}", run.stderr);
    }
}
