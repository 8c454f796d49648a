//! What the command prints to a terminal, to a pipe, and for a shell.

use std::process::Command;

use crate::outside::output_of;
use crate::support::{BINARY, HELLO, check, folder_with};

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
