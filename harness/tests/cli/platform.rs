//! `--platform`, on trees that are unpacked from Debian's source and then changed as a vendor might.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use assert_cmd::Command;
use tempfile::TempDir;

use crate::support::{BINARY, HELLO, Run, check, folder_with, run_in, tools};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/platform");
const BINDER: &str = "frameworks/native/libs/binder";

/// The source that `stack` is built from, as Debian ships it, with further or other `files`.
fn tree(stack: &str, version: &str, files: &[(&str, &str)]) -> TempDir {
    Command::new(BINARY).args(["setup", "--stacks", stack]).assert().success();
    let tree = folder_with(files);
    let script = r#"/usr/lib/apt/apt-helper cat-file "$0"/toolchain/download-*/android-platform-tools_$1.orig.tar.xz |
        tar -x --skip-old-files ./development/sdk ./external/fmtlib ./frameworks/native ./libnativehelper ./system"#;
    let mut unpack = Command::new("sh");
    unpack.current_dir(&tree).args(["-c", script, tools()["cache"].as_str().unwrap(), version]);
    unpack.assert().success();
    tree
}

fn edit(tree: &Path, file: &str, old: &str, new: &str) {
    let file = tree.join(BINDER).join(file);
    let text = fs::read_to_string(&file).unwrap();
    assert!(text.contains(old), "{old}");
    fs::write(file, text.replace(old, new)).unwrap();
}

fn flag(tree: &TempDir) -> String {
    format!("--platform={}", tree.path().display())
}

#[test]
#[ignore = "slow tier"]
fn a_fault_in_a_vendors_patch_of_android_14_is_found() {
    let added = "#include <cstdint>\nint64_t vendorLong(int64_t value) { return int32_t(value); }\n";
    let tree = tree("cpp", "34.0.5", &[(&format!("{BINDER}/VendorLong.cpp"), added)]);
    let written = "status_t Parcel::writeInt64(int64_t val)\n{";
    edit(tree.path(), "Parcel.cpp", written, &format!("{written} val = vendorLong(val);"));
    edit(tree.path(), "Parcel.cpp", "#define LOG_TAG", "long vendorLong(long);\n#define LOG_TAG");

    let project =
        folder_with(&[("IMeter.aidl", "interface IMeter { void wide(long n); void narrow(int n); }")]);
    let run = run_in(project.path(), "check", &["--stacks=ndk,rsbinder", &flag(&tree)]).exits(1);
    assert!(
        run.stderr.contains("Android 14 (API 34) tree") && run.stdout.contains("--platform"),
        "{}",
        run.stderr
    );
    assert!(
        run.with_status("fail").all(|it| it["method"] == "wide" && it["client"] != "rsbinder"),
        "{}",
        run.stdout
    );
    for (method, client, server) in [("wide", "rsbinder", "ndk"), ("narrow", "ndk", "rsbinder")] {
        assert_eq!(run.result(method, "typical", client, server)["status"], "pass");
    }
}

#[test]
#[ignore = "slow tier"]
fn programs_run_on_android_15_with_the_trees_aidl() {
    let words = Vec::from_iter(tools()["aidl"].as_array().unwrap().iter().map(ToString::to_string));
    let (aidl, script) = (
        "out/host/linux-x86/bin/aidl",
        format!("#!/bin/sh\necho \"$@\" >>\"$0.log\"\nexec {} \"$@\"\n", words.join(" ")),
    );
    let tree = tree("cpp-api35", "35.0.2", &[(aidl, &script)]);
    let aidl = tree.path().join(aidl);
    fs::set_permissions(&aidl, fs::Permissions::from_mode(0o755)).unwrap();

    let run = run_in(PROJECT.as_ref(), "test", &[&flag(&tree)]).exits(0);
    assert_eq!(run.report["summary"]["pass"], 1, "{}", run.stdout);
    assert!(run.stderr.contains("Android 15 (API 35) tree"), "{}", run.stderr);
    assert!(fs::read_to_string(aidl.with_extension("log")).unwrap().contains("IShelf.aidl"));

    let run = run_in(PROJECT.as_ref(), "run", &[&flag(&tree), "--", "shelf_test"]).exits(0);
    assert_eq!((&run.report["exit"], &run.report["api"]), (&0.into(), &35.into()));

    let run = check(&[HELLO, "--stacks=rust-api35", &flag(&tree)]).exits(0);
    assert_eq!(run.result("sayhello_to", "typical", "rust-api35", "rust-api35")["status"], "pass");
}

#[test]
#[ignore = "slow tier"]
fn another_release_is_tried_and_fails_with_its_first_error() {
    let stop = "#include <of_android_16.h>\n";
    // Every unit reads one of these early, so that no compile is long.
    let headers =
        ["system/logging/liblog/include/android/log.h", "system/core/libutils/include/utils/Errors.h"];
    let tree =
        tree("cpp", "34.0.5", &[("prebuilts/sdk/36/README", ""), (headers[0], stop), (headers[1], stop)]);
    let said = check(&[HELLO, "--stacks=ndk", &flag(&tree)]).exits(2).stderr;
    let error = &said[said.find("error: ").unwrap()..];
    let place = format!("does not build: {}/system/", tree.path().display());
    assert!(error.contains("Android 16 (API 36) tree") && error.contains(&place), "{said}");
    assert!(error.contains(".h:1:10: fatal error: of_android_16.h") && error.lines().count() < 5, "{said}");
}

#[test]
fn a_folder_that_is_no_whole_tree_is_refused() {
    let refusal = |files: &[(&str, &str)]| {
        let tree = folder_with(files);
        let Run { stderr, .. } = check(&[HELLO, "--stacks=ndk", &flag(&tree)]).exits(2);
        stderr
    };
    assert!(refusal(&[]).contains("has no frameworks/native/libs/binder"));
    let said = refusal(&[(&format!("{BINDER}/Parcel.cpp"), ""), ("prebuilts/sdk/30/README", "")]);
    assert!(said.contains("Android 11 (API 30) tree") && said.contains("system/libbase"), "{said}");
}

#[test]
fn the_tree_decides_the_release_of_the_world() {
    let tree = folder_with(&[(&format!("{BINDER}/Parcel.cpp"), ""), ("prebuilts/sdk/34/README", "")]);
    for (command, more) in
        [("check", &[HELLO][..]), ("compat", &[HELLO, HELLO]), ("test", &[]), ("run", &["--", "true"])]
    {
        let said =
            run_in(tree.path(), command, &[&["--api=35", &flag(&tree)], more].concat()).exits(2).stderr;
        assert!(said.contains("--api 35 is not the level of the Android 14 (API 34) tree"), "{said}");
    }
    let env =
        Command::new(BINARY).current_dir(&tree).args(["env", "--api=35", &flag(&tree)]).assert().code(2);
    assert!(String::from_utf8_lossy(&env.get_output().stderr).contains("--api 35 is not the level"));
}
