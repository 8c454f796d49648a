//! From saving a file to the verdict.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::baselines;
use crate::machine::{Machine, PROJECT, files_in, fresh_tag, hals};
use crate::timing::{Row, in_turns, run, seconds};

pub fn warm(machine: &Machine) -> Result<Vec<Row>, String> {
    let mut check = machine.check(&Path::new(PROJECT).join("aidl/IHelloService.aidl"));
    let mut jvm = baselines::jvm(machine);
    run(&mut check);
    let times = in_turns(11, || seconds(|| run(&mut check)), || seconds(|| run(&mut jvm)));
    Ok(vec![Row::ratio(
        "Warm `check` of IHelloService",
        "A JVM that loads `Parcel` and `Binder`",
        times,
        3.0,
    )])
}

/// Gives one method a new first argument.
pub fn edit(machine: &Machine) -> Result<Vec<Row>, String> {
    let hals = hals()?;
    let row = |(name, interface, method): (&str, &str, &str)| {
        let hal = machine.copy_of(&hals.join(name).join("aidl"));
        let file = files_in(&hal, "aidl").into_iter().find(|file| file.ends_with(interface)).unwrap();
        let original = fs::read_to_string(&file).unwrap();
        assert!(original.contains(method), "{interface} has no {method}");
        let mut check = machine.check(&hal);
        run(&mut check);
        let edited = || {
            fs::write(&file, original.replace(method, &format!("{method}int new{}, ", fresh_tag()))).unwrap();
            seconds(|| run(&mut check))
        };
        let times = in_turns(3, edited, || baselines::plain_compile(machine, &hal));
        Row::ratio(&format!("Edit a method of the {name} HAL"), "Plain compile of its stubs", times, 0.15)
    };
    let edits =
        [("light", "ILights.aidl", "void setLightState("), ("vibrator", "IVibrator.aidl", "void on(")];
    Ok(edits.map(row).into())
}

pub fn comment(machine: &Machine) -> Result<Vec<Row>, String> {
    let file = machine.new_folder().join("IHelloService.aidl");
    let original = fs::read_to_string(Path::new(PROJECT).join("aidl/IHelloService.aidl")).unwrap();
    fs::write(&file, &original).unwrap();
    run(&mut machine.check(&file));
    let reworded = || {
        let text =
            original.replace("void ", &format!("\n/** {} */\n\tvoid  ", fresh_tag())).replace(", ", " ,\n");
        fs::write(&file, text).unwrap();
        seconds(|| run(&mut machine.check(&file)))
    };
    // Any compile would make an entry.
    let builds = || fs::read_dir(machine.tools.cache.join("builds")).unwrap().count();
    let before = builds();
    let times = in_turns(11, reworded, || seconds(|| run(&mut machine.check(&file))));
    if builds() > before {
        return Err("something was compiled".into());
    }
    Ok(vec![Row::ratio("Change comments and formatting; nothing is compiled", "The warm run", times, 1.2)])
}

/// Changes the source of the example HAL's service. The baseline repeats the commands that `--verbose` shows for that,
/// and adds the time that gtest reports for its tests.
pub fn service(machine: &Machine) -> Result<Vec<Row>, String> {
    let hal = machine.copy_of(&Path::new(PROJECT).join("examples/lamp-hal"));
    let test = |options: &[&str]| machine.harness().current_dir(&hal).args(options).output().unwrap();
    let file = hal.join("default/main.cpp");
    let original = fs::read_to_string(&file).unwrap();
    let edit_and_test = |options: &[&str]| {
        fs::write(&file, format!("{original}int new{};\n", fresh_tag())).unwrap();
        let output = test(options);
        assert!(matches!(output.status.code(), Some(0 | 1)), "{output:?}");
        String::from_utf8_lossy(&output.stderr).into_owned()
    };
    edit_and_test(&["test"]);
    let shown = edit_and_test(&["test", "--verbose"]);
    let commands = Vec::from_iter(shown.lines().filter(|line| line.contains(r#" "-o" "#)));
    assert!(commands.len() == 2, "expected a compile and a link:\n{shown}");
    let printed = test(&["run", "--start", "lamp-service", "--", "VtsHalLampTargetTest"]).stdout;
    let printed = String::from_utf8_lossy(&printed);
    let total = printed.rsplit_once(" ms total)").and_then(|(start, _)| start.rsplit_once('('));
    let of_tests = total.ok_or("gtest reported no time")?.1.parse::<f64>().unwrap() / 1000.0;
    let by_hand = || {
        let both = || run(Command::new("sh").current_dir(&hal).arg("-ec").arg(commands.join("\n")));
        seconds(both) + of_tests
    };
    let times = in_turns(5, || seconds(|| edit_and_test(&["test"])), by_hand);
    Ok(vec![Row::ratio(
        "Edit a HAL's service, then `test`",
        "Compiling that file, linking, and the tests",
        times,
        1.5,
    )])
}
