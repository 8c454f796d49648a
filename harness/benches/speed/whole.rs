//! The long jobs, each from a cache of its own: the first set-up, and a sweep of many HALs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use walkdir::WalkDir;

use crate::machine::{Machine, files_in, hals, outside};
use crate::timing::{Figure, Row, in_turns, run, seconds};

const CACHE: &str = "AIDL_INTEROP_CACHE";

/// The baseline is a folder with `1-download.sh`, which fills the current folder, and `2-build.mk`, which builds there.
pub fn set_up(machine: &Machine) -> Result<Vec<Row>, String> {
    let (plain, downloads) = (outside("AIDL_PLAIN_BUILD")?, machine.new_folder());
    run(Command::new("bash").arg(plain.join("1-download.sh")).current_dir(&downloads));
    let ours = || {
        let cache = cache_of_downloads(machine);
        seconds(|| run(machine.harness().env(CACHE, &cache).arg("setup")))
    };
    let theirs = || {
        let (folder, mut make) = (machine.new_folder(), Command::new("make"));
        run(Command::new("cp").arg("-a").arg(downloads.join(".")).arg(&folder));
        make.args(["-j2", "-f"]).arg(plain.join("2-build.mk"));
        seconds(|| run(make.current_dir(&folder).env_remove("CARGO_TARGET_DIR")))
    };
    let times = in_turns(3, ours, theirs);
    Ok(vec![Row::ratio("First `setup`, downloads aside", "A plain `make -j2`", times, 1.0)])
}

pub fn sweep(machine: &Machine) -> Result<Vec<Row>, String> {
    let (hals, cache) = (hals()?, machine.new_folder());
    std::os::unix::fs::symlink(machine.tools.cache.join("toolchain"), cache.join("toolchain")).unwrap();
    let folders = WalkDir::new(&hals).sort_by_file_name().into_iter().map(|entry| entry.unwrap().into_path());
    let modules: Vec<_> =
        folders.filter(|folder| folder.ends_with("aidl") && !files_in(folder, "aidl").is_empty()).collect();
    let mut most = (0.0, Path::new(""));
    let mut sweep = || {
        for module in &modules {
            let report = cache.join("report.json");
            let used = peak_megabytes(
                machine.check(module).env(CACHE, &cache).arg("-I").arg(&hals).arg("--json").arg(report),
            );
            if used > most.0 {
                most = (used, module.strip_prefix(&hals).unwrap());
            }
        }
    };
    let (cold, warm, count) = (seconds(&mut sweep), seconds(&mut sweep), modules.len());
    let memory = Figure::Megabytes { used: most.0, under: 300.0 };
    Ok(vec![
        Row { what: format!("Sweep {count} HAL modules, cold"), figure: Figure::Seconds(cold) },
        Row { what: format!("Sweep {count} HAL modules, warm"), figure: Figure::Seconds(warm) },
        Row { what: format!("The harness's most memory, on `{}`", most.1.display()), figure: memory },
    ])
}

fn cache_of_downloads(machine: &Machine) -> PathBuf {
    let cache = machine.new_folder();
    let entries = fs::read_dir(machine.tools.cache.join("toolchain")).unwrap().map(Result::unwrap);
    let downloads = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("download-"));
    fs::create_dir(cache.join("toolchain")).unwrap();
    run(Command::new("cp").arg("-al").args(downloads.map(|entry| entry.path())).arg(cache.join("toolchain")));
    cache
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
