//! Says what the command line makes a run pass over, where a passing run would suggest that it was used.

use super::{Check, Options};
use crate::base::progress;
use crate::base::text::counted;
use crate::project::{Omission, config};

pub fn passed_over(check: &Check) -> Vec<Omission> {
    let Check { options, config, units, .. } = check;
    let mut omissions = Vec::new();
    let mut add = |name: String, reason: &str, remedy: &str| {
        omissions.push(Omission {
            name,
            reason: reason.to_owned(),
            remedy: remedy.to_owned(),
            location: None,
        })
    };
    if !options.paths.is_empty() {
        let is_loaded = |name: &String| units.iter().any(|unit| unit.interfaces.contains(name));
        let pins = config.pins.iter().filter(|pin| !is_loaded(pin.interface.get_ref())).count();
        let programs = config.programs.len() + config.server_modules.len();
        let skipped = [
            (config.snapshots().is_some() && options.snapshots.is_none()).then(|| "the snapshots".to_owned()),
            (pins > 0).then(|| counted(pins, "pin")),
            (programs > 0).then(|| counted(programs, "program")),
        ];
        let skipped = Vec::from_iter(skipped.into_iter().flatten());
        if !skipped.is_empty() {
            let name = format!("{} of {}", skipped.join(", "), config::FILE_NAME);
            add(name, "a PATH was given", "run `aidl-interop check` with no PATH to check them too");
        }
    }
    if options.paths.is_empty()
        && options.setting.is_of_another_release()
        && config.snapshots().is_some()
        && options.snapshots.is_none()
    {
        let name = format!("the snapshots of {}", config::FILE_NAME);
        add(
            name,
            "another release writes other bytes",
            "keep its snapshots in a folder of their own, with --snapshots DIR",
        );
    }
    for unit in units {
        let enabled = unit.stacks.as_ref();
        for stack in
            check.stacks(unit).into_iter().filter(|stack| enabled.is_some_and(|all| !all.contains(stack)))
        {
            let reason = format!("it disables the back end of {stack}, which --stacks asks for");
            let remedy = format!(
                "{stack} is checked all the same; leave it out of --stacks to check only what is built"
            );
            add(format!("the `backend` property of {}", unit.name), &reason, &remedy);
        }
    }
    omissions
}

pub fn note_idle_options(check: &Check) {
    let Options { setting, seed, fuzz, .. } = &check.options;
    if *seed != 0 && *fuzz == 0 {
        progress::notice_once("--seed does nothing without --fuzz N");
    }
    if check.options.sanitize.is_some()
        && (check.config.programs.is_empty() || !check.options.paths.is_empty())
    {
        progress::notice_once(
            "--sanitize does nothing, since it is for your own programs and this run has none",
        );
    }
    let chosen = setting.versions.0.keys().map(|stack| (stack.name(), *stack));
    for (option, stack) in setting.edit_stubs.iter().map(|edit| ("edit-stubs", edit.stack)).chain(chosen) {
        if !check.units.iter().any(|unit| check.stacks(unit).contains(&stack)) {
            progress::notice_once(&format!(
                "--{option} does nothing, since the {stack} stack is left out; name it in --stacks"
            ));
        }
    }
}
