use super::*;
use crate::idl::aidl::model_of;

fn plan(files: &[&str]) -> (Model, Plan) {
    let model = model_of(files);
    let interface = model.decl("I").interface().unwrap();
    let plan = Generator { model: &model, samples: &Samples::new() }
        .plan(interface, &Vec::from_iter(&interface.methods));
    (model, plan)
}

fn valid<'a>(plan: &'a Plan, method: &str) -> impl Iterator<Item = &'a Case> {
    plan.cases[method].iter().filter(|case| case.origin != Origin::Hazard)
}

#[test]
fn any_two_arguments_of_one_type_differ_in_some_case() {
    for ty in
        ["boolean", "byte", "char", "int", "long", "float", "double", "String", "E", "in int[]", "IBinder"]
    {
        let arguments: Vec<_> = (0..12).map(|index| format!("{ty} a{index}")).collect();
        let (_, plan) =
            plan(&[&format!("interface I {{ void f({}); }}", arguments.join(", ")), "enum E { A, B }"]);
        for (one, other) in (0..12).flat_map(|one| (0..one).map(move |other| (one, other))) {
            let differ = |case: &Case| case.args.entries()[one].1 != case.args.entries()[other].1;
            assert!(valid(&plan, "f").any(differ), "{ty}: {one} and {other}");
        }
    }
}

#[test]
fn every_member_is_reached_in_few_cases_however_the_types_nest() {
    let members: Vec<_> = (0..40).map(|index| format!("M{index}")).collect();
    let (model, plan) = plan(&[
        "interface I { @nullable P f(in U u, out int[] o, inout @nullable P p); }",
        "union U { int a; P p; U[] more; @nullable String s; }",
        "parcelable P { E[] e; @nullable(heap=true) P next; @nullable Q q; ParcelableHolder held; }",
        "parcelable Q { @nullable IBinder b; U[] again; }",
        &format!("enum E {{ {} }}", members.join(", ")),
    ]);
    assert_eq!(plan.reached.missed, [] as [&str; 0]);
    assert_eq!((plan.reached.enum_values.reached, plan.reached.union_members.reached), (40, 4));
    assert!(plan.cases["f"].len() < 30);
    let method = &model.decl("I").methods()[0];
    assert!(valid(&plan, "f").all(|case| hazards::found_in(&model, method, case).is_empty()));
    let generator = Generator { model: &model, samples: &Samples::new() };
    assert!(
        (0..200)
            .all(|index| hazards::found_in(&model, method, &generator.random(method, 1, index)).is_empty())
    );
}

#[test]
fn another_method_leaves_a_methods_base_cases_alone() {
    let base = |aidl| {
        let (_, plan) = plan(&[aidl, "enum E { A, B, C }"]);
        plan.cases["f"].iter().filter(|case| case.origin == Origin::Base).cloned().collect::<Vec<_>>()
    };
    assert_eq!(
        base("interface I { int f(E e, String s); }"),
        base("interface I { void g(E e); int f(E e, String s); }")
    );
}

#[test]
fn each_hazard_case_holds_a_hazard() {
    let (model, plan) =
        plan(&["interface I { String f(in P p, out @nullable int[] o); }", "parcelable P { String s; }"]);
    let hazardous: Vec<_> = plan.cases["f"].iter().filter(|case| case.origin == Origin::Hazard).collect();
    let names: Vec<_> = hazardous.iter().map(|case| case.name.as_str()).collect();
    let expected = "null-for-p default-constructed-p resized-o null-for-o lone-surrogate lone-surrogate-result null-result";
    assert_eq!(names.join(" "), expected);
    assert!(
        hazardous
            .iter()
            .all(|case| !hazards::found_in(&model, &model.decl("I").methods()[0], case).is_empty())
    );
}

#[test]
fn a_random_call_follows_from_its_seed() {
    let model = model_of(&["interface I { int f(String s, in long[] numbers); }"]);
    let method = &model.decl("I").methods()[0];
    let generator = Generator { model: &model, samples: &Samples::new() };
    assert_eq!(generator.random(method, 7, 1), generator.random(method, 7, 1));
    assert_ne!(generator.random(method, 7, 1).args, generator.random(method, 8, 1).args);
}

#[test]
fn a_type_without_samples_is_also_left_out_of_what_a_holder_holds() {
    let model = model_of(&[
        "interface I { void f(in P p); }",
        "parcelable P { Picture[] pictures; ParcelableHolder held; }",
        "parcelable Picture;",
    ]);
    let method = &model.decl("I").methods()[0];
    let generator =
        Generator { model: &model, samples: &Samples::from([("Picture".to_owned(), Vec::new())]) };
    let case = generator.without_unsampled(method, &generator.typical(method)).unwrap();
    let held = ["p", "held", "P", "pictures"].into_iter().try_fold(&case.args, Value::get);
    assert_eq!(held, Some(&Value::List(Vec::new())));
}
