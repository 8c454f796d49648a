use serde_json::json;

use super::*;
use crate::idl::aidl::model_of;
use crate::idl::model::json::{arguments_from_json, arguments_to_json};
use crate::runtime::world::{Driver, TapEvent, World};
use crate::stacks::tests::{self, expect};

fn model() -> Model {
    model_of(&[
        "package demo; enum Tiny { OFF, ON }",
        "package demo; union Choice { int number; String text; }",
        "package demo; parcelable Point { int x = 7; String name; int[2] pair; ParcelableHolder extra; }",
        "package demo; import demo.Tiny; import demo.Choice; import demo.Point;
         interface IHelloService {
             void sayhello();
             IBinder swap(out ParcelFileDescriptor[] files);
             void putEvent(byte cmd, byte subcmd, in byte[] data);
             void all(boolean z, char c, long j, float f, double d, in boolean[] zs, in char[] cs, in int[] is,
                      in long[] js, in float[] fs, in double[] ds, in Tiny[] enums, in @nullable String[] texts,
                      in int[2][1] grid, in List<Choice> choices, in Map<String, String> typed, in Map raw,
                      in List items, CharSequence text, @nullable IBinder none, IHelloService peer,
                      in ParcelFileDescriptor file, in FileDescriptor bare);
             void defaults(in Point point, out int[] filled);
         }",
    ])
}

/// servicemanager stands in for a server: it turns each call down, but only after the tap has seen it.
#[test]
fn libbinder_writes_every_construct_as_the_decoder_reads_it() {
    let (model, toolchain) = (model(), Toolchain::open().unwrap());
    let decl = model.decl("demo.IHelloService");
    let interface = decl.interface().unwrap();
    let world = World::start(&toolchain, Driver::Embedded).unwrap();
    let caller = world.spawn(&launch(&toolchain).unwrap()).unwrap();
    expect(&caller, "ready");
    let send = |name: &str, args: &serde_json::Value| {
        let method = interface.method(name).unwrap();
        let args = arguments_from_json(&model, method, args).unwrap();
        tests::send(&caller, &command(&model, decl, method, "manager", &args));
        let answer = expect(&caller, "failed");
        assert_eq!(answer.get("message"), Some(&"transact failed".into()), "{answer:?}");
        let last_call = world.drain_tap().unwrap().into_iter().rev().find_map(|record| match record.event {
            TapEvent::Call { code, parcel, .. } if record.pid == caller.pid => Some((code, parcel)),
            _ => None,
        });
        let (code, parcel) = last_call.unwrap();
        let decoded =
            parcel::decode_request(&model, interface, method, &parcel, parcel::Known::values(&Value::Null));
        assert_eq!((code, decoded.findings), (method.code, Vec::new()));
        (
            hex::encode(parcel.data),
            serde_json::Value::from(arguments_to_json(&model, method, &decoded.values)),
        )
    };

    let (bytes, _) = send("putEvent", &json!({"cmd": -2, "subcmd": 2, "data": [1, 2, 3]}));
    assert!(bytes.starts_with("00000080ffffffff5453595312000000640065006d00"), "{bytes}");
    assert!(bytes.ends_with("650000000000feffffff020000000300000001020300"), "{bytes}");

    let all = json!({
        "z": true, "c": 65535, "j": i64::MIN, "f": {"bits": "0x7fa00001"}, "d": 0.1, "zs": [true, false], "cs": [55296],
        "is": [], "js": [-1], "fs": [1.5], "ds": [2.5], "enums": ["ON"], "texts": ["", null, "é😀"], "grid": [[1], [2]],
        "choices": [{"text": "a"}], "typed": {"k": null}, "raw": {"k": 1}, "items": [null, true, 0.5, "s"],
        "text": "\0é😀", "none": null, "peer": {"binder": 0}, "file": {"file": 0}, "bare": {"file": 0},
    });
    assert_eq!(send("all", &all).1, all);
    assert_eq!(caller.open_anonymous_files().unwrap(), 0);

    let (_, seen) =
        send("defaults", &json!({"point": {"extra": {"demo.Choice": {"number": 1}}}, "filled": [0, 0]}));
    let point = json!({"x": 7, "name": "", "pair": [0, 0], "extra": {"demo.Choice": {"number": 1}}});
    assert_eq!(seen, json!({"point": point, "filled": 2}));
}

#[test]
fn a_reply_becomes_a_typed_clients_answer() {
    let model = model();
    let method = model.decl("demo.IHelloService").interface().unwrap().method("swap").unwrap();
    let objects = Value::record([("4", Value::Binder(5)), ("44", Value::File(6))]);
    let message = Value::record([("op", "replied".into()), ("objects", objects)]);
    let answer_to = |words: &[i32]| {
        let reply = Parcel {
            data: words.iter().flat_map(|word| word.to_le_bytes()).collect(),
            objects: vec![4, 44],
            ..Parcel::default()
        };
        answer(&model, method, &message, Some(&reply), &Value::Null).to_untyped_json()
    };
    let (binder, file) = ([0x7362_2a85, 0, 8, 0, 8, 0, 12], [1, 0, 0x6664_2a85, 0, 9, 0, 1, 0]);
    assert_eq!(
        answer_to(&[&[0], &binder[..], &[1], &file].concat()),
        json!({"op": "returned", "result": {"binder": 5}, "outs": {"files": [{"file": 6}]}})
    );
    assert_eq!(answer_to(&[-8, -1, 0, 3]), json!({"op": "threw", "exception": -8, "message": "", "code": 3}));
    assert_eq!(answer_to(&[0])["op"], "failed");
}

#[test]
#[ignore = "a lint, which .ci/lint-raw-caller runs"]
fn clippy_and_the_cpp_compiler_accept_the_raw_caller() {
    let folder = tempfile::tempdir().unwrap();
    let linted = build(&Toolchain::open().unwrap(), folder.path(), crate::platform::cargo::as_clippy);
    linted.unwrap_or_else(|error| panic!("{error}"));
}
