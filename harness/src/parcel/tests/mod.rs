mod comparing;
mod fuzz;
mod layouts;
mod mistakes;

use std::sync::LazyLock;

use super::*;
use crate::idl::aidl::model_of;
use crate::judge::decoded::DecodedCall;
use crate::report::transactions::{Transaction, summary};
use crate::report::wording::message;
use crate::rules::Party;
use crate::runtime::recorder::{RecordedCall, Reply};

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    model_of(&[
        "package demo; parcelable Point { int x; int y; }",
        "package demo; parcelable Chain { @nullable(heap=true) Chain next; }",
        "package demo; parcelable Boxed { ParcelableHolder extra; }",
        "package demo; parcelable Book;",
        "package demo; union Choice { int number; String text; }",
        "package demo; enum Tiny { OFF, ON }",
        "package demo; import demo.Point; import demo.Chain; import demo.Boxed; import demo.Book;
         import demo.Choice; import demo.Tiny;
         interface IDemo {
             void nothing();
             int greet(String name);
             void putEvent(byte cmd, byte subcmd, in byte[] data);
             void mixed(int count, long stamp, boolean flag, char letter, float ratio);
             void fill(out int[] numbers, int seed);
             oneway void notify(in byte[] data, int id);
             void points(in Point[] points, in Choice choice);
             void enums(Tiny one, in Tiny[] many, in boolean[2] pair);
             void objects(IBinder token, @nullable IDemo peer, in ParcelFileDescriptor file);
             void untyped(in Map<String, String> typed, in Map raw, in List items, CharSequence text);
             void bundle(in Bundle extras);
             void book(in Book book, int copies);
             void boxed(in Boxed boxed);
             void chain(in Chain head);
         }",
    ])
});

fn interface() -> &'static Interface {
    MODEL.decl("demo.IDemo").interface().unwrap()
}

fn method(name: &str) -> &'static Method {
    interface().method(name).unwrap()
}

/// A parcel from words: `7` is an int, `"ab"` a UTF-16 string, `x0102` bare bytes, and `TOKEN` the demo's token.
pub fn parcel(words: &str) -> Parcel {
    let mut data = Vec::new();
    for word in words.replace("TOKEN", r#"x00000080 -1 x54535953 "demo.IDemo""#).split_whitespace() {
        if let Some(digits) = word.strip_prefix('x') {
            data.extend(hex::decode(digits).unwrap());
        } else if word.starts_with('"') {
            let units: Vec<_> = word.trim_matches('"').encode_utf16().collect();
            data.extend((units.len() as i32).to_le_bytes());
            data.extend(units.iter().chain(&[0, 0][units.len() % 2..]).flat_map(|unit| unit.to_le_bytes()));
        } else {
            data.extend(word.parse::<i32>().unwrap().to_le_bytes());
        }
    }
    Parcel { data, ..Parcel::default() }
}

fn request(name: &str, words: &str) -> (Parcel, Decoded) {
    let parcel = parcel(words);
    let decoded = decode_request(&MODEL, interface(), method(name), &parcel, Known::values(&Value::Null));
    assert_covered(&parcel, &decoded);
    (parcel, decoded)
}

fn decode(call: RecordedCall, served: Option<&str>) -> DecodedCall<'static> {
    DecodedCall::new(&MODEL, Box::leak(call.into()), &Party::Program("client".into()), served)
}

fn explain(
    code: u32,
    flags: Option<u32>,
    request: Option<&str>,
    reply: Option<&str>,
) -> DecodedCall<'static> {
    let (request, reply) =
        (request.map(parcel), reply.map(|words| Reply { flags: 0, parcel: parcel(words) }));
    decode(RecordedCall { code, flags, request, reply, ..RecordedCall::default() }, Some("demo.IDemo"))
}

fn assert_covered(parcel: &Parcel, decoded: &Decoded) {
    let end = decoded.labels.iter().fold(0, |at, label| {
        assert!(
            label.range.start == at && label.range.end > at,
            "{label:?} in {}",
            hex::encode(&parcel.data)
        );
        label.range.end
    });
    assert_eq!(end, parcel.data.len());
    let mut order = decoded.order.clone();
    order.sort_unstable();
    assert!(order.into_iter().eq(0..decoded.labels.len()));
}

/// A request for each method that has arguments, and what it holds.
const SAMPLES: &[(&str, &str, &str)] = &[
    ("greet", r#""é😀""#, r#"{"name":"é😀"}"#),
    ("putEvent", "-2 2 3 x01ff0300", r#"{"cmd":-2,"subcmd":2,"data":[1,-1,3]}"#),
    (
        "mixed",
        "7 -1 -1 1 65535 x0000c03f",
        r#"{"count":7,"stamp":-1,"flag":true,"letter":65535,"ratio":1.5}"#,
    ),
    ("fill", "3 9", r#"{"numbers":3,"seed":9}"#),
    ("points", r#"1 1 12 3 4 1 1 "a""#, r#"{"points":[{"x":3,"y":4}],"choice":{"text":"a"}}"#),
    ("enums", "1 2 x00050000 2 0 1", r#"{"one":"ON","many":["OFF",5],"pair":[false,true]}"#),
    (
        "objects",
        "x852a6273 275 8 0 16 0 12  x852a6273 19 0 0 0 0 0  1 0 x852a6466 0 5 0 1 0",
        r#"{"token":{"binder":0},"peer":null,"file":{"file":0}}"#,
    ),
    (
        "untyped",
        r#"1 "k" -1  1 0 "n" 1 5  2 -1 9 1  1 1 8 xeda0bdedb880c080 0"#,
        r#"{"typed":{"k":null},"raw":{"n":5},"items":[null,true],"text":"😀\u0000"}"#,
    ),
    (
        "bundle",
        r#"1 20 x424e444c 1 "a" 1 7"#,
        r#"{"extras":{"parcel":"14000000424e444c0100000001000000610000000100000007000000"}}"#,
    ),
    ("boxed", r#"1 56 1 0 40 "demo.Point" 12 3 4"#, r#"{"boxed":{"extra":{"demo.Point":{"x":3,"y":4}}}}"#),
    ("chain", "1 16 1 8 0", r#"{"head":{"next":{"next":null}}}"#),
];
