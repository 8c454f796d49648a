//! The transcripts of the README and the guides are what the commands print, and the manual's links lead somewhere.

use std::path::Path;
use std::process::Command;

use crate::external_stack::copy_libgbinder_to;
use crate::support::{BINARY, folder_with, git};

/// Printed after each command, with its exit code.
const END: &str = "end of the command, with code ";

/// A `…` in a line stands for any text, and a line of nothing else for any number of lines.
fn fits(expected: &[&str], printed: &[&str]) -> bool {
    let is_like = |pattern: &str, line: &str| {
        let parts = Vec::from_iter(pattern.split('…').map(regex_lite::escape));
        regex_lite::Regex::new(&format!("^{}$", parts.join(".*"))).unwrap().is_match(line)
    };
    match expected {
        [] => printed.is_empty(),
        [gap, rest @ ..] if gap.trim() == "…" => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        [line, rest @ ..] => printed.first().is_some_and(|it| is_like(line, it)) && fits(rest, &printed[1..]),
    }
}

/// Runs the commands of the page's `console` blocks in one shell, in a copy of this repository's examples.
fn follow(page: &str, commands: usize, variables: &[(&str, &Path)]) {
    let text = std::fs::read_to_string(page).unwrap();
    let blocks = text.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let blocks = Vec::from_iter(blocks.map(|block| format!("\n{block}")));
    let steps = blocks.iter().flat_map(|block| block.split("\n$ ").skip(1));
    let steps = Vec::from_iter(steps.map(|step| step.split_once('\n').unwrap_or((step, ""))));
    assert_eq!(steps.len(), commands);

    let folder = folder_with(&[]);
    assert!(
        Command::new("cp").args(["-r", "aidl", "examples"]).arg(folder.path()).status().unwrap().success()
    );
    for command in [&["init", "--quiet"][..], &["add", "."], &["commit", "--quiet", "-m", "first"]] {
        git(folder.path(), command);
    }
    let script = String::from_iter(steps.iter().map(|(command, _)| format!("{command}\necho \"{END}$?\"\n")));
    let path =
        format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path()).env("PATH", path).env_remove("GITHUB_ACTIONS");
    shell.envs(variables.iter().copied());
    let output = shell.args(["-c", &script]).output().unwrap();
    let [printed, said] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let mut lines = printed.lines();
    for (command, expected) in steps {
        let mut own = Vec::new();
        let code = loop {
            let line = lines.next().unwrap();
            match line.strip_prefix(END) {
                Some(code) => break code,
                None => own.push(line),
            }
        };
        assert!(fits(&Vec::from_iter(expected.lines()), &own), "$ {command}\n{}\n{said}", own.join("\n"));
        let has_finding = expected.lines().any(|line| line.starts_with(['✗', '>']));
        assert_eq!(code, if has_finding { "1" } else { "0" }, "$ {command}\n{said}");
    }
}

#[test]
fn a_transcript_has_to_have_every_line_that_it_does_not_mark_as_cut() {
    let printed = ["a 1 b", "c", "d"];
    assert!(fits(&["a … b", "…", "d"], &printed) && fits(&["…", "c", "d", "…"], &printed));
    assert!(
        !fits(&["a … b", "d"], &printed) && !fits(&["…", "c"], &printed) && !fits(&["a . b", "…"], &printed)
    );
}

#[test]
#[ignore = "slow tier"]
fn the_readme_prints_what_it_shows() {
    follow("README.md", 7, &[]);
}

#[test]
#[ignore = "slow tier"]
fn the_guide_for_a_hal_prints_what_it_shows() {
    follow("docs/guide-hal.md", 8, &[]);
}

#[test]
fn the_guide_for_an_app_prints_what_it_shows() {
    follow("docs/guide-app.md", 8, &[]);
}

#[test]
#[ignore = "slow tier"]
fn the_guide_for_a_library_prints_what_it_shows() {
    let libraries = folder_with(&[]);
    copy_libgbinder_to(libraries.path());
    follow("docs/guide-library.md", 7, &[("LD_LIBRARY_PATH", libraries.path())]);
}

#[test]
fn the_guide_for_a_broken_device_prints_what_it_shows() {
    follow("docs/guide-device.md", 3, &[]);
}

#[test]
fn each_page_is_listed_and_each_link_has_its_target() {
    let read = |page: &Path| std::fs::read_to_string(page).unwrap();
    let mut pages: Vec<_> = Path::new("docs").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    let readme = read("README.md".as_ref());
    for page in &pages {
        assert!(readme.contains(&format!("({})", page.display())), "the README does not list {page:?}");
    }
    pages.retain(|page| page.extension() == Some("md".as_ref()));
    for page in pages.into_iter().chain(["README.md".into(), "CONTRIBUTING.md".into()]) {
        for link in read(&page).split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_its_heading = |line: &str| {
                let title = line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
                line.starts_with('#')
                    && title.replace(|each: char| !each.is_alphanumeric() && each != '-', "") == anchor
            };
            let is_there =
                target.exists() && (anchor.is_empty() || read(&target).lines().any(is_its_heading));
            assert!(link.contains("://") || is_there, "{page:?} links to {link}");
        }
    }
}
