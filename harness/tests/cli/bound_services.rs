//! An app's Service in its own process, and clients that reach it with `bindService`.

use std::collections::BTreeSet;
use std::path::Path;

use assert_cmd::Command;
use tempfile::TempDir;

use crate::support::{BINARY, Run, copy_of_fixture, run_in};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/bound_services");

/// A copy of the fixture's two apps, with further or other files.
fn apps(files: &[(&str, &str)]) -> TempDir {
    copy_of_fixture("bound_services", files)
}

fn server(class: &str, more: &str) -> String {
    format!(
        "[[program]]\nname = '{class}'\nrole = 'server'\nservice_class = 'org.meter.{class}'\n\
         interface = 'org.meter.IMeter'\n{more}\n"
    )
}

fn reader(folder: &Path, script: &str) -> Run {
    run_in(
        folder,
        "run",
        &["-q", "--", "sh", "-c", &script.replace("Reader", "app_client org.reader.Reader")],
    )
}

/// What the programs printed, without the harness's summary.
fn printed(run: &Run) -> Vec<&str> {
    run.stdout.lines().filter(|line| !line.starts_with(['✓', '✗'])).collect()
}

#[test]
fn a_service_has_the_life_cycle_that_it_has_on_a_device() {
    let run = reader(FIXTURE.as_ref(), "Reader life").exits(0);
    let life = "org.meter:meter create bind unbind destroy create start:é bind unbind rebind bind";
    assert_eq!(printed(&run), [life], "{}", run.stderr);
    let [call] = &run.report["transactions"].as_array().unwrap()[..] else { panic!("{}", run.report) };
    assert!(call["from"] == "Reader" && call["to"] == "MeterService", "{call}");
}

#[test]
#[ignore = "slow tier"]
fn a_client_that_dies_is_unbound() {
    // The client never unbinds. The service's process writes to the client's standard error.
    let script = "Reader add 2>log; for try in $(seq 600); do grep life: log && break; sleep 0.1; done";
    let run = reader(apps(&[]).path(), script).exits(0);
    assert_eq!(printed(&run), ["total 5", "life: org.meter:meter create bind unbind destroy"]);
}

#[test]
#[ignore = "slow tier"]
fn memory_is_shared_and_a_killed_service_comes_back_with_its_files() {
    let run = reader(FIXTURE.as_ref(), "Reader death").exits(0);
    let memory = ["shared 42", "IndexOutOfBoundsException", "ErrnoException", "42"];
    assert_eq!(printed(&run), [&memory[..], &["disconnected", "connected", "total 8"]].concat());
}

#[test]
#[ignore = "slow tier"]
fn a_jni_library_calls_the_binder_that_java_got() {
    assert_eq!(printed(&reader(FIXTURE.as_ref(), "Reader native").exits(0)), ["total 3", "the same: true"]);
}

#[test]
#[ignore = "slow tier"]
fn what_a_device_refuses_is_refused_and_what_the_host_lacks_is_named() {
    let run = reader(FIXTURE.as_ref(), "Reader refusals").exits(1);
    let (illegal, denied) = ("IllegalArgumentException", "SecurityException");
    assert_eq!(printed(&run), [illegal, denied, denied, "false", "false", illegal, "org.meter.MeterService"]);
    assert!(run.stderr.contains("Context.getContentResolver() needs a device"), "{}", run.stderr);

    for (command, complaint) in [
        ("app_client org.reader.Absent", "has the class org.reader.Absent"),
        ("app_client org.meter.MeterApp", "has no static main"),
        ("app_service org.meter.MeterApp", "does not extend android.app.Service"),
    ] {
        let run = reader(FIXTURE.as_ref(), command).exits(1);
        assert!(run.stderr.contains(complaint), "{}", run.stderr);
    }
}

#[test]
#[ignore = "slow tier"]
fn a_service_is_a_column_and_its_client_a_row() {
    let client = "[[program]]\nname = 'Reader'\nrole = 'client'\ncommand = 'app_client org.reader.Reader add'\n\
                  service_class = 'org.meter.MeterService'\ninterface = 'org.meter.IMeter'\ncalls = ['add']\n";
    let meter = server("MeterService", "prints.add = 'org.meter added {amount}'");
    let folder = apps(&[("aidl-interop.toml", &[&meter, &server("AlarmService", ""), client].concat())]);
    let run = run_in(folder.path(), "check", &["--stacks", "java"]).exits(0);
    for (client, server, case) in [("Reader", "java", "call-1"), ("Reader", "MeterService", "call-1")] {
        assert_eq!(run.result("add", case, client, server)["status"], "pass");
    }
    let passes = |server: &str| {
        let results = run.with_status("pass").filter(|it| it["client"] == "java" && it["server"] == server);
        BTreeSet::from_iter(results.map(|result| result["method"].as_str().unwrap()))
    };
    assert_eq!(passes("MeterService"), ["add", "events"].into());
    assert_eq!(passes("AlarmService"), ["add"].into());
    let unchecked: Vec<_> = run.with_status("unsupported").filter(|it| it["server"] != "java").collect();
    assert!(!unchecked.is_empty(), "{}", run.stdout);
    for result in unchecked {
        assert!(result["server"] == "AlarmService" && result["method"] == "events", "{result}");
        assert_eq!(result["findings"][0]["rule"], "not-on-host");
    }
    assert!(run.stdout.contains("Context.getResources() needs a device"), "{}", run.stdout);
    assert!(run.stdout.contains("INCOMPLETE: "), "{}", run.stdout);

    let alarm = server("AlarmService", "[[accept]]\nresults = 'IDoubler/*'\nreason = 'has no sample'");
    let complete = |more: &str| {
        std::fs::write(folder.path().join("aidl-interop.toml"), [&alarm, more].concat()).unwrap();
        run_in(folder.path(), "check", &["--stacks=java", "--complete"])
    };
    let said = complete("").exits(1).stdout;
    assert_eq!(said.matches("IMeter.events was not checked: AlarmService cannot go on").count(), 1, "{said}");
    complete("[[accept]]\nresults = 'IMeter/events/*'\nreason = 'tested on a device'").exits(0);
}

/// The same two apps as Gradle modules. Each has a copy of the AIDL, and one service uses what only a build makes.
fn gradle_apps(configuration: &[(&str, &str)]) -> TempDir {
    let service = "package org.meter;\nimport android.content.Intent;\nimport org.absent.Telemetry;\n\
        public class AlarmService extends android.app.Service {\n\
          public void onLowMemory() { Telemetry.send(R.string.low); }\n\
          public android.os.IBinder onBind(Intent intent) { return new Alarm(); }\n}";
    let stub = "package org.meter;\nclass Alarm extends IMeter.Stub {\n\
        public int add(int amount) { System.out.println(\"unit \" + BuildConfig.UNIT); return R.string.low; }\n\
        public String events() { return \"\"; }\n}";
    let script = "android {\n namespace 'org.meter'\n defaultConfig { buildConfigField 'String', 'UNIT', '\"kWh\"' }\n}";
    let files = [
        ("settings.gradle", "include ':meter', ':reader'"),
        ("meter/build.gradle", script),
        ("meter/src/main/java/org/meter/AlarmService.java", service),
        ("meter/src/main/java/org/meter/Alarm.java", stub),
        ("reader/build.gradle", "android { namespace 'org.reader' }"),
    ];
    let folder = apps(&[&files, configuration].concat());
    std::fs::remove_file(folder.path().join("Android.bp")).unwrap();
    Command::new("cp")
        .current_dir(&folder)
        .args(["-r", "meter/src/main/aidl", "reader/src/main"])
        .assert()
        .success();
    folder
}

#[test]
#[ignore = "slow tier"]
fn a_gradle_apps_service_is_built_with_its_stand_ins_and_bound_from_another_module() {
    let entry = server("AlarmService", "prints.add = 'unit kWh'");
    let run =
        run_in(gradle_apps(&[("aidl-interop.toml", &entry)]).path(), "check", &["--stacks", "java"]).exits(0);
    assert!(run.with_status("pass").any(|it| it["server"] == "AlarmService" && it["method"] == "add"));
    assert_eq!(printed(&reader(gradle_apps(&[]).path(), "Reader add").exits(0)), ["total 5"]);

    let misspelt = gradle_apps(&[("aidl-interop.toml", &server("AlarmServcie", ""))]);
    let run = run_in(misspelt.path(), "check", &["--stacks", "java"]).exits(2);
    assert!(run.stderr.contains("has the class `org.meter.AlarmServcie`"), "{}", run.stderr);
    assert!(run.stderr.contains("aidl-interop.toml:4"), "{}", run.stderr);
}

#[test]
fn init_writes_an_entry_for_each_bound_service() {
    [apps(&[]), gradle_apps(&[])].into_iter().for_each(check_init);
}

fn check_init(folder: TempDir) {
    Command::new(BINARY).current_dir(&folder).arg("init").assert().success();
    let text = std::fs::read_to_string(folder.path().join("aidl-interop.toml")).unwrap();
    let written: toml::Table = text.parse().unwrap();
    let expected: toml::Table = server("AlarmService", "").parse().unwrap();
    assert_eq!(written["program"], expected["program"], "{text}");
    // MeterService has two interfaces, so its entries are left for the user to choose from.
    assert_eq!(text.matches("# service_class = \"org.meter.MeterService\"").count(), 2, "{text}");
}

#[test]
fn a_mistaken_entry_is_refused_at_its_line() {
    for (entry, complaint) in [
        (server("MeterService", "command = 'true'"), "not both"),
        (server("Meter Service", ""), "not the qualified name of a class"),
        (server("MeterService", "").replace("'server'", "'client'"), "the key `command` is missing"),
        (
            server("MeterService", "command = 'true'").replace("service_class", "#"),
            "the key `service` is missing",
        ),
    ] {
        let run = run_in(apps(&[("aidl-interop.toml", &entry)]).path(), "check", &[]).exits(2);
        assert!(
            run.stderr.contains(complaint) && run.stderr.contains("aidl-interop.toml:"),
            "{}",
            run.stderr
        );
    }
}
