//! `check` and `run` on a service like a HAL's: callbacks, sessions, frozen versions and crashes.

use std::collections::BTreeSet;
use std::fs;

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{BINARY, Run, copy_of_fixture, folder_with, run_in, run_with};

fn project(configuration: &str) -> TempDir {
    copy_of_fixture("oven", &[("aidl-interop.toml", configuration)])
}

fn server(name: &str, command: &str) -> String {
    format!(
        "[[program]]\nname = '{name}'\nrole = 'server'\ncommand = '{command}'\n\
         service = 'oven.IOven/default'\ninterface = 'oven.IOven'\n"
    )
}

fn check(folder: &TempDir, args: &[&str]) -> Run {
    run_in(folder.path(), "check", &[&["--stacks", "ndk"], args].concat())
}

fn rule(result: &Value) -> &str {
    result["findings"][0]["rule"].as_str().unwrap_or_default()
}

#[test]
#[ignore = "slow tier"]
fn every_client_answers_callbacks_and_calls_returned_objects() {
    let folder = project(&(server("new", "oven_service none") + &server("old", "oven_service_v1 none")));
    let run = run_in(folder.path(), "check", &[]).exits(0);
    for server in ["new", "old"] {
        for stack in ["cpp", "ndk", "rust", "java", "rsbinder"] {
            assert_eq!(run.result("ask", "callback-1", server, stack)["seen"]["args"]["question"], "ready?");
            assert_eq!(
                run.result("ring", "callback-1", server, stack)["seen"]["args"]["state"]["degrees"],
                180
            );
            assert_eq!(run.result("weigh", "typical-via-open", stack, server)["reply"], "00000000fa000000");
        }
        let is_raw = |it: &Value| it["path"] == "raw" && it["server"] == server && it["method"] == "weigh";
        assert!(run.with_status("pass").any(is_raw), "{}", run.stdout);
    }
}

#[test]
fn a_wrong_callback_fails_by_itself_and_can_be_rerun() {
    let folder = project(&server("oven", "oven_service miscalls"));
    let run = check(&folder, &[]).exits(1);
    let failed = BTreeSet::from_iter(run.with_status("fail").map(|it| it["interface"].as_str().unwrap()));
    assert_eq!(failed, ["oven.IBell"].into(), "{}", run.stdout);
    assert_eq!(run.result("ask", "callback-2", "oven", "ndk")["status"], "pass");
    let rerun = check(&folder, &["--filter", "oven.IBell/ask/callback-1/oven-to-ndk"]).exits(1);
    assert_eq!(rerun.results().count(), 1);
}

#[test]
fn an_object_that_no_case_gets_is_not_checked_until_the_user_gives_one() {
    let folder = project(&server("oven", "oven_service none"));
    let run = check(&folder, &["--fuzz", "2"]).exits(0);
    let height = run.result("height", "typical-via-rack", "ndk", "oven");
    assert_eq!((&height["status"], rule(height)), (&json!("unsupported"), "object-not-returned"));
    assert!(run.stdout.contains("INCOMPLETE: "), "{}", run.stdout);
    assert_eq!(check(&folder, &["--complete"]).exits(1).report["findings"][0]["rule"], "method-not-checked");
    assert_eq!(run.result("weigh", "fuzz-2-via-open", "ndk", "oven")["reply"], "00000000fa000000");

    let case = json!([{"interface": "IOven", "method": "rack", "args": {"number": 4711}}]);
    fs::write(folder.path().join("cases.json"), case.to_string()).unwrap();
    let run = check(&folder, &["--cases", "cases.json"]).exits(0);
    assert_eq!(run.result("height", "typical-via-rack", "ndk", "oven")["reply"], "0000000003000000");
}

#[test]
fn a_server_of_a_frozen_version_is_judged_as_that_version() {
    let folder = project(&server("old", "oven_service_v1 none"));
    let run = check(&folder, &[]).exits(0);
    assert_eq!(run.result("state", "typical", "ndk", "old")["status"], "pass");
    let refused = run.results().filter(|result| rule(result) == "server-has-older-version");
    assert_eq!(
        BTreeSet::from_iter(refused.map(|it| it["method"].as_str().unwrap())),
        ["clean", "select"].into()
    );
    assert!(run.stderr.contains("old is built on version 1"), "{}", run.stderr);
}

#[test]
fn a_crash_is_shrunk_to_the_least_call() {
    let run = check(&project(&server("oven", "oven_service aborts")), &[]).exits(1);
    let shrunk = &run.with_status("fail").next().unwrap()["shrunk"];
    assert_eq!((&shrunk["method"], &shrunk["after"]), (&json!("bake"), &json!([])), "{}", run.stdout);
    assert!((-8..-5).contains(&shrunk["args"]["minutes"].as_i64().unwrap()), "{shrunk}");
}

#[test]
fn the_calls_before_a_case_are_checked_like_cases() {
    let folder = project("");
    let cases = r#"[{"interface": "ITray", "method": "put", "after": [{"interface": "IOven", "method": "opn"}]},
        {"interface": "ITray", "method": "close", "after": 1}]"#;
    fs::write(folder.path().join("cases.json"), cases).unwrap();
    let stderr = check(&folder, &["--cases", "cases.json"]).exits(2).stderr;
    assert!(stderr.contains("did you mean `open`?") && stderr.contains("`after` is not a list"), "{stderr}");
}

#[test]
fn run_excuses_a_null_that_the_server_took_and_explains_each_cause_once() {
    let calls = |arguments| format!("for i in 1 2 3; do service call oven.IOven/default {arguments}; done");
    let run = |calls: String| {
        let wait = "until service check oven.IOven/default | grep -q ': found'; do sleep 0.05; done";
        run_in(
            project("").path(),
            "run",
            &["--", "sh", "-c", &format!("oven_service none & {wait}; {calls}")],
        )
    };
    let taken = run(calls("1 i32 5 null")).exits(0);
    assert_eq!(taken.stdout.matches("this reader took it").count(), 1, "{}", taken.stdout);
    assert!(
        taken.stdout.contains("known: null-for-non-null in IOven.bake `bell`, 3 times"),
        "{}",
        taken.stdout
    );

    let refused = run(calls("3 i32 0")).exits(1);
    assert_eq!(refused.stdout.matches("is null but not @nullable").count(), 1, "{}", refused.stdout);
    assert!(
        refused.stdout.contains("✗ unexpected-null in IOven.select `mode`, 3 times"),
        "{}",
        refused.stdout
    );
}

#[test]
fn a_hand_written_class_without_to_string_is_warned_of_where_soong_needs_it() {
    let warns = |member: &str, imports: &str| {
        let modules = format!(
            "aidl_interface {{ name: \"pots\", srcs: [\"IShelf.aidl\"], unstable: true, imports: [{imports}] }}\n\
             aidl_interface {{ name: \"lids\", srcs: [\"ILid.aidl\"], unstable: true }}"
        );
        let folder = folder_with(&[
            ("Android.bp", &modules),
            ("IShelf.aidl", "import Pot; interface IShelf { void put(in Pot pot); }"),
            ("ILid.aidl", "interface ILid {}"),
            ("Pot.aidl", "parcelable Pot cpp_header \"Pot.h\";"),
            ("Pot.h", &format!("struct Pot : android::Parcelable {{ {member} }};")),
        ]);
        // This shard has no interface, so nothing is built.
        let run = run_in(folder.path(), "check", &["--shard", "3/3"]);
        run.stderr.contains("Pot has no `toString`, so Soong's pots-cpp-analyzer will not compile")
    };
    assert!(warns("", ""));
    assert!(!warns("std::string toString() const;", ""));
    assert!(!warns("", "\"lids\""));
}

#[test]
#[ignore = "slow tier"]
fn a_sanitizer_s_report_has_the_user_s_line_and_the_least_sequence_replays() {
    let folder = project(&server("oven", "oven_service frees"));
    let source = fs::read_to_string(folder.path().join("service.cpp")).unwrap();
    let line_of = |text| source.lines().position(|line| line.contains(text)).unwrap() + 1;
    let run = check(&folder, &["--sanitize", "address"]).exits(1);
    let crash = run.with_status("fail").next().unwrap();
    assert_eq!(
        crash["findings"][0]["location"],
        json!({"file": "service.cpp", "line": line_of("*grams = *weight_")})
    );
    let freed = format!("in Tray::put at service.cpp:{}", line_of("owner_.reset()"));
    assert!(run.stdout.contains("heap-use-after-free") && run.stdout.contains(&freed), "{}", run.stdout);
    let before = json!([
        {"interface": "oven.IOven", "method": "open", "args": {}},
        {"interface": "oven.ITray", "method": "put", "args": {"grams": -1}},
    ]);
    assert_eq!((&crash["shrunk"]["method"], &crash["shrunk"]["after"]), (&json!("weigh"), &before));

    fs::write(folder.path().join("cases.json"), json!([crash["shrunk"]]).to_string()).unwrap();
    let replay = check(
        &folder,
        &["--sanitize", "address", "--cases", "cases.json", "--filter", "shrunk-*/ndk-to-oven"],
    )
    .exits(1);
    assert_eq!(Vec::from_iter(replay.results().map(rule)), ["peer-crashed"]);
}

#[test]
#[ignore = "slow tier"]
fn in_a_release_build_the_unfrozen_version_behaves_as_the_last_frozen_one() {
    let folder = project(&server("oven", "oven_service none"));
    let release = [("AIDL_USE_UNFROZEN_OVERRIDE", "false")];
    let run = run_with(&release, folder.path(), "check", &["--stacks", "ndk"]).exits(0);
    assert_eq!(rule(run.result("clean", "typical", "ndk", "oven")), "server-has-older-version");
    assert_eq!(check(&folder, &[]).result("clean", "typical", "ndk", "oven")["status"], "pass");
}

#[test]
fn init_lists_a_service_by_its_module_and_check_starts_it_as_init_would() {
    let folder = project("");
    let file = folder.path().join("aidl-interop.toml");
    fs::remove_file(&file).unwrap();
    let picked = check(&folder, &["--module", "oven_service", "--filter", "state"]).exits(0);
    assert_eq!(picked.result("state", "typical", "ndk", "oven_service")["status"], "pass");

    Command::new(BINARY).current_dir(folder.path()).arg("init").assert().code(0);
    let text = fs::read_to_string(&file).unwrap();
    assert!(
        text.contains("\n[[program]]\nmodule = \"oven_service\"\n")
            && !text.contains("module = \"oven_service_v1"),
        "{text}"
    );
    // `init` asks for a complete check, and no made-up argument makes the service return a rack.
    let whole = check(&folder, &[]).exits(1);
    assert_eq!(whole.result("clean", "typical", "ndk", "oven_service")["status"], "pass");
    assert_eq!(crate::support::rules(&whole.report["findings"]), ["method-not-checked"]);
    let accept = "\n[[accept]]\nresults = 'oven.IRack/height/*'\nreason = 'it needs a real rack'\n";
    fs::write(&file, text + accept).unwrap();
    check(&folder, &[]).exits(0);
}

#[test]
fn a_module_that_cannot_be_started_by_its_name_alone_is_refused() {
    for (entry, expected) in [
        ("module = 'oven_servic'", "did you mean `oven_service`?"),
        ("module = 'oven_service_v1'", "has no VINTF fragment"),
        ("module = 'oven_service'\nservice = 'oven'", "it declares oven.IOven/default"),
        ("module = 'oven_service'\ncommand = 'x'", "does not go with `command`"),
        ("name = 'oven'", "the key `role` is missing"),
    ] {
        let stderr = check(&project(&format!("[[program]]\n{entry}")), &[]).exits(2).stderr;
        assert!(stderr.contains(expected) && stderr.contains("aidl-interop.toml:"), "{stderr}");
    }
}

#[test]
fn module_picks_from_an_android_bp_whose_other_modules_have_mistakes() {
    let folder = project("");
    fs::create_dir(folder.path().join("other")).unwrap();
    fs::write(
        folder.path().join("other/Android.bp"),
        r#"aidl_interface { name: "other", srcs: ["IGone.aidl"] }"#,
    )
    .unwrap();
    check(&folder, &[]).exits(2);
    assert_eq!(
        check(&folder, &["--module", "oven"]).exits(0).result("clean", "typical", "ndk", "ndk")["status"],
        "pass"
    );
    assert!(check(&folder, &["--module", "ovn"]).exits(2).stderr.contains("did you mean `oven`?"));
}

#[test]
#[ignore = "slow tier"]
fn run_fails_on_a_sanitizer_s_error_though_the_command_succeeds() {
    let wait = "until service check oven.IOven/default | grep -q ': found'; do sleep 0.05; done";
    let script =
        format!("oven_service aborts & {wait}; service -- call oven.IOven/default 1 i32 -9 null; true");
    let run =
        run_in(project("").path(), "run", &["--sanitize", "address", "--", "sh", "-c", &script]).exits(1);
    let finding = &run.report["findings"][0];
    assert_eq!(
        (&finding["rule"], &finding["location"]["file"]),
        (&json!("sanitizer-error"), &json!("service.cpp")),
        "{}",
        run.stdout
    );
}

#[test]
fn a_server_of_a_version_that_is_not_at_hand_is_said_to_be_so() {
    let folder = project(&format!("paths = ['aidl_api/oven/1']\n{}", server("new", "oven_service none")));
    let run = check(&folder, &["--filter", "IOven/open"]);
    assert_eq!(rule(run.result("getInterfaceVersion", "all", "ndk", "new")), "version-unknown");
}
