//! The binary that `cargo install` makes works after the source that it was built from is deleted.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::outside::{CHECKOUT, cargo, output_of};
use crate::support::{HELLO, check, commit, folder_with, git};

const PACKAGE: &str = concat!("aidl-interop-", env!("CARGO_PKG_VERSION"));

/// A new repository with this checkout's files, as they are now.
fn repository() -> TempDir {
    let copy = TempDir::with_prefix("aidl-interop-origin-").unwrap();
    let files = git(CHECKOUT.as_ref(), &["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
    for file in files.split_terminator('\0').filter(|file| Path::new(CHECKOUT).join(file).exists()) {
        fs::create_dir_all(copy.path().join(file).parent().unwrap()).unwrap();
        fs::copy(Path::new(CHECKOUT).join(file), copy.path().join(file)).unwrap();
    }
    commit(copy.path());
    copy
}

/// The folder whose `bin` has the command.
fn install(from: &mut Command) -> TempDir {
    let root = TempDir::with_prefix("installed here ").unwrap();
    output_of(from.args(["--debug", "--locked", "--root"]).arg(root.path()));
    root
}

/// Cargo keeps a clone and a checkout of each git source, named after its folder.
fn forget_clones_of(origin: &Path) {
    let home = std::env::var_os("CARGO_HOME")
        .map_or_else(|| std::env::home_dir().unwrap().join(".cargo"), PathBuf::from);
    let name = origin.file_name().unwrap().to_str().unwrap();
    for kind in ["git/db", "git/checkouts"] {
        let mut clones = home.join(kind).read_dir().unwrap().flatten();
        let ours = clones.find(|clone| clone.file_name().to_string_lossy().starts_with(name));
        fs::remove_dir_all(ours.unwrap().path()).unwrap();
    }
}

fn does_the_main_job(root: &Path) {
    let expected = check(&[HELLO]).exits(0).stdout;
    let project = folder_with(&[("IHelloService.aidl", &fs::read_to_string(HELLO).unwrap())]);
    let run = |args: &[&str]| {
        let mut command = Command::new(root.join("bin/aidl-interop"));
        output_of(command.current_dir(project.path()).env_remove("GITHUB_ACTIONS").args(args))
    };
    // The cache is keyed by the files that set-up builds from, so this fails if the binary lacks one of them.
    run(&["setup", "--status"]);
    run(&["init"]);
    assert_eq!(run(&["check", "--html=page.html"]), expected);

    // No cache has this one, so its peers come from the binary's own templates.
    let package = project.path().file_name().unwrap().to_str().unwrap().trim_start_matches('.');
    fs::write(project.path().join("INew.aidl"), format!("package {package}; interface INew {{ int f(); }}"))
        .unwrap();
    assert!(run(&["check", "INew.aidl", "--stacks=rust,java", "--quiet"]).starts_with("OK: "));
}

#[test]
#[ignore = "slow tier"]
fn from_the_output_of_cargo_package() {
    let origin = repository();
    output_of(cargo(origin.path()).args(["package", "--no-verify", "--locked"]));
    let unpacked = folder_with(&[]);
    let archive = origin.path().join(format!("target/package/{PACKAGE}.crate"));
    output_of(Command::new("tar").current_dir(unpacked.path()).arg("-xf").arg(archive));
    drop(origin);
    let root = install(cargo(unpacked.path()).args(["install", "--path", PACKAGE]));
    drop(unpacked);
    does_the_main_job(root.path());
}

#[test]
#[ignore = "slow tier"]
fn from_a_git_url() {
    let (origin, elsewhere) = (repository(), folder_with(&[]));
    let url = format!("file://{}", origin.path().display());
    let root = install(cargo(elsewhere.path()).args(["install", "--git", &url]));
    forget_clones_of(origin.path());
    drop((origin, elsewhere));
    does_the_main_job(root.path());
}
