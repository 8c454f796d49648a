//! The library in another crate's `cargo test`, set up as the manual says.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::outside::{CHECKOUT, cargo, output_of, tool};
use crate::support::{HELLO, folder_with};

const STACKS: [&str; 5] = ["cpp", "ndk", "rust", "java", "rsbinder"];

/// The first block of code in that language, in the manual's part on `cargo test`.
fn from_the_manual(language: &str) -> String {
    let page = fs::read_to_string(Path::new(CHECKOUT).join("docs/ci.md")).unwrap();
    page.split_once(&format!("```{language}\n")).unwrap().1.split("```").next().unwrap().to_owned()
}

fn users_crate() -> TempDir {
    let (manifest, test) =
        (from_the_manual("toml").replace("../aidl-interop", CHECKOUT), from_the_manual("rust"));
    assert!(test.lines().count() <= 5);
    folder_with(&[
        ("Cargo.toml", &format!("[package]\nname = 'user'\nedition = '2021'\n{manifest}")),
        ("Cargo.lock", &fs::read_to_string(Path::new(CHECKOUT).join("Cargo.lock")).unwrap()),
        ("tests/aidl.rs", &test),
        ("aidl/IHelloService.aidl", &fs::read_to_string(HELLO).unwrap()),
    ])
}

/// The tests that a run says have passed.
fn passed(printed: &str) -> Vec<&str> {
    let lines = printed.lines().filter(|line| line.ends_with("... ok"));
    lines.filter_map(|line| line.split_whitespace().nth(1)).collect()
}

#[test]
#[ignore = "slow tier"]
fn a_short_test_file_gives_a_named_test_for_each_pairing() {
    let folder = users_crate();
    let folder = folder.path();
    let test = |args: &[&str]| {
        let mut command = cargo(folder);
        command.args(["test", "--"]).args(args);
        command
    };

    let clients = STACKS.iter().chain(&["cpp-raw"]);
    let pairings =
        clients.flat_map(|client| STACKS.map(|server| format!("IHelloService::{client}-to-{server}")));
    let all: BTreeSet<_> = pairings.chain(["declarations-and-configuration".into()]).collect();
    let listed = output_of(&mut test(&["--list"]));
    assert!(
        BTreeSet::from_iter(listed.lines().filter_map(|line| line.strip_suffix(": test"))).iter().eq(&all)
    );
    assert!(BTreeSet::from_iter(passed(&output_of(&mut test(&[])))).iter().eq(&all));
    assert_eq!(passed(&output_of(&mut test(&["java-to-rust"]))), ["IHelloService::java-to-rust"]);

    let partition = |part: &str| {
        let mut nextest = cargo(folder);
        nextest.env("PATH", format!("{}:{}", tool("").display(), std::env::var("PATH").unwrap()));
        let output = nextest.args(["nextest", "run", "--partition", part, "to-rust"]).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{said}");
        let passes = said.lines().filter(|line| line.trim_start().starts_with("PASS"));
        Vec::from_iter(passes.map(|line| line.rsplit(' ').next().unwrap().to_owned()))
    };
    let halves = ["count:1/2", "count:2/2"].map(partition);
    assert_eq!([halves[0].len(), halves[1].len()], [3, 3]);
    assert!(
        BTreeSet::from_iter(halves.concat()).iter().eq(all.iter().filter(|name| name.ends_with("to-rust")))
    );

    // The bug from the README fails only the pairings that it affects.
    fs::write(folder.join("aidl-interop.toml"), "stacks = ['cpp', 'java']").unwrap();
    fs::remove_file(folder.join("aidl/IHelloService.aidl")).unwrap();
    fs::write(folder.join("aidl/IPanel.aidl"), "interface IPanel { void setNames(in String[2] names); }")
        .unwrap();
    let output = test(&["::cpp-to-"]).output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_eq!((output.status.success(), passed(&printed)), (false, vec!["IPanel::cpp-to-cpp"]), "{printed}");
    assert!(
        printed.contains("java-cannot-parcel-fixed-string-array") && printed.contains("rerun: "),
        "{printed}"
    );

    // AIDL that cannot be read has no pairings, and a filter must not turn that into a pass.
    fs::write(folder.join("aidl/IPanel.aidl"), "interface IPanel { void f(Strng s); }").unwrap();
    let output = test(&["java-to-rust"]).output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("IPanel.aidl:1:27"));
}
