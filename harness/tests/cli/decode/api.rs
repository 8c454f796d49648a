//! `--api`: the wire format and the framework's interfaces of each release.

use serde_json::{Value, json};

use super::bytes_alone::{call, string, without_aidl};
use crate::support::{folder_with, run_in};

const AIDL: &str = "import android.os.Bundle; interface IDesk {
    void hold(IBinder token, int after);
    void file(in ParcelFileDescriptor file);
    void keep(in Bundle extras, int after);
    void say(in CharSequence text);
}";
const TOKEN: &str = "00000080 ffffffff 54535953";
const BINDER: &str = "852a6273 13010000 1000000000000000 2000000000000000";

/// The API levels at which the request fits with no remark, and the rules that the others give.
fn verdicts(code: &str, token: &str, arguments: &str) -> (Vec<u32>, Vec<String>) {
    let (folder, request) =
        (folder_with(&[("IDesk.aidl", AIDL)]), format!("{token} {} {arguments}", string("IDesk")));
    let (mut fitting, mut rules) = (Vec::new(), Vec::new());
    for api in 28..=36 {
        let run = run_in(
            folder.path(),
            "decode",
            &["--api", &api.to_string(), "--code", code, "--request", &request],
        );
        match [&call(&run)["findings"][0]["rule"], &call(&run)["known"][0]["rule"]]
            .into_iter()
            .find_map(Value::as_str)
        {
            Some(rule) => rules.push(rule.to_owned()),
            None => fitting.push(api),
        }
    }
    rules.dedup();
    (fitting, rules)
}

#[test]
fn each_release_has_its_token_and_its_stability_word() {
    let hold = |token, stability| verdicts("1", token, &format!("{BINDER} {stability} 07000000"));
    assert_eq!(hold("00004000", ""), (vec![28], vec!["old-interface-token".into()]));
    let (fitting, rules) = hold("00000080 ffffffff", "");
    assert_eq!(
        (fitting, rules),
        (vec![29], vec!["newer-interface-token".into(), "old-interface-token".into()])
    );
    for (stability, apis) in [("0c000000", &[30, 33, 34, 35, 36][..]), ("0100000c", &[31, 32])] {
        let (fitting, rules) = hold(TOKEN, stability);
        assert_eq!(fitting, apis);
        assert_eq!(rules, ["newer-interface-token", "wrong-binder-stability"]);
    }
}

#[test]
fn the_object_flags_of_another_release_are_a_known_difference() {
    let file = |flags| format!("01000000 00000000 852a6466 {flags} 0500000000000000 0000000000000000");
    for (flags, apis) in [("7f010000", &[30, 31, 32, 33][..]), ("00000000", &[34, 35, 36])] {
        let (fitting, rules) = verdicts("2", TOKEN, &file(flags));
        assert_eq!((&fitting[..], &*rules[1]), (apis, "object-flags-of-another-release"));
    }
}

#[test]
fn bundles_and_char_sequences_have_the_layout_of_the_release() {
    // One key, whose value is a list that holds 7.
    let keep = |size, list_size, intent_flag| {
        let list = format!("0b000000 {list_size} 01000000 01000000 07000000");
        verdicts(
            "3",
            TOKEN,
            &format!("01000000 {size} 424e444c 01000000 {} {list} {intent_flag} 09000000", string("k")),
        )
        .0
    };
    assert_eq!(keep("1c000000", "", ""), [30, 31, 32]);
    assert_eq!(keep("20000000", "0c000000", ""), [33, 34, 35]);
    assert_eq!(keep("20000000", "0c000000", "00000000"), [36]);
    assert_eq!(verdicts("4", "00000080 ffffffff", &format!("01000000 01000000 {}", string("text"))).0, [29]);
}

#[test]
fn a_version_given_as_an_api_level_is_corrected() {
    let run = without_aidl(&["--api", "12l", "--reply", "00000000"]).exits(2);
    assert!(run.stderr.contains("from 28 to 36; that of Android 12L is 32"), "{}", run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn a_code_names_the_method_of_the_release() {
    let decoded = |api: &str, interface, code, reply| {
        let run = without_aidl(&["--api", api, "--interface", interface, "--code", code, "--reply", reply])
            .exits(0);
        json!([call(&run)["method"], call(&run)["result"]])
    };
    for (api, code) in [("32", "7"), ("33", "7"), ("35", "7"), ("36", "9")] {
        assert_eq!(decoded(api, "IServiceManager", code, "00000000 01000000"), json!(["isDeclared", true]));
    }
}
