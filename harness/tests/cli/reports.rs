//! JUnit, GitHub's annotations, and the page in a real browser.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::outside::{output_of, tool};
use crate::support::{BINARY, HELLO, Run, folder_with, run_in};

const TOO_WIDE: &str =
    "--edit-stubs=cpp=sed -i 's/writeByte(subcmd)/writeInt64(subcmd)/' stubs/IHelloService.cpp";
const HOSTILE: &str =
    "</script><img src=x onerror=\"document.title='run'\"><!--]]>&amp;%0A\u{1b}\u{ffff}\n::error::forged";

/// A folder with a real failure's report in every format.
fn failed_check() -> (TempDir, Run) {
    let folder = folder_with(&[("aidl/IHelloService.aidl", &std::fs::read_to_string(HELLO).unwrap())]);
    let args = ["aidl", "--stacks=cpp,rust,java", TOO_WIDE, "--html=page.html", "--junit=junit.xml"];
    let run = run_in(folder.path(), "check", &args).exits(1);
    (folder, run)
}

fn give_again(folder: &Path, report: &Value, code: i32) {
    std::fs::write(folder.join("saved.json"), report.to_string()).unwrap();
    run_in(folder, "report", &["saved.json", "--html=page.html", "--junit=junit.xml"]).exits(code);
}

fn assert_junit_is_valid(folder: &Path) {
    let mut xmllint = Command::new("xmllint");
    output_of(xmllint.args(["--noout", "--schema"]).arg(tool("junit-10.xsd")).arg(folder.join("junit.xml")));
}

fn in_junit(folder: &Path, xpath: &str) -> String {
    output_of(Command::new("xmllint").args(["--xpath", xpath]).arg(folder.join("junit.xml"))).trim().into()
}

/// The workflow commands that a GitHub runner would act on when `saved.json` is reported.
fn annotations(folder: &Path) -> Vec<String> {
    let mut command = Command::new(BINARY);
    command.current_dir(folder).args(["report", "saved.json"]);
    let output = command.env("GITHUB_ACTIONS", "true").env("GITHUB_WORKSPACE", folder).output().unwrap();
    let output = String::from_utf8(output.stdout).unwrap();
    let token = output.lines().next().unwrap().strip_prefix("::stop-commands::").unwrap();
    output.split_once(&format!("\n::{token}::\n")).unwrap().1.lines().map(str::to_owned).collect()
}

/// Runs one scenario of `fixtures/page/scenarios.js` on `page.html`.
fn browse(folder: &Path, scenario: &str) {
    let page = std::fs::read_to_string(folder.join("page.html")).unwrap();
    let script = include_str!("../fixtures/page/scenarios.js");
    let script = format!("<script>{script}\nplay('{scenario}');</script></body>");
    std::fs::write(folder.join("played.html"), page.replace("</body>", &script)).unwrap();
    let mut browser = Command::new("chromium");
    browser.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update", "--dump-dom"]);
    browser.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", folder.join("profile").display()));
    let dom = output_of(browser.arg(folder.join("played.html")));
    let outcome = dom.split_once("data-outcome=\"").and_then(|(_, rest)| rest.split('"').next());
    assert_eq!(outcome, Some("passed"));
}

#[test]
#[ignore = "slow tier"]
fn a_failure_shows_in_every_format() {
    let (folder, run) = failed_check();
    let folder = folder.path();
    let read = || ["page.html", "junit.xml"].map(|name| std::fs::read(folder.join(name)).unwrap());
    let first = read();
    give_again(folder, &run.report, 1);
    assert!(read() == first, "a saved report gives other files");

    let failures = run.with_status("fail").count().to_string();
    assert_eq!(in_junit(folder, "count(/testsuites/testsuite/testcase/failure)"), failures);
    assert_eq!(in_junit(folder, "string(//testsuite[@name='IHelloService']/@failures)"), failures);
    assert_eq!(in_junit(folder, "count(//testcase) = /testsuites/@tests"), "true");
    let text = in_junit(folder, "string(//testcase[@name='putEvent/typical/cpp-to-rust']/failure)");
    assert!(text.contains("subcmd") && text.contains("rerun: aidl-interop check"), "{text}");

    let notes = annotations(folder);
    let start = "::error file=aidl/IHelloService.aidl,line=6,title=request-differs in IHelloService::";
    assert!(notes.len() == 1 && notes[0].starts_with(start), "{notes:?}");
    assert_junit_is_valid(folder);
    browse(folder, "failure");
}

#[test]
#[ignore = "slow tier"]
fn hostile_text_stays_text_among_50_000_results() {
    let (folder, mut run) = failed_check();
    let folder = folder.path();
    let mut bad = run.result("putEvent", "typical", "cpp", "rust").clone();
    for key in ["interface", "method", "case", "server"] {
        bad[key] = json!(HOSTILE);
    }
    bad["findings"][0]["message"] = json!(HOSTILE);
    bad["seen"] = json!({"method": HOSTILE, "args": {"long": i64::MAX}});
    run.report["labels"][bad["request_labels"].as_str().unwrap()][0][3] = json!(HOSTILE);
    let passed = |index: usize| {
        json!({"interface": format!("I{}", index / 500), "method": "m", "case": format!("c{index}"), "client": "cpp",
               "server": "java", "path": "typed", "status": "pass", "request": format!("{index:08x}"), "findings": []})
    };
    run.report["results"] = [bad].into_iter().chain((1..50_000).map(passed)).collect();
    for (index, status) in [(1, "unsupported"), (2, "known")] {
        run.report["results"][index]["status"] = json!(status);
        run.report["results"][index]["findings"] = json!([{"rule": "lone-surrogate", "message": HOSTILE}]);
    }
    run.report["checks"] = json!([]);
    give_again(folder, &run.report, 1);

    assert_eq!(in_junit(folder, "count(//testcase[@name != 'methods checked'])"), "50000");
    assert!(in_junit(folder, "string(//failure)").starts_with(HOSTILE.split('\u{1b}').next().unwrap()));
    let notes = annotations(folder);
    assert!(notes.len() == 1 && notes[0].contains("%250A"), "{notes:?}");
    assert_junit_is_valid(folder);
    browse(folder, "crowd");
}

#[test]
#[ignore = "slow tier"]
fn the_page_gives_the_reason_and_the_remedy_of_unchecked_methods_once() {
    let shop = "import Tag; interface IShop { int count(); void put(in Tag tag); Tag take(); }";
    let folder = folder_with(&[("IShop.aidl", shop), ("Tag.aidl", "parcelable Tag;")]);
    run_in(folder.path(), "check", &["--stacks=java", "--html=page.html"]).exits(0);
    browse(folder.path(), "unchecked");
}

#[test]
#[ignore = "slow tier"]
fn a_break_shows_with_its_proof() {
    let old = std::fs::read_to_string(HELLO).unwrap();
    let new = old.replace("byte subcmd", "long subcmd");
    let folder = folder_with(&[("old/IHelloService.aidl", &old), ("new/IHelloService.aidl", &new)]);
    let folder = folder.path();
    let run = run_in(folder, "compat", &["old", "new", "--stacks=java", "--html=first.html"]).exits(1);
    give_again(folder, &run.report, 1);
    let page = |name| std::fs::read(folder.join(name)).unwrap();
    assert!(page("first.html") == page("page.html"), "a saved report gives another page");
    assert!(in_junit(folder, "string(//failure)").contains("proof: the "));
    assert!(annotations(folder)[0].starts_with("::error file=new/IHelloService.aidl,line=6,"));
    assert_junit_is_valid(folder);
    browse(folder, "change");
}
