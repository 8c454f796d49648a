//! A whole tree of HALs: all of it, and only what one edit affects.

use std::collections::BTreeSet;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::machine::{CACHE, Machine, files_in, fresh_tag, hals, outside};
use crate::timing::{Figure, Row, in_turns, run, seconds, verdict};

/// Names `system/hardware/interfaces`, from which the audio HALs import.
const IMPORTS: &str = "AIDL_CORPUS_IMPORTS";

pub fn whole(machine: &Machine) -> Result<Vec<Row>, String> {
    let (hals, imports, release) = (hals()?, outside(IMPORTS)?, machine.first_release()?);
    let caches = [(); 2].map(|()| machine.cache_without_builds());
    let check = |side: usize| {
        let mut check = if side == 0 { machine.harness() } else { release() };
        check.env(CACHE, &caches[side]).current_dir(&hals).args(["check", ".", "-I"]).arg(&imports);
        check
    };
    let row = |state: &str, goal: f64| {
        let times = in_turns(1, || seconds(|| verdict(&mut check(0))), || seconds(|| verdict(&mut check(1))));
        Row::ratio(&format!("All of `hardware/interfaces`, {state}"), "The first release", times, goal)
    };
    let (cold, warm) = (row("cold", 0.6), row("warm", 0.5));
    let used = peak_megabytes(check(0).arg("--json").arg(machine.new_folder().join("report.json")));
    let figure = Figure::Megabytes { used, under: 300.0 };
    Ok(vec![cold, warm, Row { what: "The same with `--json`: the harness's most memory".into(), figure }])
}

/// Gives a parcelable of `biometrics.common` a new field before each run. The baseline names the affected modules.
pub fn changed(machine: &Machine) -> Result<Vec<Row>, String> {
    let (imports, tree) = (outside(IMPORTS)?, machine.copy_of(&hals()?));
    let git = |words: &str| {
        let mut git = Command::new("git");
        run(git
            .current_dir(&tree)
            .args(["-c", "user.name=bench", "-c", "user.email="])
            .args(words.split(' ')))
    };
    for words in ["init -q", "add -A", "commit -qm all"] {
        git(words);
    }
    let files = files_in(&tree.join("biometrics/common/aidl"), "aidl");
    let file = files.iter().find(|file| file.ends_with("CommonProps.aidl")).ok_or("no CommonProps.aidl")?;
    let original = fs::read_to_string(file).unwrap();
    let (start, end) = original.rsplit_once('}').unwrap();
    let edit_and_check = |options: &[&str]| {
        fs::write(file, format!("{start}int new{}; }}{end}", fresh_tag())).unwrap();
        seconds(|| {
            verdict(machine.harness().current_dir(&tree).args(["check", "-I"]).arg(&imports).args(options))
        })
    };

    let report = machine.new_folder().join("report.json");
    edit_and_check(&["--changed", "HEAD", "--json", report.to_str().unwrap()]);
    let report: serde_json::Value = serde_json::from_slice(&fs::read(report).unwrap()).unwrap();
    let interfaces = report["interfaces"].as_array().unwrap().iter();
    let modules = BTreeSet::from_iter(interfaces.map(|interface| interface["module"].as_str().unwrap()));
    let by_name = Vec::from_iter(modules.iter().flat_map(|module| ["--module", module]));
    let times = in_turns(1, || edit_and_check(&["--changed", "HEAD"]), || edit_and_check(&by_name));
    let baseline = format!("`--module` for it and its {} importers", modules.len() - 1);
    Ok(vec![Row::ratio("`--changed`, after an edit of one module", &baseline, times, 1.3)])
}

/// Of that process alone, which `wait4` would mix with its compilers'. Findings are a verdict too.
fn peak_megabytes(check: &mut Command) -> f64 {
    let (mut child, mut kilobytes) = (check.arg("--quiet").stdout(Stdio::null()).spawn().unwrap(), 0.0);
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        kilobytes = peak.map_or(kilobytes, |peak| peak.trim().parse().unwrap());
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(matches!(child.wait().unwrap().code(), Some(0 | 1)), "{check:?} gave no verdict");
    kilobytes / 1024.0
}
