use serde_json::{Value as Json, json};

use super::*;
use crate::cases::{CaseFile, Generator, Samples, entry};
use crate::idl::aidl::model_of;

fn model() -> Model {
    model_of(&[
        "interface I { int f(String s, long n, double d, inout int[] both, in P p); U g(out P[] ps, inout U u);
                     void h(in Pair<String, P> pair); }",
        "parcelable P { int x; @nullable String[] texts; ParcelableHolder held; Map<String, U> map; char[2] pair; }",
        "union U { float f; IBinder binder; E[] names; @nullable ParcelFileDescriptor file; }",
        "enum E { A, B }",
        "parcelable Pair<A, B> { A first; B[] second; }",
    ])
}

/// The arguments of the smallest case of `f` for which `faulty` holds.
fn least(faulty: impl Fn(&Json) -> bool) -> Json {
    let model = model();
    let method = &model.decl("I").methods()[0];
    let generator = Generator { model: &model, samples: &Samples::new() };
    let args = |case: &Case| entry(&model, "I", method, case)["args"].take();
    let mut random = (0..2000).map(|index| generator.random(method, 7, index));
    let failing = random.find(|case| faulty(&args(case))).expect("random calls reach the fault");
    args(&shrink(&model, method, failing, 2000, &mut |case| Ok(faulty(&args(case)))).unwrap())
}

#[test]
fn all_that_does_not_matter_goes_and_a_number_ends_at_its_threshold() {
    let p = json!({"x": 0, "texts": null, "held": null, "map": {}, "pair": [0, 0]});
    assert_eq!(
        least(|args| (1000..1 << 40).contains(&args["n"].as_i64().unwrap())),
        json!({"s": "", "n": 1000, "d": 0.0, "both": [], "p": p})
    );
}

#[test]
fn each_kind_of_value_shrinks_to_its_cause() {
    assert_eq!(least(|args| (7..99).contains(&args["n"].as_i64().unwrap()))["n"], 7);
    assert_eq!(least(|args| args["n"].as_i64().is_some_and(|n| n > 0 && n & 0x410 == 0x410))["n"], 0x410);
    assert_eq!(least(|args| args["d"].as_f64().is_some_and(|d| d < -0.5))["d"], -1.0);
    assert_eq!(least(|args| args["s"].as_str().unwrap().chars().count() > 19)["s"], "a".repeat(20));
    assert_eq!(least(|args| args["s"].as_str().unwrap().chars().any(|c| c.len_utf8() == 3))["s"], "€");
    let has_negative = |array: &Json| array.as_array().unwrap().iter().any(|item| item.as_i64() < Some(0));
    assert_eq!(least(|args| has_negative(&args["both"]))["both"], json!([-1]));
    assert_eq!(least(|args| args["both"].as_array().unwrap().len() > 9)["both"], json!(vec![0; 10]));
    assert_eq!(least(|args| args["p"]["held"]["P"]["x"].as_i64() > Some(4))["p"]["held"]["P"]["x"], 5);
}

#[test]
fn the_entry_of_a_random_case_reads_back_as_that_case() {
    let (model, folder) = (model(), tempfile::tempdir().unwrap());
    let generator = Generator { model: &model, samples: &Samples::new() };
    for method in model.decl("I").methods() {
        let cases: Vec<_> = (0..100).map(|index| generator.random(method, 3, index)).collect();
        let entries: Json = cases.iter().map(|case| entry(&model, "I", method, case)).collect();
        let path = folder.path().join("cases.json");
        std::fs::write(&path, entries.to_string()).unwrap();
        let mut read = vec![cases[0].clone()];
        CaseFile::read(&path, &[(&model, model.decl("I"))]).unwrap().add_to(&mut read, "I", method);
        assert_eq!(read.len(), cases.len() + 1);
        for (read, case) in read[1..].iter().zip(&cases) {
            assert_eq!((&read.args, &read.answer), (&case.args, &case.answer), "{}", case.name);
        }
    }
}
