//! From an empty cache to the first verdict, downloads and set-up included.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::machine::{CACHE, Machine, PROJECT};
use crate::timing::{Row, in_turns, run, seconds};

pub fn first_verdict(machine: &Machine) -> Result<Vec<Row>, String> {
    let release = machine.first_release()?;
    let row = |(what, options): (&str, &[&str])| {
        let time = |mut harness: Command| {
            let cache = machine.new_folder();
            harness.env(CACHE, &cache).arg("check").arg(Path::new(PROJECT).join("aidl/IHelloService.aidl"));
            let taken = seconds(|| run(harness.args(options)));
            fs::remove_dir_all(cache).unwrap();
            taken
        };
        let times = in_turns(1, || time(machine.harness()), || time(release()));
        Row::ratio(&format!("First verdict from an empty cache, {what}"), "The first release", times, 1.0)
    };
    Ok([("Java", &["--stacks", "java"][..]), ("five stacks", &[])].map(row).into())
}
