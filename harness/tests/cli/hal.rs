//! `test`, `run --start` and `run --strict`, on a small HAL with a C++ and a Rust service.

use serde_json::{Value, json};

use crate::support::{Run, assert_says, fixture, folder_with, run_in};

const VTS: &str = "VtsHalFanTargetTest";

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn with_fault(fault: &str, command: &str, args: &str) -> Run {
    run_in(&fixture("hal/fan"), command, &words(&format!("--setprop vendor.fan.fault={fault} {args}")))
}

/// Each test's status and name. VTS names are given without their suite and their interface.
fn statuses(run: &Run) -> Vec<String> {
    let tests = run.report["tests"].as_array().unwrap().iter();
    let line =
        |test: &Value| format!("{} {}", test["status"].as_str().unwrap(), test["name"].as_str().unwrap());
    let mut lines: Vec<_> = tests
        .map(|test| line(test).replace("PerInstance/FanTest.", "").replace("_acme_fan_IFan", ""))
        .collect();
    lines.sort();
    lines
}

fn test_named<'a>(run: &'a Run, part: &str) -> &'a Value {
    let mut tests = run.report["tests"].as_array().unwrap().iter();
    tests.find(|test| test["name"].as_str().unwrap().contains(part)).unwrap()
}

/// The rule and the place of each of the report's `findings` or `known`.
fn rules(run: &Run, list: &str) -> Vec<String> {
    let line = |finding: &Value| {
        let place = finding["location"]["file"]
            .as_str()
            .map(|file| format!(" {}:{}", file.rsplit('/').next().unwrap(), finding["location"]["line"]));
        format!("{}{}", finding["rule"].as_str().unwrap(), place.unwrap_or_default())
    };
    run.report[list].as_array().into_iter().flatten().map(line).collect()
}

#[test]
#[ignore = "slow tier"]
fn every_kind_of_test_runs_against_the_services_that_it_uses() {
    let run = run_in(&fixture("hal/fan"), "test", &[]).exits(0);
    let expected = [
        "pass KeepsItsSpeed/0_front",
        "pass KeepsItsSpeed/1_rear",
        "pass RefusesANegativeSpeed/0_front",
        "pass RefusesANegativeSpeed/1_rear",
        // Only with the argument from its .rc file is the rear fan fast enough.
        "pass RunsFast/1_rear",
        "pass fan_script_test",
        "pass stands_still_at_first",
        "skip RunsFast/0_front",
        "skip runs_for_a_day",
    ];
    assert_eq!(statuses(&run), expected);
    assert_eq!(run.report["summary"], json!({"pass": 7, "fail": 0, "skip": 2}));
    assert!(
        run.stdout.contains("skipped: this fan is slow")
            && run.stdout.ends_with("OK: 7 passed, 0 failed, 2 skipped\n")
    );

    let run = run_in(&fixture("hal/fan"), "test", &words("-- --gtest_filter=*Keeps*rear:stands*")).exits(0);
    assert_eq!(statuses(&run), ["pass KeepsItsSpeed/1_rear", "pass stands_still_at_first"]);
    let run = run_in(&fixture("hal/fan"), "test", &["--filter", "None.*"]).exits(2);
    assert!(run.stderr.contains("no test matches"), "{}", run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn a_failure_has_its_line_the_services_log_and_the_calls_before_it_in_every_format() {
    let run = with_fault("inexact", "test", "").exits(1);
    let failed = test_named(&run, "KeepsItsSpeed/1");
    assert_eq!(failed["location"]["file"], "vts/VtsHalFanTargetTest.cpp");
    assert_says(&failed["message"], "I RearFan : asked for 700");
    let calls = [
        "[fan-service.rear → VtsHalFanTargetTest] acme.fan.IFanListener.onSpeed(speed: 700)",
        "[VtsHalFanTargetTest → fan-service.rear] acme.fan.IFan.setSpeed(",
        "[VtsHalFanTargetTest → fan-service.rear] acme.fan.IFan.getSpeed() -> 701",
    ];
    let seen = failed["calls"].as_array().unwrap();
    assert!(seen.len() >= calls.len() && !failed["calls"].to_string().contains("speed: -1"), "{seen:?}");
    seen.iter().rev().zip(calls.iter().rev()).for_each(|(seen, call)| assert_says(seen, call));
    assert_says(
        &test_named(&run, "stands_still")["calls"].as_array().unwrap().last().unwrap().clone(),
        "-> 1",
    );

    let saved = folder_with(&[("test.json", &run.report.to_string())]);
    let again = run_in(saved.path(), "report", &words("test.json --junit a.xml --html a.html")).exits(1);
    assert_eq!((&again.report, &again.stdout), (&run.report, &run.stdout));
    let [junit, html] =
        ["a.xml", "a.html"].map(|name| std::fs::read_to_string(saved.path().join(name)).unwrap());
    assert!(junit.contains(r#"tests="9" failures="2""#) && junit.contains("getSpeed() -&gt; 701"), "{junit}");
    assert!(html.contains("getSpeed() -> 701"));
}

#[test]
#[ignore = "slow tier"]
fn a_service_that_crashes_is_blamed_on_its_call_and_started_again() {
    let run = with_fault("crash", "test", VTS).exits(1);
    assert_eq!(
        Vec::from_iter(statuses(&run).into_iter().filter(|it| it.starts_with("fail"))),
        ["fail RefusesANegativeSpeed/1_rear"]
    );
    assert_eq!(rules(&run, "findings"), ["service-crashed"]);
    assert_says(
        &run.report["findings"][0]["message"],
        "killed by SIGABRT during acme.fan.IFan.setSpeed(speed: -1",
    );
}

#[test]
#[ignore = "slow tier"]
fn an_undeclared_name_is_refused_only_by_a_strict_world() {
    let refused = ["undeclared-instance rear.xml:5", "service-not-registered rear.xml:5"];
    let run = with_fault("misspelt", "test", &format!("{VTS} fan_script_test")).exits(1);
    assert_eq!(rules(&run, "findings"), refused);
    // The suite still runs on the other service.
    let of_front =
        ["pass KeepsItsSpeed/0_front", "pass RefusesANegativeSpeed/0_front", "skip RunsFast/0_front"];
    assert_eq!(statuses(&run), [&["fail fan_script_test"][..], &of_front].concat());
    let run = with_fault("misspelt", "run", "--strict --start fan-service.rear -- true").exits(1);
    assert_eq!(rules(&run, "findings"), refused);
    assert!(run.stdout.contains("the command was not run"), "{}", run.stdout);

    let script =
        "fan-service.rear & until service check acme.fan.IFan/raer | grep -q ': found'; do sleep .1; done";
    let run = run_in(
        &fixture("hal/fan"),
        "run",
        &["--setprop", "vendor.fan.fault=misspelt", "--", "sh", "-c", script],
    );
    assert_eq!(rules(&run.exits(0), "known"), refused[..1]);
}

#[test]
#[ignore = "slow tier"]
fn a_binder_of_vendor_stability_is_too_weak_for_a_declared_instance_and_for_the_system() {
    let both = ["weak-binder-stability rear.xml:5", "weak-binder-stability"];
    let call = "--start fan-service.rear -- service call acme.fan.IFan/rear 1";
    let run = with_fault("downgrade", "run", call).exits(0);
    assert_eq!(rules(&run, "known"), both);
    assert!(run.stdout.contains("getMaxSpeed() -> 3000"), "{}", run.stdout);
    let run = with_fault("downgrade", "run", &format!("--strict {call}")).exits(1);
    assert_eq!(rules(&run, "findings"), both);
    assert!(!run.stdout.contains("getMaxSpeed() ->"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn a_null_that_the_server_takes_is_a_known_difference_and_one_that_it_refuses_a_finding() {
    let call = |fan| format!("--start fan-service.{fan} -- service call acme.fan.IFan/{fan} 3 i32 5 null");
    let last = |run: &Run, list: &str| {
        run.report["transactions"].as_array().unwrap().last().unwrap()[list][0]["rule"].clone()
    };
    let run = with_fault("none", "run", &call("rear")).exits(0);
    assert_eq!(last(&run, "known"), "null-for-non-null");
    assert!(run.stderr.contains("I RearFan : asked for 5"), "{}", run.stderr);
    // Both replies are a NullPointerException: the NDK service's comes from its method, and Rust's from its stub.
    assert_eq!(last(&with_fault("strict", "run", &call("rear")).exits(0), "known"), "null-for-non-null");
    assert_eq!(last(&with_fault("none", "run", &call("front")).exits(1), "findings"), "unexpected-null");
}

#[test]
#[ignore = "slow tier"]
fn a_lazy_service_that_exits_for_want_of_clients_is_started_again() {
    let script = "call() { service call acme.fan.IFan/rear 1; }; setprop vendor.fan.rear idle; call
        for _ in $(seq 600); do
            [ $(getprop vendor.fan.rear) = started ] && service check acme.fan.IFan/rear | grep -q ': found' && break
            sleep .1
        done
        [ $(getprop vendor.fan.rear) = started ] && call";
    let args =
        [&words("--setprop vendor.fan.fault=lazy --strict --start fan-service.rear -- sh -c")[..], &[script]];
    let run = run_in(&fixture("hal/fan"), "run", &args.concat()).exits(0);
    assert_eq!(run.stdout.matches("getMaxSpeed() -> 3000").count(), 2, "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn each_of_two_services_for_one_instance_is_tested_and_held_to_its_fragment() {
    let run = run_in(&fixture("hal/mistakes/services"), "test", &words("-I ../../fan")).exits(1);
    let services: Vec<_> = run.report["tests"].as_array().unwrap().iter().map(|it| &it["services"]).collect();
    assert_eq!(json!(services), json!([["fan-service.right"], ["fan-service.wrong"]]));
    assert_eq!(rules(&run, "findings"), ["wrong-declared-version version2.xml:4"]);
    run_in(&fixture("hal/mistakes/services"), "test", &words("-I ../../fan --start fan-service.right"))
        .exits(0);
}

#[test]
#[ignore = "slow tier"]
fn a_suite_without_an_instance_is_no_pass() {
    let run = run_in(&fixture("hal/fan/vts"), "test", &[VTS, "-I", ".."]).exits(2);
    assert_eq!(statuses(&run), ["fail acme.fan.IFan"]);
    assert!(run.stdout.contains("no instance of acme.fan.IFan"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn a_test_that_crashes_hangs_or_does_not_compile_costs_no_other() {
    let run = run_in(&fixture("hal/mistakes/tests"), "test", &["--timeout", "4"]).exits(1);
    let passed = [
        "pass Unruly.RunsLast",
        "pass Unruly.SeesState",
        "pass Unruly.SetsState",
        "skip Unruly.DISABLED_IsOff",
    ];
    assert_eq!(statuses(&run)[4..], passed);
    for (name, why) in [
        ("Aborts", "killed by SIGABRT"),
        ("ExitsEarly", "exited before it had finished"),
        ("Hangs", "did not finish within 4 s"),
        ("DoesNotCompile", "#error on purpose"),
    ] {
        assert_eq!(test_named(&run, name)["status"], "fail");
        assert_says(&test_named(&run, name)["message"], why);
    }
}

#[test]
#[ignore = "slow tier"]
fn a_vendors_libbinder_is_on_another_context_only_in_a_strict_world() {
    let run = |args| run_in(&fixture("hal/mistakes/contexts"), "run", &words(args));
    assert_eq!(
        rules(&run("--start on_vendor -- on_system pump").exits(0), "known"),
        ["other-binder-context"]
    );
    let strict = run("--strict --start on_vendor -- on_system pump").exits(1);
    assert_eq!(
        (rules(&strict, "findings"), &strict.report["exit"]),
        (vec!["other-binder-context".into()], &json!(1))
    );
    run("--strict --start on_vendor -- on_vendor pump").exits(0);
    assert!(run("--strict --start on_vendor -- vndservice list").exits(0).stdout.contains("pump"));
}

#[test]
#[ignore = "slow tier"]
fn three_languages_share_properties_and_log_with_their_tags() {
    let script = "in_cpp & setprop demo.step shell && InJava && in_rust && wait $!";
    let run = run_in(&fixture("hal/languages"), "run", &["--", "sh", "-c", script]).exits(0);
    for line in ["D JavaTag : got shell", "W RustTag : in_rust: got java", "D CppTag  : got java on API 34"] {
        assert!(run.stderr.contains(line), "no {line:?} in {}", run.stderr);
    }
}

#[test]
fn mistakes_in_what_is_to_be_tested_are_named_before_anything_is_built() {
    let script = r#"sh_test { name: "smoke", src: "smoke.sh" }"#;
    let service = r#"sh_binary { name: "fan", src: "smoke.sh", vintf_fragments: ["fan.xml"] }"#;
    for (modules, args, words) in [
        (String::new(), &[][..], "there is nothing to test"),
        (script.into(), &["smoek"], "did you mean `smoke`?"),
        (script.into(), &["--start", "fan"], "no program called `fan`"),
        (script.into(), &["--setprop", "a..b=1"], "not the name of a property"),
        (format!("{script}\n{service}"), &[], "fan.xml:2"),
    ] {
        let files =
            [("Android.bp", modules.as_str()), ("smoke.sh", "true"), ("fan.xml", "<manifest>\n</hal>")];
        let run = run_in(folder_with(&files).path(), "test", args).exits(2);
        assert!(run.stderr.contains(words), "{}", run.stderr);
    }
}

#[test]
fn a_script_passes_by_its_exit_status_and_each_has_a_fresh_world() {
    let folder = folder_with(&[
        ("Android.bp", r#"sh_test { name: "first", src: "a.sh" } sh_test { name: "second", src: "b.sh" }"#),
        ("a.sh", "#!/system/bin/sh\nsetprop left.over 1 && [ $(getprop left.over) = 1 ]"),
        ("b.sh", "#!/system/bin/sh\ngetprop left.over nothing; exit 3"),
    ]);
    let run = run_in(folder.path(), "test", &[]).exits(1);
    assert_eq!(statuses(&run), ["fail second", "pass first"]);
    assert_eq!(test_named(&run, "second")["message"], "the test exited with status 3\nnothing");
}
