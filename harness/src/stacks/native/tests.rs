use std::path::Path;

use crate::idl::model::Stack;
use crate::idl::value::Value;
use crate::platform::Toolchain;
use crate::runtime::world::{Driver, Process, World};
use crate::stacks::build::Peer;
use crate::stacks::tests::{self, build, expect, quote};

#[test]
#[ignore = "slow tier"]
fn stubs_that_do_not_compile_cost_only_what_is_at_fault() {
    let aidl = r#"interface IMixed {
        parcelable Broken { int delete; }
        void uses(in Broken broken);
        void register(int value);
        @EnforcePermission("INTERNET") void guarded();
        void sound(int value);
        void assert();
    }"#;
    let guarded = r#"@EnforcePermission("INTERNET") interface IGuarded { void any(); }"#;
    let model = crate::idl::aidl::model_of(&[aidl, guarded]);
    for stack in [Stack::Cpp, Stack::Ndk] {
        let left_out = build(stack, &model).left_out;
        assert!(quote(left_out.decl("IMixed.Broken")).contains("int32_t delete"));
        assert_eq!(left_out.method("IMixed", "uses"), left_out.decl("IMixed.Broken"));
        assert!(quote(left_out.method("IMixed", "register")).contains("register(int32_t"));
        assert!(quote(left_out.method("IMixed", "guarded")).contains("Permission checks not implemented"));
        assert!(quote(left_out.method("IMixed", "assert")).contains("assert()"));
        assert_eq!(left_out.method("IMixed", "sound"), None);
        assert!(quote(left_out.decl("IGuarded")).contains("Permission checks not implemented"));
    }
}

/// Returns once the peer has said that it is ready.
fn start(world: &World, peer: &Peer, role: &[&str]) -> Process {
    let mut launch = peer.launch.clone();
    launch.args.extend(role.iter().map(Into::into));
    let process = world.spawn(&launch).unwrap();
    expect(&process, "ready");
    process
}

fn send(peer: &Process, op: &str, entries: &[(&str, Value)]) {
    tests::send(peer, &Value::record([("op", op.into())].into_iter().chain(entries.iter().cloned())));
}

/// Names that are macros of the C library or words of the peer's own code, on a client and a server.
#[test]
fn awkward_names_and_every_kind_of_answer_cross_between_the_two_stacks() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("harness/tests/fixtures/awkward");
    let model = crate::project::load(&[folder], &[]).unwrap().units.remove(0).model;
    let [cpp, ndk] = [Stack::Cpp, Stack::Ndk].map(|stack| build(stack, &model));
    assert_eq!([&cpp, &ndk].map(|peer| peer.left_out.method("IAwkward", "grow")), [None, None]);
    let world = World::start(&Toolchain::open().unwrap(), Driver::Embedded).unwrap();
    let status = |text: Value| {
        let held = Value::record([("IAwkward.Slot", Value::record([("member", Value::Binder(7))]))]);
        Value::record([("errno", text), ("stdin", Value::File(9)), ("object", held)])
    };
    for (service, client, server) in [("a", &cpp, &ndk), ("b", &ndk, &cpp)] {
        let server = start(&world, server, &["server", &format!("{service}=IAwkward")]);
        let client = start(&world, client, &["client"]);
        let target = [("service", service.into()), ("interface", "IAwkward".into())];
        let call = |args| [&target[..], &[("method", "transfer".into()), ("args", args)]].concat();
        let (sent, answered) = (status("é😀".into()), status("back".into()));

        send(&client, "call", &call(Value::record([("call", sent.clone())])));
        assert_eq!(expect(&server, "invoked").get("args").unwrap().get("call"), Some(&sent));
        let outs = Value::record([("call", answered)]);
        send(&server, "return", &[("result", Value::Binder(3)), ("outs", outs.clone())]);
        let returned = expect(&client, "returned");
        assert_eq!((returned.get("outs"), returned.get("result")), (Some(&outs), Some(&Value::Binder(3))));
        assert_eq!(client.open_anonymous_files().unwrap(), 0);

        send(&client, "call", &call(Value::record([])));
        expect(&server, "invoked");
        let thrown = [("exception", Value::Int(-8)), ("code", Value::Int(5)), ("message", "no".into())];
        send(&server, "throw", &thrown);
        assert_eq!(expect(&client, "threw").entries()[1..], *Value::record(thrown).entries());

        send(&client, "call", &call(Value::record([])));
        expect(&server, "invoked");
        send(&server, "return", &[("outs", Value::record([("call", status(Value::Text(vec![0xd800])))]))]);
        expect(&server, "cannot-answer");
        assert_eq!(expect(&client, "threw").get("exception"), Some(&Value::Int(-7)));
        send(&client, "call", &call(Value::record([("call", Value::Null)])));
        expect(&client, "inexpressible");

        send(&client, "constants", &[("type", "IAwkward".into())]);
        let constants = Value::record([("EOF", Value::Int(3)), ("unix", "like".into())]);
        assert_eq!(expect(&client, "returned").get("result"), Some(&constants));
        send(&client, "descriptor", &target);
        assert_eq!(expect(&client, "returned").get("result"), Some(&"IAwkward".into()));
        send(&client, "transact", &[target[0].clone(), ("code", Value::Int(1)), ("token", "IOther".into())]);
        const BAD_TYPE: i64 = i32::MIN as i64 + 1;
        assert_eq!(expect(&client, "failed").get("status"), Some(&Value::Int(BAD_TYPE)));
    }
}
