//! AIDL in odd encodings and with mistakes. Most tests use `decode`, which reads it like any command but builds
//! nothing.

use std::path::Path;

use assert_cmd::Command;

use crate::support::{BINARY, HELLO, check, folder_with, run_in};

const DEMO: &str = "// Größe\npackage demo;\n\ninterface IDemo {\n\tint size(); /* café */\n}";

fn decode(folder: &Path, name: &str, bytes: &[u8]) -> (Option<i32>, String) {
    std::fs::write(folder.join(name), bytes).unwrap();
    let output = Command::new(BINARY)
        .current_dir(folder)
        .args(["decode", name, "--interface", "IDemo", "--code", "1", "--reply", "00000000 07000000"])
        .output()
        .unwrap();
    assert_eq!(std::fs::read(folder.join(name)).unwrap(), bytes);
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn a_file_saved_another_way_gives_the_same_result() {
    let folder = tempfile::tempdir().unwrap();
    let clean = decode(folder.path(), "IDemo.aidl", DEMO.as_bytes());
    assert!(clean.0 == Some(0) && clean.1.contains("size"), "{clean:?}");
    let notepad = format!("\u{feff}{}", DEMO.replace('\n', "\r\n"));
    let variants: [(_, Vec<u8>); 3] = [
        ("IDemo.AIDL", notepad.clone().into_bytes()),
        ("Copy of IDémo.aidl", notepad.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("IDemo.aidl", DEMO.chars().map(|latin1| u8::try_from(latin1).unwrap()).collect()),
    ];
    for (name, bytes) in variants {
        assert_eq!(decode(folder.path(), name, &bytes), clean, "{name}");
    }
}

#[test]
fn mistakes_give_exit_2_all_at_once() {
    let text = "interface IDemo {\r\n    void f(Strng s)\r\n    void g(int[] numbers);\r\n}\r\n";
    let (code, shown) = decode(tempfile::tempdir().unwrap().path(), "IDemo.aidl", text.as_bytes());
    assert_eq!(code, Some(2));
    insta::assert_snapshot!(shown, @r"
    error: unknown type `Strng`
      --> IDemo.aidl:2:12
      |
    2 |     void f(Strng s)
      |            ^^^^^
      |
      = help: did you mean `String`?

    error: expected `;`
      --> IDemo.aidl:2:19
      |
    2 |     void f(Strng s)
      |                   ^
      |
      = help: add `;` after this

    error: `numbers` needs a direction, as every `int[]` does
      --> IDemo.aidl:3:18
      |
    3 |     void g(int[] numbers);
      |                  ^^^^^^^
      |
      = help: write `in`, `out` or `inout` before its type
    ");
}

#[test]
fn mistakes_in_the_configuration_come_with_those_in_the_other_files() {
    let config = "stack = ['cpp']\n[[accept]]\nresults = '*'\nrule = 'request-difers'\nreason = 'why'\n\
                  [[pin]]\ninterface = 'IDemos'\nmethod = 'size'\ncode = 1";
    let cases = r#"[{"interface": "IDemo", "method": "sise"}]"#;
    let of_config = ["`stacks`?", "`request-differs`"];
    for (aidl, others) in
        [(DEMO, ["toml:7", "`size`?"]), ("interface I { Strng f(); }", ["aidl:1", "`String`?"])]
    {
        let folder =
            folder_with(&[("IDemo.aidl", aidl), ("aidl-interop.toml", config), ("cases.json", cases)]);
        let said = run_in(folder.path(), "check", &["--cases", "cases.json"]).exits(2).stderr;
        assert!(of_config.iter().chain(&others).all(|phrase| said.contains(phrase)), "{said}");
    }
}

#[test]
fn an_odd_path_or_a_link_gives_the_same_verdict() {
    let hello = std::fs::read_to_string(HELLO).unwrap();
    let folder = folder_with(&[("接口 it's $HOME/IHelloService.aidl", &hello)]);
    let folder = folder.path();
    std::os::unix::fs::symlink("接口 it's $HOME", folder.join("link")).unwrap();
    let clean = check(&[HELLO, "--stacks=cpp,java"]).exits(0).stdout;
    for path in ["接口 it's $HOME", "link/IHelloService.aidl", "."] {
        assert_eq!(run_in(folder, "check", &[path, "--stacks=cpp,java"]).exits(0).stdout, clean, "{path}");
    }
}

#[test]
fn text_that_a_template_a_compiler_or_a_shell_could_obey_reaches_the_wire_unchanged() {
    const LIVE: &str = "{{7}}%s*/$(id)`x`{0}<b>??/";
    let aidl = format!(r#"@Descriptor("{LIVE}") interface IText {{ const String S = "{LIVE}"; void f(); }}"#);
    let run = run_in(folder_with(&[("IText.aidl", &aidl)]).path(), "check", &[]).exits(0);
    let on_the_wire: String = LIVE.bytes().map(|byte| format!("{byte:02x}00")).collect();
    assert!(run.results().all(|result| result["request"].as_str().unwrap().contains(&on_the_wire)));
    assert_eq!(run.results().filter(|result| result["case"] == "typical").count(), 30);
}

#[test]
fn on_github_a_mistake_is_an_annotation_on_its_line() {
    let folder = folder_with(&[("a/I.aidl", "interface I {\n void f()；\n}")]);
    let mut command = Command::new(BINARY);
    command.current_dir(folder.path()).env("GITHUB_ACTIONS", "true").env("GITHUB_WORKSPACE", folder.path());
    command.arg("check").assert().code(2).stdout(
        "::error file=a/I.aidl,line=2,title=aidl-interop::\
         `；` (U+FF1B) has no meaning in AIDL%0Ahelp: write the ASCII `;`\n",
    );
}

#[test]
fn a_run_with_no_stack_left_says_so() {
    let folder = folder_with(&[("IDemo.aidl", DEMO), ("aidl-interop.toml", "stacks = []")]);
    let said = run_in(folder.path(), "check", &[]).exits(2).stderr;
    assert!(said.contains("no stack is both wanted and enabled"), "{said}");
}

#[test]
fn no_text_of_the_users_becomes_a_command_in_a_ci_log() {
    let cases = r#"[{"interface": "IDemo", "method": "x\n  ::error::a\n::add-mask::b ##[error]c"}]"#;
    let blueprint = r#"aidl_interface { name: "a", srcs: ["*.aidl"], defaults: ["d\n::warning::e"] }"#;
    let folder = folder_with(&[("IDemo.aidl", DEMO), ("cases.json", cases), ("Android.bp", blueprint)]);
    let said = run_in(folder.path(), "check", &["--cases", "cases.json"]).exits(2).stderr;
    assert!(said.contains("add-mask::b") && said.contains("warning::e"), "{said}");
    assert!(!said.contains("##[") && said.lines().all(|line| !line.trim_start().starts_with("::")), "{said}");
}

#[test]
fn a_closed_standard_error_changes_neither_the_exit_code_nor_the_report() {
    let folder = tempfile::tempdir().unwrap();
    let run = |args: &[&str]| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = std::process::Command::new(BINARY);
        command.current_dir(&folder).arg("check").args(args).stderr(writer).output().unwrap()
    };
    assert_eq!(run(&["missing.aidl"]).status.code(), Some(2));
    // `--seed` alone gives a note, and `--json -` moves the terminal's report to standard error.
    let output = run(&[HELLO, "--stacks=cpp", "--seed=1", "--verbose", "--json", "-"]);
    assert_eq!(output.status.code(), Some(0));
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["schema"], 1);
}

#[test]
fn a_lone_carriage_return_does_not_end_a_comment() {
    let text = "interface IDemo { // old\rvoid hidden();\n int size();\r}\n";
    let (code, said) = decode(tempfile::tempdir().unwrap().path(), "IDemo.aidl", text.as_bytes());
    assert!(code == Some(0) && said.contains("IDemo.size"), "{said}");
    assert!(said.contains("note: IDemo.aidl:1: a carriage return does not end"), "{said}");
}

#[test]
fn a_cache_inside_the_project_is_not_taken_for_the_project() {
    let entry = "cache/toolchain/android-platform-tools-0123456789abcdef01234567";
    let folder = folder_with(&[
        ("IDemo.aidl", DEMO),
        (&format!("{entry}/Android.bp"), r#"aidl_interface { name: "theirs", srcs: ["*.aidl"] }"#),
        (&format!("{entry}/ITheirs.aidl"), "interface ITheirs {}"),
    ]);
    Command::new(BINARY).current_dir(&folder).arg("init").assert().success().stderr("");
    let written = std::fs::read_to_string(folder.path().join("aidl-interop.toml")).unwrap();
    assert!(written.contains("demo.IDemo") && !written.contains("ITheirs"), "{written}");
}

#[test]
fn aidl_that_a_vendored_android_bp_hides_is_named() {
    let folder = folder_with(&[
        ("app/IDemo.aidl", DEMO),
        ("samples/.find-ignore", ""),
        ("samples/ISample.aidl", "interface ISample {}"),
        ("vendor/Android.bp", r#"aidl_interface { name: "theirs", srcs: ["*.aidl"] }"#),
        ("vendor/ITheirs.aidl", "interface ITheirs {}"),
    ]);
    let output = Command::new(BINARY).current_dir(&folder).arg("init").unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(said.starts_with("note: passing over app/IDemo.aidl: ") && said.lines().count() == 1, "{said}");
}
