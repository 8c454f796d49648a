//! What the command prints to a terminal, to a pipe, and for a shell.

use std::process::Command;

use crate::outside::output_of;
use crate::support::{BINARY, HELLO, check, folder_with, run_in};

/// Runs `command` with `sh`, with these as the only variables that bear on colour.
fn shell(command: &str, variables: &[(&str, &str)]) -> String {
    let (mut shell, folder) = (Command::new("sh"), folder_with(&[]));
    for name in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE", "GITHUB_ACTIONS"] {
        shell.env_remove(name);
    }
    shell.envs([("BINARY", BINARY), ("HELLO", HELLO), ("TERM", "xterm"), ("SHELL", "/bin/sh")]);
    output_of(shell.envs(variables.iter().copied()).current_dir(folder.path()).args(["-c", command]))
}

#[test]
fn colour_is_for_a_terminal_that_wants_it() {
    let piped = r#""$BINARY" check "$HELLO" --stacks cpp --quiet"#;
    let on_a_terminal = format!("script --quiet --return --command '{piped}' /dev/null");
    for (command, variables, has_colour) in [
        (on_a_terminal.as_str(), &[][..], true),
        (&on_a_terminal, &[("NO_COLOR", "1")], false),
        (piped, &[], false),
        (piped, &[("CLICOLOR_FORCE", "1")], true),
    ] {
        let printed = shell(command, variables);
        assert!(printed.contains(" passed, "), "{printed}");
        assert_eq!(printed.contains('\u{1b}'), has_colour, "{command} {variables:?}: {printed:?}");
    }
}

#[test]
fn quiet_gives_the_verdict_alone() {
    let [quiet, verbose] =
        ["--quiet", "--verbose"].map(|flag| check(&[HELLO, "--stacks=cpp", flag]).exits(0));
    assert_eq!((quiet.stdout.lines().count(), quiet.stderr.as_str()), (1, ""));
    assert!(verbose.stdout.contains("client \\ server") && verbose.stdout.ends_with(&quiet.stdout));
}

#[test]
fn bash_completes_a_stack() {
    let script = r#"eval "$("$BINARY" completions bash)"
        COMP_WORDS=(aidl-interop check --stacks rs) COMP_CWORD=3
        function=$(complete -p aidl-interop | sed 's/.*-F //; s/ .*//')
        "$function" aidl-interop rs --stacks && echo "${COMPREPLY[@]}""#;
    assert_eq!(shell(r#"bash -c "$SCRIPT""#, &[("SCRIPT", script)]), "rsbinder\n");
}

#[test]
fn a_dash_gives_standard_output_to_the_report_alone() {
    let decode = r#"decode "$HELLO" --interface IHelloService --code 2 --reply 0000000007000000"#;
    for arguments in [r#"check "$HELLO" --stacks cpp"#, decode] {
        let printed = shell(&format!(r#""$BINARY" {arguments} --json - 2>/dev/null && ls"#), &[]);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&printed).unwrap()["schema"], 1);
    }
}

#[test]
fn the_verdict_says_what_failed_a_run_with_no_failed_result() {
    let run = check(&[HELLO, "--strict", "--snapshots=none", "--quiet"]).exits(1);
    let known = run.with_status("known").count();
    let verdict = format!("0 failed; --strict fails {known} of the known; 1 other finding;");
    assert!(run.stdout.contains(&verdict), "{}", run.stdout);
    assert_eq!(run.stdout.matches("✗ lone-surrogate").count(), 1, "{}", run.stdout);
}

#[test]
fn an_option_that_does_nothing_gets_a_note() {
    let said = check(&[HELLO, "--stacks=cpp", "--rsbinder=0.9.0", "--seed=7"]).exits(0).stderr;
    assert!(said.contains("--rsbinder does nothing") && said.contains("--seed does nothing"), "{said}");
}

#[test]
fn versions_of_one_interface_share_one_grid() {
    let hello = std::fs::read_to_string(HELLO).unwrap();
    let folder = folder_with(&[("aidl_api/hello/current/IHelloService.aidl", &hello)]);
    let shown = run_in(folder.path(), "check", &[HELLO, "aidl_api", "--stacks=cpp"]).exits(0).stdout;
    assert!(shown.starts_with("✓ IHelloService  2 versions together\n"), "{shown}");
    assert_eq!(shown.matches("client \\ server").count(), 1, "{shown}");
}

#[test]
fn a_report_that_has_nowhere_to_go_is_refused_before_the_run() {
    let files = [("IFoo.aidl", "interface IFoo { void f(); }"), ("cases.txt", "[]"), ("shard/1.json", "{}")];
    let folder = folder_with(&files);
    for (arguments, complaint) in [
        ("check --json IFoo.aidl", "--json would overwrite IFoo.aidl"),
        ("check --cases cases.txt --junit ./cases.txt", "--junit would overwrite ./cases.txt"),
        ("report --html shard/1.json shard/2.json", "--html would overwrite shard/1.json"),
        ("check --json shard", "cannot write shard: it is a folder"),
        ("compat . . --json new/report --html new/./report", "--json and --html both name"),
        ("check --json - --junit -", "--json and --junit both name -"),
        ("run --json cases.txt/a/b.json -- true", "cases.txt is not a folder"),
        ("decode . --interface IFoo --code 1 --reply 00000000 --json IFoo.aidl", "would overwrite"),
    ] {
        let output = Command::new(BINARY).current_dir(&folder).args(arguments.split(' ')).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && said.contains(complaint), "{arguments}: {said}");
        assert!(!String::from_utf8_lossy(&output.stdout).contains('✓'), "{arguments} ran");
    }
    for (name, text) in files {
        assert_eq!(std::fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}
