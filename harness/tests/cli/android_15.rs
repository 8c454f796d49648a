//! The native stacks of Android 15, outside the language matrix of `further_stacks.rs`.

use crate::support::{HELLO, check, folder_with, run_in};

const FRAMEWORK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/framework");

#[test]
#[ignore = "slow tier"]
fn only_its_ndk_has_a_persistable_bundle() {
    let run = check(&[FRAMEWORK, "--stacks", "cpp,ndk,java,ndk-api35"]).exits(0);
    for other in ["cpp", "java", "ndk-api35"] {
        for (client, server) in [(other, "ndk-api35"), ("ndk-api35", other)] {
            let result = run.result("settings", "typical", client, server);
            let rules = result["findings"].as_array().into_iter().flatten().map(|it| &it["rule"]);
            assert_ne!(result["status"], "unsupported", "{result}");
            assert!(rules.into_iter().all(|rule| rule == "bundle-magic-names-its-writer"), "{result}");
        }
    }
    let lacking = &run.result("settings", "all", "java", "ndk")["findings"][0]["message"];
    assert!(lacking.to_string().contains("only on cpp and java and ndk-api35"), "{lacking}");
}

#[test]
#[ignore = "slow tier"]
fn each_is_served_to_a_client_of_android_14() {
    let stacks = ["cpp-api35", "ndk-api35", "rust-api35"];
    let serves = stacks.map(|stack| format!("--serve={stack}=IHelloService@{stack}"));
    let script = stacks.map(|stack| format!("service call {stack} 2 s16 {stack}")).join(" && ");
    let args = ["--aidl", HELLO, &serves[0], &serves[1], &serves[2], "--", "sh", "-c", &script];
    let run = run_in(folder_with(&[]).path(), "run", &args).exits(0);
    let calls = run.report["transactions"].as_array().unwrap().iter();
    let calls = calls.filter(|call| call["method"] == "sayhello_to" && call["result"].is_i64());
    assert_eq!(Vec::from_iter(calls.map(|call| &call["args"]["name"])), stacks, "{}", run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn compat_proves_a_break_on_them() {
    let changed = std::fs::read_to_string(HELLO).unwrap().replace("(String name)", "(long name)");
    let folder = folder_with(&[("IHelloService.aidl", &changed)]);
    let args = [HELLO, "IHelloService.aidl", "--stacks", "rust,ndk-api35"];
    let run = run_in(folder.path(), "compat", &args).exits(1);
    let change = &run.report["changes"][0];
    assert!(change["severity"] == "break" && change.to_string().contains("ndk-api35"), "{change}");
}
