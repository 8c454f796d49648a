//! Hand-written programs as rows and columns of `check`, and the file that lists them.

use std::collections::BTreeSet;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{BINARY, Run, folder_with, run_in};

const STACKS: [&str; 5] = ["cpp", "ndk", "rust", "java", "rsbinder"];
const SERVERS: [&str; 4] = ["hello_server_rust", "hello_server_cpp", "hello_server_legacy", "TestServer"];
const CLIENTS: [&str; 6] = [
    "hello_client_rust",
    "hello_client_cpp",
    "hello_client_legacy",
    "TestClient",
    "TestClient-raw",
    "event_pump",
];

/// A project of the programs with mistakes in them, with `configuration`.
fn mistakes(configuration: &str) -> TempDir {
    folder_with(&[
        ("Android.bp", include_str!("../fixtures/mistakes/Android.bp")),
        ("IPanel.aidl", include_str!("../fixtures/mistakes/IPanel.aidl")),
        ("Client.java", include_str!("../fixtures/mistakes/Client.java")),
        ("Server.java", include_str!("../fixtures/mistakes/Server.java")),
        ("aidl-interop.toml", configuration),
    ])
}

/// The program that makes `mistake`, which is also its name.
fn program(class: &str, mistake: &str, more: &str) -> String {
    format!(
        "[[program]]\nname = '{mistake}'\nrole = '{}'\nservice = 'panel'\ninterface = 'IPanel'\n\
         command = 'CLASSPATH=Mistakes.jar app_process / {class} {mistake}'\n{more}\n",
        class.to_lowercase()
    )
}

/// The rules that fail the results in which `name` has this `role`.
fn rules<'a>(run: &'a Run, role: &str, name: &str) -> BTreeSet<&'a str> {
    assert!(run.results().any(|result| result[role] == name), "{name} did not run:\n{}", run.stdout);
    let failures = run.with_status("fail").filter(|result| result[role] == name);
    failures.map(|result| result["findings"][0]["rule"].as_str().unwrap()).collect()
}

#[test]
#[ignore = "slow tier"]
fn a_bare_check_pairs_every_example_with_every_peer() {
    let run = run_in(env!("CARGO_MANIFEST_DIR").as_ref(), "check", &[]).exits(0);
    let of_hello = |result: &&Value| result["interface"] == "IHelloService";
    for server in STACKS.iter().chain(&SERVERS) {
        let mut requests = BTreeSet::new();
        for client in CLIENTS {
            let is_it = |result: &&Value| {
                result["client"] == client && result["server"] == *server && result["method"] == "putEvent"
            };
            let result =
                run.results().filter(of_hello).find(is_it).unwrap_or_else(|| panic!("{client} to {server}"));
            assert_eq!(result["seen"]["method"] == "putEvent", STACKS.contains(server), "{result}");
            requests.insert(result["request"].as_str().unwrap());
        }
        assert_eq!(requests.len(), 1, "{requests:?}");
        assert!(requests.first().unwrap().ends_with("feffffff020000000300000001020300"));
    }
    for server in SERVERS.into_iter().chain([
        "PaxServer",
        "Greeter",
        "GreeterService",
        "BookServer",
        "BookService",
        "book_server_cpp",
        "book_server_rust",
    ]) {
        // Android.bp disables the ndk back end of the books.
        for client in
            STACKS.into_iter().filter(|stack| *stack != "ndk" || !server.to_lowercase().starts_with("book"))
        {
            let is_here = |result: &&Value| result["client"] == client && result["server"] == server;
            assert!(run.with_status("pass").any(|result| is_here(&result)), "{client} to {server}");
            let probes = run.report["checks"].as_array().unwrap().iter().filter(is_here);
            let cases: Vec<_> = probes.map(|result| result["case"].as_str().unwrap()).collect();
            assert_eq!(
                cases,
                ["alive", "remote", "missing", "unknown-code", "wrong-descriptor"],
                "{client} to {server}"
            );
        }
    }
    assert_eq!(run.result("putEvent", "call-1", "event_pump", "PaxServer")["code"], 3);
}

#[test]
fn a_client_s_mistakes_are_found() {
    let raises = "calls = ['raise']";
    let clients = [
        ("none", raises, None),
        ("wide", raises, Some("wrong-width")),
        ("shifted", raises, Some("wrong-code")),
        ("work-source", "", Some("request-differs")),
        ("silent", "calls = ['raise', 'lower']", Some("call-not-sent")),
    ];
    let folder = mistakes(&clients.map(|(mistake, more, _)| program("Client", mistake, more)).concat());
    let run = run_in(folder.path(), "check", &["--stacks", "java"]).exits(1);
    for (mistake, _, rule) in clients {
        assert_eq!(rules(&run, "client", mistake), rule.into_iter().collect(), "{mistake}:\n{}", run.stdout);
    }
    let rerun =
        run_in(folder.path(), "check", &["--stacks", "java", "--filter", "IPanel/raise/call-1/wide-to-java"])
            .exits(1);
    assert_eq!(rerun.results().count(), 1);
}

#[test]
#[ignore = "slow tier"]
fn a_server_s_mistakes_are_found() {
    let prints = "prints.raise = 'raise {amount}'";
    let servers = [
        ("none", prints, None),
        ("swapped", prints, Some("wrong-method")),
        ("no-status", "", Some("no-status-header")),
        ("trusting", "", Some("protocol-differs")),
        ("throws", "", Some("method-not-run")),
        ("crash", "", Some("peer-crashed")),
        ("hang", "", Some("peer-hung")),
    ];
    let absent = program("Server", "absent", "").replace("/ Server", "/ Nothing");
    let folder =
        mistakes(&(servers.map(|(mistake, more, _)| program("Server", mistake, more)).concat() + &absent));
    let run = run_in(folder.path(), "check", &["--stacks", "java", "--timeout", "5"]).exits(1);
    for (mistake, _, rule) in servers {
        assert_eq!(rules(&run, "server", mistake), rule.into_iter().collect(), "{mistake}:\n{}", run.stdout);
    }
    assert!(run.stdout.contains("UNKNOWN_TRANSACTION (see java-exception-has-no-code)"), "{}", run.stdout);
    let message =
        |method, case, server| run.result(method, case, "java", server)["findings"][0]["message"].to_string();
    assert!(message("lower", "typical", "crash").contains("out of order"));
    assert!(message("program", "all", "absent").contains("did not register"));
}

#[test]
fn a_program_may_name_only_what_the_aidl_has() {
    let configuration = program("Client", "a", "calls = ['rais']")
        + &program("Server", "b", "prints.raise = '{amont}'")
        + &program("Server", "c", "").replace("IPanel", "IPannel");
    let stderr = run_in(mistakes(&configuration).path(), "check", &[]).exits(2).stderr;
    for expected in ["aidl-interop.toml:7", "`raise`?", "`amount`?", "`IPanel`?"] {
        assert!(stderr.contains(expected), "{expected} is not in {stderr}");
    }
}

#[test]
fn init_writes_a_file_whose_suggestions_are_valid_and_overwrites_none() {
    let folder = mistakes("");
    let file = folder.path().join("aidl-interop.toml");
    let init = || Command::new(BINARY).current_dir(folder.path()).args(["init", "IPanel.aidl"]).assert();
    init().code(2);
    assert_eq!(std::fs::read_to_string(&file).unwrap(), "");
    std::fs::remove_file(&file).unwrap();
    init().code(0);

    let text = std::fs::read_to_string(&file).unwrap();
    let (settings, tables) = text.split_at(text.find("# [[pin]]").unwrap());
    let suggestions = tables.lines().filter(|line| line.contains(" = ") || line.contains("[["));
    let uncommented: Vec<_> = suggestions.map(|line| line.trim_start_matches("# ")).collect();
    std::fs::write(&file, format!("{settings}{}", uncommented.join("\n"))).unwrap();
    assert!(uncommented.contains(&"method = \"blink\"") && uncommented.contains(&"code = 4"), "{text}");
    run_in(folder.path(), "check", &["--stacks", "java", "--filter", "raise/typical/java-to-java"]).exits(0);
}
