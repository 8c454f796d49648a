use super::*;
use crate::idl::aidl::model_of;

fn read(args: &Json) -> (Result<Value, Vec<Mismatch>>, Model) {
    let model = model_of(&[
        "package a; enum Color { RED, GREEN }",
        "package a; union Choice { int number; String text; }",
        "package a; parcelable Book;",
        "package a; import a.Color; import a.Choice; import a.Book;
         parcelable All {
             byte small; char letter; long big; float[] ratios; double exact; String text; Color[] colors;
             Choice choice; int[2] pair; IBinder token; ParcelFileDescriptor file; ParcelableHolder extra;
             Book book; List items; Map<String, String> names; @nullable(heap=true) All next;
         }",
        "package a; import a.All; interface I { void put(in All all, out int[] filled); }",
    ]);
    (arguments_from_json(&model, &model.decl("a.I").methods()[0], args), model)
}

fn misfits(args: Json) -> Vec<String> {
    let worded =
        |Mismatch { field, message, help }| format!("`{field}` {message}: {}", help.unwrap_or_default());
    read(&args).0.unwrap_err().into_iter().map(worded).collect()
}

#[test]
fn every_kind_of_value_comes_back_as_it_was_written() {
    let args = json!({"all": {
        "small": -128, "letter": 65535, "big": i64::MIN,
        "ratios": [0.1, {"bits": "0x7fc00001"}, {"bits": "0x80000000"}], "exact": {"bits": "0xfff0000000000000"},
        "text": {"utf16": [97, 55296]}, "colors": ["GREEN", 7], "choice": {"text": "é😀"}, "pair": [1, 2],
        "token": {"binder": 1}, "file": {"file": 2}, "extra": {"a.Choice": {"number": 3}},
        "book": {"parcel": "01000000"}, "items": [null, true, 1, 1.5, "x"], "names": {"k": "v"}, "next": null,
    }});
    let (value, model) = read(&args);
    let written = arguments_to_json(&model, &model.decl("a.I").methods()[0], &value.unwrap());
    assert_eq!(Json::from(written).to_string(), args.to_string());
}

#[test]
fn all_misfits_are_named_with_their_fixes() {
    let all = json!({
        "txet": "", "small": 200, "letter": "a", "big": null, "ratios": [1e39], "colors": ["RED", "green"],
        "choice": {}, "pair": [1], "extra": {"Choice": {"number": 1}},
    });
    insta::assert_snapshot!(misfits(json!({"all": all})).join("\n"));
    assert_eq!(misfits(json!({})), ["`all` is missing: give every `in` and `inout` argument"]);
    assert_eq!(misfits(json!({"alll": {}})), ["`alll` is not an argument of put: did you mean `all`?"]);
}

#[test]
fn nesting_has_a_limit() {
    let all = (0..120).fold(Json::Null, |next, _| json!({"next": next}));
    assert!(misfits(json!({"all": all}))[0].contains("is nested more than 100 deep"));
}

#[test]
fn a_value_that_does_not_fit_its_type_still_prints() {
    let value = Value::List(vec![Value::record([("x", Value::Int(1))])]);
    assert_eq!(to_json(&Model::default(), &TypeKind::Int.into(), &value), json!([{"x": 1}]));
}
