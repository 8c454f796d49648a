use std::fs::File;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, SystemTime};

use tempfile::TempDir;

use super::*;
use crate::base::tool;

fn cold_cache() -> (TempDir, Cache) {
    let root = TempDir::with_prefix("a cache ").unwrap();
    let cache = Cache::at(root.path());
    (root, cache)
}

/// The entry called `name`, which holds 100 bytes, and whether it had to be made.
fn build(cache: &Cache, name: &str) -> (PathBuf, bool) {
    let mut made = false;
    let folder = cache.entry(Area::Builds, name, &Key::default(), |folder| {
        made = true;
        tool::write(&folder.join("sub folder/a file"), [7; 100])
    });
    (folder.unwrap(), made)
}

fn backdate(file: &Path, seconds: u64) {
    File::open(file).unwrap().set_modified(SystemTime::now() - Duration::from_secs(seconds)).unwrap();
}

fn contents(cache: &Cache) -> Vec<String> {
    let files = fs::read_dir(cache.area(Area::Builds)).unwrap();
    let mut names: Vec<_> = files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    names.retain(|name| !name.starts_with(".run-"));
    names.sort();
    names.iter().map(|name| name.split('-').next().unwrap().to_owned()).collect()
}

#[test]
fn four_at_once_make_an_entry_once() {
    let (root, cache) = cold_cache();
    let (start, made) = (Barrier::new(4), AtomicUsize::new(0));
    tool::side_by_side(0..4, |_| {
        let cache = Cache::at(root.path());
        for round in 0..20 {
            start.wait();
            let (folder, was_made) = build(&cache, &format!("entry{round}"));
            made.fetch_add(was_made.into(), Ordering::Relaxed);
            assert_eq!(fs::read(folder.join("sub folder/a file")).unwrap(), [7; 100]);
        }
        Ok(())
    })
    .unwrap();
    assert_eq!(made.into_inner(), 20);
    assert_eq!(contents(&cache).len(), 20, "no lock is left");
}

#[test]
fn damage_is_found_and_repaired() {
    let (_root, cache) = cold_cache();
    let (folder, _) = build(&cache, "entry");
    let file = folder.join("sub folder/a file");
    let damages: [&dyn Fn(); 6] = [
        &|| fs::remove_file(&file).unwrap(),
        &|| fs::write(&file, [7; 50]).unwrap(),
        &|| {
            fs::write(&file, [8; 100]).unwrap();
            backdate(&file, 5);
        },
        &|| fs::write(folder.join(".complete"), [0xff; 30]).unwrap(),
        &|| fs::write(folder.join(".complete"), "").unwrap(),
        &|| fs::remove_dir_all(cache.area(Area::Builds)).unwrap(),
    ];
    for (index, damage) in damages.iter().enumerate() {
        damage();
        assert!(build(&cache, "entry").1, "damage {index} went unnoticed");
        assert_eq!(fs::read(&file).unwrap(), [7; 100]);
        assert!(!build(&cache, "entry").1);
    }
}

#[test]
fn a_restored_cache_is_not_damaged() {
    let (_root, cache) = cold_cache();
    backdate(&build(&cache, "entry").0.join("sub folder/a file"), 60);
    assert!(!build(&cache, "entry").1);
}

#[test]
fn a_program_that_lost_its_execute_permission_runs_again() {
    let (_root, cache) = cold_cache();
    let set_mode = |file: &Path, mode| fs::set_permissions(file, fs::Permissions::from_mode(mode)).unwrap();
    let modes = || {
        let folder = cache.entry(Area::Builds, "entry", &Key::default(), |folder| {
            ["peer", "data"].iter().try_for_each(|name| tool::write(&folder.join(name), ""))?;
            set_mode(&folder.join("peer"), 0o755);
            Ok(())
        });
        let files = ["peer", "data"].map(|name| folder.as_ref().unwrap().join(name));
        let executable = files.each_ref().map(|file| file.metadata().unwrap().permissions().mode() & 0o111);
        files.iter().for_each(|file| set_mode(file, 0o644));
        executable
    };
    assert_eq!([modes(), modes(), modes()], [[0o111, 0]; 3]);
}

#[test]
fn what_a_killed_run_left_is_never_used_and_is_cleared_away() {
    let (root, killed_run) = cold_cache();
    let cache = Cache::at(root.path());
    let folders = ["wanted", "forgotten"].map(|name| build(&killed_run, name).0);
    for folder in &folders {
        manifest::remove(folder);
        fs::write(folder.join("half"), "").unwrap();
    }
    assert!(build(&cache, "wanted").1);
    assert!(!folders[0].join("half").exists());
    assert_eq!(contents(&cache), ["wanted"]);
}

#[test]
fn a_full_disk_is_named_and_leaves_nothing() {
    let (_root, cache) = cold_cache();
    let by_us = |_: &Path| tool::write(Path::new("/dev/full"), "data");
    let by_a_tool = |_: &Path| {
        tool::attempt(Command::new("cp").env("LC_ALL", "C").args(["/bin/sh", "/dev/full"])).map(drop)
    };
    for make in [&by_us as &dyn Fn(&Path) -> Result<()>, &by_a_tool] {
        let error = cache.entry(Area::Builds, "entry", &Key::default(), make).unwrap_err();
        assert!(error.to_string().starts_with("error: the disk is full"), "{error}");
        assert_eq!(error.exit_code(), 3);
        assert!(contents(&cache).is_empty());
    }
    assert!(build(&cache, "entry").1);
}

#[test]
fn the_least_recently_used_builds_go_first() {
    let (root, earlier_run) = cold_cache();
    for (name, age) in [("a", 300), ("b", 200), ("c", 100)] {
        backdate(&build(&earlier_run, name).0.join(".complete"), age);
    }
    drop(earlier_run);
    let cache = Cache { limit: 300, ..Cache::at(root.path()) };
    build(&cache, "a");
    build(&cache, "d");
    assert_eq!(contents(&cache), ["a", "c", "d"]);
    // `c` is used after the run has listed the entries, and so outlasts the limit.
    build(&cache, "c");
    build(&cache, "e");
    assert_eq!(contents(&cache), ["a", "c", "d", "e"]);
}

#[test]
fn builds_in_use_outlast_the_limit() {
    let (root, other_run) = cold_cache();
    build(&other_run, "theirs");
    let cache = Cache { limit: 0, ..Cache::at(root.path()) };
    build(&cache, "ours");
    assert_eq!(contents(&cache), ["ours", "theirs"]);
}

#[test]
fn sizes_are_read_as_people_write_them() {
    let sizes = ["0", "2k", "500 MB", "10GiB", "G", "-1", "1.5G", "99999999999T"].map(trim::parse_size);
    assert_eq!(sizes, [Some(0), Some(2048), Some(500 << 20), Some(10 << 30), None, None, None, None]);
}
