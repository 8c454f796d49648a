//! The machine's Rust toolchain, and builds of the crates that the harness carries.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use super::{Toolchain, machine};
use crate::cache::{self, Area, Key, Lock, seal};
use crate::error::{Context, Error, Result};
use crate::tool;

/// The compiler itself, with rustup's proxy out of the way.
#[derive(Serialize, Deserialize)]
pub struct Rustc {
    program: PathBuf,
    cargo: PathBuf,
    /// The first line of its `--version`.
    pub version: String,
    pub key: String,
}

impl Rustc {
    pub fn command(&self) -> Command {
        isolated(&self.program)
    }

    /// The cargo that goes with this compiler, at work in `folder`.
    pub fn cargo(&self, folder: &Path) -> Command {
        let mut cargo = isolated(&self.cargo);
        cargo.current_dir(folder).env("RUSTC", &self.program).env("CARGO_ENCODED_RUSTFLAGS", "");
        cargo
    }
}

/// What one `cargo build` made. No other build touches these files until this is dropped.
pub struct Built {
    /// Every library and program, those of dependencies too.
    pub files: Vec<PathBuf>,
    _lock: Lock,
}

impl Built {
    pub fn file(&self, name: &str) -> Result<&Path> {
        let found = self.files.iter().find(|file| file.ends_with(name));
        found.map(PathBuf::as_path).ok_or_else(|| Error::environment(format!("cargo did not build {name}")))
    }

    /// Copies the file called `name` into `folder`, and returns the copy.
    pub fn copy(&self, name: &str, folder: &Path) -> Result<PathBuf> {
        let copy = folder.join(name);
        fs::copy(self.file(name)?, &copy).context(|| format!("write {}", copy.display()))?;
        Ok(copy)
    }
}

impl Toolchain {
    pub fn rustc(&self) -> Result<Arc<Rustc>> {
        self.once(|| {
            let name = machine::variable("RUSTC").unwrap_or_else(|| "rustc".into());
            let proxy = machine::find_program(&name).unwrap_or_else(|| name.into());
            // From the root folder, so that the rust-toolchain.toml of the user's project has no say.
            let sysroot: PathBuf = self.cache.remember("sysroot", &rustup_choice(&proxy), || {
                let printed = tool::run(Command::new(&proxy).args(["--print", "sysroot"]).current_dir("/"))?;
                Ok(printed.trim_end().into())
            })?;
            let real = |name: &str| Some(sysroot.join("bin").join(name)).filter(|path| path.is_file());
            let program = real("rustc").unwrap_or(proxy);
            self.cache.remember("rustc", &Key::default().with(machine::stamp(&program)), || {
                let about = tool::run(Command::new(&program).arg("-vV"))?;
                Ok(Rustc {
                    cargo: real("cargo").unwrap_or_else(|| "cargo".into()),
                    version: about.lines().next().unwrap_or_default().to_owned(),
                    key: Key::default().with(about).digest(),
                    program,
                })
            })
        })
    }

    /// Builds the crate in `folder`, by its lock file and its release profile. `adjust` adds arguments and
    /// variables. All crates share one target folder, so a dependency that they share is built once.
    pub fn cargo_build(&self, folder: &Path, adjust: impl FnOnce(&mut Command)) -> Result<Built> {
        let rustc = self.rustc()?;
        let name = format!("cargo-{}-target", rustc.key);
        let lock = self.cache.lock(Area::Toolchain, &name)?;
        let target = self.cache.area(Area::Toolchain).join(name);
        let mut cargo = rustc.cargo(folder);
        cargo.env("CARGO_TARGET_DIR", &target).env("CARGO_BUILD_BUILD_DIR", &target);
        cargo.args(["build", "--quiet", "--release", "--locked", "--message-format=json-render-diagnostics"]);
        adjust(&mut cargo);
        // cargo recovers from being killed, but does not notice when its files are damaged later.
        if let seal::State::Damaged(_) = seal::check(&target) {
            cache::empty_folder(&target)?;
        }
        seal::remove(&target);
        touch_sources(folder)?;
        let output = tool::attempt(&mut cargo)?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            return Err(Error::environment(format!(
                "cargo cannot build {}:\n{}",
                folder.display(),
                said.trim_end()
            )));
        }
        seal::write(&target)?;
        Ok(Built { files: artifacts(&String::from_utf8_lossy(&output.stdout)), _lock: lock })
    }
}

/// cargo knows a crate by its name, wherever it is, and goes by file times. It would take another version's
/// build for this one's if that ended after these files were unpacked.
fn touch_sources(folder: &Path) -> Result<()> {
    let mut files = WalkDir::new(folder).into_iter().flatten().filter(|file| file.file_type().is_file());
    files
        .try_for_each(|file| fs::File::open(file.path())?.set_modified(SystemTime::now()))
        .context(|| format!("prepare {}", folder.display()))
}

/// All that decides which toolchain rustup's proxy starts.
fn rustup_choice(proxy: &Path) -> Key {
    let home = machine::variable("RUSTUP_HOME").or_else(|| Some(machine::variable("HOME")? + "/.rustup"));
    let home = PathBuf::from(home.unwrap_or_default());
    Key::default()
        .with(machine::stamp(proxy))
        .with(machine::variable("RUSTUP_TOOLCHAIN").unwrap_or_default())
        .with(machine::stamp(&home.join("settings.toml")))
        .with(machine::stamp(&home.join("toolchains")))
}

/// A command without what an outer `cargo run`, `cargo test` or coverage tool has set for its own build.
fn isolated(program: &Path) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os().filter(|(name, _)| is_for_outer_build(&name.to_string_lossy())) {
        command.env_remove(name);
    }
    command
}

fn is_for_outer_build(variable: &str) -> bool {
    const HOW_TO_FETCH: &[&str] = &["HOME", "HTTP_", "NET_", "REGISTR", "SOURCE_", "CREDENTIAL_"];
    match variable.strip_prefix("CARGO_") {
        Some(setting) => !HOW_TO_FETCH.iter().any(|kept| setting.starts_with(kept)),
        None => ["RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER", "RUSTC_BOOTSTRAP", "MAKEFLAGS", "OUT_DIR"]
            .contains(&variable),
    }
}

fn artifacts(messages: &str) -> Vec<PathBuf> {
    #[derive(Deserialize)]
    struct Artifact {
        filenames: Vec<PathBuf>,
    }
    messages
        .lines()
        .filter_map(|line| serde_json::from_str::<Artifact>(line).ok())
        .flat_map(|each| each.filenames)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::Cache;

    #[test]
    fn the_shared_target_folder_never_gives_a_stale_build() {
        let root = tempfile::tempdir().unwrap();
        let mut toolchain = Toolchain::open().unwrap();
        toolchain.cache = Cache::at(&root.path().join("a cache"));
        for version in ["one", "two"] {
            let write = |path, text: &str| tool::write(&root.path().join(version).join(path), text).unwrap();
            let package = "name = 'say'\nversion = '0.0.0'\n";
            write("Cargo.toml", &format!("[package]\n{package}[workspace]\n"));
            write("Cargo.lock", &format!("version = 4\n[[package]]\n{package}"));
            write("src/main.rs", &format!("fn main() {{ print!({version:?}) }}"));
        }
        let program = |version| {
            let built = toolchain.cargo_build(&root.path().join(version), |_| {}).unwrap();
            built.file("say").unwrap().to_owned()
        };
        for version in ["one", "two"] {
            assert_eq!(tool::run(&mut Command::new(program(version))).unwrap(), version);
        }
    }
}
