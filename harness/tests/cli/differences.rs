//! How the commands name the catalogued differences. What each stack does in them is tested beside the rules.

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::{HELLO, Run, check, folder_with, run_in};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/differences");

static RUN: LazyLock<Run> =
    LazyLock::new(|| check(&[FOLDER, "--cases", &format!("{FOLDER}/cases.json")]).exits(1));

#[test]
fn each_difference_shows_in_its_own_pairings_and_no_others() {
    let expected = [
        ("named", "null-for-named", "java", "cpp", "known", "null-for-non-null"),
        ("named", "null-for-named", "java", "java", "pass", ""),
        ("named", "default-constructed-named", "java", "ndk", "known", "java-fields-start-null"),
        ("named", "lone-surrogate", "cpp", "rsbinder", "known", "lone-surrogate"),
        ("named", "lone-surrogate", "java", "cpp", "pass", ""),
        ("fill", "resized-numbers", "java", "rust", "known", "java-out-array-keeps-its-length"),
        ("fill", "resized-numbers", "rust", "java", "known", "java-out-array-keeps-its-length"),
        ("fill", "resized-numbers", "rust", "cpp", "pass", ""),
        ("fill", "null-for-numbers", "java", "cpp", "known", "java-out-argument-cannot-be-null"),
        ("fill", "null-for-numbers", "ndk", "cpp", "pass", ""),
        ("link", "null", "rsbinder", "cpp", "known", "rsbinder-null-binder-flags"),
        ("link", "null", "cpp", "rsbinder", "pass", ""),
        ("pair", "typical", "java", "cpp", "fail", "java-cannot-parcel-fixed-string-array"),
        ("pair", "typical", "cpp", "java", "fail", "java-cannot-parcel-fixed-string-array"),
        ("pair", "typical", "cpp", "rust", "pass", ""),
        ("extend", "nested", "java", "cpp", "fail", "java-names-nested-type-differently"),
        ("extend", "nested", "cpp", "java", "fail", "java-names-nested-type-differently"),
        ("extend", "nested", "cpp", "ndk", "pass", ""),
        ("swap", "replaced-file", "java", "cpp", "fail", "java-client-drops-inout-file"),
        ("swap", "replaced-file", "cpp", "java", "pass", ""),
        ("swap", "replaced-file", "rust", "ndk", "pass", ""),
        ("report", "typical", "ndk", "cpp", "fail", "ndk-constant-hides-status-ok"),
        ("report", "typical", "rust", "cpp", "pass", ""),
        ("form", "default-constructed-form", "java", "rust", "known", "java-fields-start-null"),
        ("form", "default-constructed-result", "cpp", "java", "known", "java-fields-start-null"),
        ("form", "default-constructed-result", "java", "java", "pass", ""),
        (
            "handle",
            "default-constructed-result",
            "cpp",
            "rust",
            "known",
            "rust-garbles-reply-with-unset-field",
        ),
        ("choose", "default-constructed-choice", "java", "cpp", "known", "java-fields-start-null"),
        ("text", "null-result", "ndk", "java", "known", "null-for-non-null"),
        ("text", "lone-surrogate-result", "rust", "java", "known", "lone-surrogate"),
    ];
    let found = expected.map(|(method, case, client, server, ..)| {
        let result = RUN.result(method, case, client, server);
        let rule = result["findings"][0]["rule"].as_str().unwrap_or("");
        (method, case, client, server, result["status"].as_str().unwrap(), rule)
    });
    let wrong: Vec<_> = found.iter().zip(&expected).filter(|(found, expected)| found != expected).collect();
    assert!(wrong.is_empty(), "{wrong:#?}\n{}", RUN.stdout);
}

#[test]
fn nan_payloads_and_nameless_enum_values_are_tried_and_pass() {
    let unusual =
        |method| RUN.results().filter(move |each| each["method"] == method && each["case"] == "unusual");
    for (method, name, seen) in [
        ("real", "single", json!({"bits": "0x7f800001"})),
        ("real", "wide", json!({"bits": "0xfff8000000000002"})),
        ("level", "level", json!(i32::MIN)),
    ] {
        let passed =
            unusual(method).filter(|each| each["status"] == "pass" && each["seen"]["args"][name] == seen);
        assert_eq!(passed.count(), 30, "{method}.{name}");
    }
}

#[test]
fn a_healthy_interface_is_green_and_names_each_rule_once_with_its_methods() {
    let run = check(&[FOLDER, "--filter", "IReader/f*"]).exits(0);
    let known = run.stdout.lines().skip_while(|line| !line.starts_with("Known")).skip(1);
    let known = known
        .take_while(|line| !line.is_empty())
        .map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    let expected = [
        "java-fields-start-null IReader.form",
        "lone-surrogate IReader.form",
        "null-for-non-null IReader.form",
        "java-out-array-keeps-its-length IReader.fillBytes, IReader.fillNumbers",
        "java-out-argument-cannot-be-null IReader.fillList",
    ];
    assert_eq!(known.collect::<Vec<_>>(), expected);
    assert!(run.stdout.lines().count() <= 20, "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn an_out_array_that_a_server_will_not_make_is_named() {
    let zeros = vec![0; 250_000];
    let values = json!({"values": zeros});
    let case = json!([{"interface": "differences.IReader", "method": "fillNumbers", "name": "long", "args": values, "outs": values}]);
    let folder = folder_with(&[("cases.json", &case.to_string())]);
    let args = [FOLDER, "--stacks", "cpp", "--cases", "cases.json", "--filter", "fillNumbers/long"];
    let run = run_in(folder.path(), "check", &args).exits(1);
    assert_eq!(run.result("fillNumbers", "long", "cpp", "cpp")["findings"][0]["rule"], "out-array-too-long");
}

#[test]
#[ignore = "slow tier"]
fn the_minimum_sdk_decides_whether_stubs_refuse_trailing_data() {
    let one_more = "--edit-stubs=java=sed -i 's/_data.writeString(name);/& _data.writeInt(1);/' stubs/*.java";
    for (sdk, seen) in [("32", json!("sayhello_to")), ("33", Value::Null)] {
        let run = check(&[HELLO, "--stacks", "cpp,java", "--min-sdk", sdk, "--filter", "typical", one_more])
            .exits(1);
        for server in ["cpp", "java"] {
            let result = run.result("sayhello_to", "typical", "java", server);
            let is_refused = result["reply"].as_str().unwrap().starts_with("feffffff");
            assert_eq!(
                (&result["seen"]["method"], is_refused),
                (&seen, seen.is_null()),
                "{server} for SDK {sdk}"
            );
        }
    }
}

#[test]
#[ignore = "slow tier"]
fn another_fault_does_not_take_the_name_of_a_traced_one() {
    let aidl = "@VintfStability interface ITraced {
        parcelable Extensible { ParcelableHolder extension; }
        parcelable Item { int id; }
        parcelable Queue<T> { long size; }
        parcelable Outcome { const int STATUS_OK = 5; int status; }
        void report(int first, in Outcome outcome);
        void queue(int lead, in Queue<Item>[] queues);
        void refuse(long gate, in Extensible value);
        void extend(int first, in Extensible value);
        void pair(in String[2] names);
    }";
    let cases = r#"[{"interface": "ITraced", "method": "extend", "name": "nested",
        "args": {"first": 1, "value": {"extension": {"ITraced.Item": {"id": 1}}}}}]"#;
    let edits = [
        r"ndk=sed -i 's/_aidl_in.get(), in_first)/_aidl_in.get(), ~in_first)/' stubs/*.cpp",
        r"rust=sed -i 's/let _arg_lead: i32 = .*/& let _arg_lead = !_arg_lead;/
            s/let _arg_gate: i64 = .*/let _arg_gate: i64 = Err(binder::StatusCode::BAD_INDEX)?;/' generated/*.rs",
        r"java=sed -i 's/writeInt(first)/writeInt(~first)/; s/case TRANSACTION_pair:/case 77:/' stubs/*.java",
    ];
    let mut args = vec!["--stacks", "ndk,rust,java", "--cases", "cases.json"];
    args.extend(edits.iter().flat_map(|edit| ["--edit-stubs", edit]));
    let run =
        run_in(folder_with(&[("ITraced.aidl", aidl), ("cases.json", cases)]).path(), "check", &args).exits(1);
    for (method, case, client, server, rule) in [
        ("report", "typical", "ndk", "java", "request-differs"),
        ("queue", "typical", "java", "rust", "argument-differs"),
        ("refuse", "typical", "ndk", "rust", "method-not-run"),
        ("extend", "nested", "java", "ndk", "request-differs"),
        ("pair", "typical", "ndk", "java", "method-not-run"),
        // The real faults keep their names in the same methods.
        ("report", "typical", "rust", "ndk", "ndk-constant-hides-status-ok"),
        ("queue", "typical", "rust", "java", "rust-mistypes-array-of-generics"),
        ("extend", "nested", "rust", "java", "java-names-nested-type-differently"),
        ("pair", "typical", "java", "ndk", "java-cannot-parcel-fixed-string-array"),
    ] {
        let finding = &run.result(method, case, client, server)["findings"][0];
        assert_eq!(finding["rule"], rule, "{method}, {client} to {server}: {finding}");
    }
}

#[test]
fn run_and_decode_point_to_a_difference_without_failing() {
    let folder = folder_with(&[]);
    let lone = "service call hello 2 i32 1 i32 55296";
    let args = [
        "--aidl",
        HELLO,
        "--serve",
        "hello=IHelloService@rust",
        "--",
        "sh",
        "-c",
        &format!("{lone}; {lone}"),
    ];
    let run = run_in(folder.path(), "run", &args).exits(0);
    assert_eq!(run.stdout.matches("known: lone-surrogate: ").count(), 1, "{}", run.stdout);
    assert!(
        run.stdout.contains("lone-surrogate in IHelloService.sayhello_to `name`, 2 times"),
        "{}",
        run.stdout
    );

    let args = [
        HELLO,
        "--interface",
        "IHelloService",
        "--code",
        "1",
        "--flags",
        "0x12",
        "--reply",
        "fbffffffffffffff00000000",
    ];
    let run = run_in(folder.path(), "decode", &args).exits(0);
    let known = run.report["transactions"][0]["known"].as_array().unwrap();
    let rules = Vec::from_iter(known.iter().map(|each| each["rule"].as_str().unwrap()));
    assert_eq!(rules, ["java-adds-app-ops-flag", "null-exception-message"]);
    assert!(run.stdout.contains("known: null-exception-message"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn a_stub_that_keeps_a_file_is_caught() {
    assert_eq!(RUN.report["findings"], json!([]));
    let edit = r"--edit-stubs=java=sed -i 's/this.send(_arg0);/try { kept.add(_arg0.dup()); } catch (java.io.IOException e) {} &/
        s/.*abstract class Stub .*/static java.util.List<Object> kept = new java.util.ArrayList<>(); &/' stubs/differences/*.java";
    let run =
        check(&[FOLDER, "--stacks", "java", "--filter", "send/typical", "--timeout", "6", edit]).exits(1);
    let finding = &run.report["findings"][0];
    assert_eq!(finding["rule"], "descriptor-leak");
    assert!(
        finding["message"].as_str().unwrap().starts_with("the java server still holds 2 files"),
        "{finding}"
    );
}
