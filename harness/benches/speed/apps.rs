//! Cold Java checks of whole Gradle projects.

use std::fs;
use std::path::Path;
use std::process::Command;

use minijinja::{Environment, context};

use crate::baselines;
use crate::machine::{FIXTURES, Machine, outside};
use crate::timing::{Row, in_turns, run, seconds, verdict};

const MODULES: usize = 30;
const INTERFACES_EACH: usize = 6;

pub fn modules(machine: &Machine) -> Result<Vec<Row>, String> {
    let project = machine.new_folder();
    write_project(&project);
    let ours = || {
        let mut check = machine.harness();
        let mut printed = String::new();
        let taken = seconds(|| printed = run(in_java(machine.cold(&mut check), &project)));
        assert!(printed.contains("1800 of 1800 methods checked"), "{printed}");
        taken
    };
    let times = in_turns(3, ours, || baselines::one_javac(machine, &project));
    let what = format!("{MODULES} Gradle modules with {} interfaces, cold", MODULES * INTERFACES_EACH);
    Ok(vec![Row::ratio(&what, "One `javac` of their stubs and classes", times, 3.0)])
}

pub fn real(machine: &Machine) -> Result<Vec<Row>, String> {
    let (project, release) = (outside("AIDL_APP")?, machine.first_release()?);
    let time = |mut check: Command| seconds(|| verdict(in_java(machine.cold(&mut check), &project)));
    // The first check fetches the project's libraries, which is set-up.
    time(machine.harness());
    let times = in_turns(1, || time(machine.harness()), || time(release()));
    let what = format!("{}, cold, `--stacks java`", project.file_name().unwrap().display());
    Ok(vec![Row::ratio(&what, "The first release", times, 0.3)])
}

fn in_java<'a>(harness: &'a mut Command, project: &Path) -> &'a mut Command {
    harness.current_dir(project).args(["check", "--stacks", "java"])
}

/// Each interface has a hand-written parcelable of its own, and uses one of the first module's.
fn write_project(project: &Path) {
    let settings = String::from_iter((0..MODULES).map(|module| format!("include ':part{module}'\n")));
    fs::write(project.join("settings.gradle"), settings).unwrap();
    for (module, index) in (0..MODULES).flat_map(|module| (0..INTERFACES_EACH).map(move |it| (module, it))) {
        for (template, path) in [
            ("build.gradle", "build.gradle".to_owned()),
            ("IPart.aidl", format!("src/main/aidl/acme/part{module}/IPart{index}.aidl")),
            ("Item.aidl", format!("src/main/aidl/acme/part{module}/Item{index}.aidl")),
            ("Item.java", format!("src/main/java/acme/part{module}/Item{index}.java")),
        ] {
            let template = fs::read_to_string(format!("{FIXTURES}/module/{template}.jinja")).unwrap();
            let file = project.join(format!("part{module}")).join(path);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, Environment::new().render_str(&template, context! { module, index }).unwrap())
                .unwrap();
        }
    }
}
