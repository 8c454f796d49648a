//! The machine's Rust toolchain, and builds of the crates that the harness carries.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::toolchain::Toolchain;
use super::{machine, sccache};
use crate::base::cache::{self, Area, Key, Lock, manifest};
use crate::base::error::{Context, Error, Result};
use crate::base::tool;

/// For all that cargo builds. Nothing here unwinds, and the code for it takes a tenth of the compile time. A profile
/// would not do: cargo ignores its `panic` for build scripts, and so builds their libraries a second time.
const CARGO_RUSTFLAGS: &str = "-Cpanic=abort";

/// rustc allocates with jemalloc, and is several percent quicker on huge pages (`opt.thp` in jemalloc(3)).
const HUGE_PAGES: (&str, &str) = ("MALLOC_CONF", "thp:always,metadata_thp:always");

/// The real rustc, found through rustup's proxy once and then started directly.
#[derive(Serialize, Deserialize)]
pub struct Rustc {
    program: PathBuf,
    cargo: PathBuf,
    /// The first line of its `--version`.
    pub version: String,
    pub key: String,
    #[serde(skip)]
    sccache: Option<PathBuf>,
}

impl Rustc {
    pub fn command(&self) -> Command {
        let Some(sccache) = &self.sccache else { return isolated(&self.program) };
        let mut wrapped = isolated(sccache);
        wrapped.arg(&self.program);
        wrapped
    }

    /// The arguments that were added to [`Self::command`], for a linter to run in its place.
    #[cfg(test)]
    pub fn arguments(command: &Command) -> impl Iterator<Item = &std::ffi::OsStr> {
        command.get_args().skip_while(|word| Path::new(word).is_file())
    }

    /// The cargo that goes with this compiler, set to run in `folder`.
    pub fn cargo(&self, folder: &Path) -> Command {
        let mut cargo = isolated(&self.cargo);
        cargo.current_dir(folder).env("RUSTC", &self.program).env("CARGO_ENCODED_RUSTFLAGS", CARGO_RUSTFLAGS);
        cargo.envs(self.sccache.iter().map(|sccache| ("RUSTC_WRAPPER", sccache)));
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
    /// Copies the file called `name` into `folder`.
    pub fn copy(&self, name: &str, folder: &Path) -> Result<()> {
        self.copy_as(name, folder, |file| file == name)
    }

    /// Copies the Rust library `name` into `folder`, without the hash in its file's name.
    pub fn copy_library(&self, name: &str, folder: &Path) -> Result<()> {
        let is_it = |file: &str| file.starts_with(&format!("lib{name}-")) && file.ends_with(".rlib");
        self.copy_as(&format!("lib{name}.rlib"), folder, is_it)
    }

    fn copy_as(&self, name: &str, folder: &Path, is_it: impl Fn(&str) -> bool) -> Result<()> {
        let found =
            self.files.iter().find(|file| is_it(&file.file_name().unwrap_or_default().to_string_lossy()));
        let found = found.ok_or_else(|| Error::environment(format!("cargo did not build {name}")))?;
        fs::copy(found, folder.join(name))
            .map(drop)
            .context(|| format!("write {}", folder.join(name).display()))
    }
}

impl Toolchain {
    pub fn rustc(&self) -> Result<Arc<Rustc>> {
        self.once_for_host(|| {
            let name = machine::variable("RUSTC").unwrap_or_else(|| "rustc".into());
            let proxy = machine::find_program(&name).unwrap_or_else(|| name.into());
            // From the root folder, so that the rust-toolchain.toml of the user's project has no say.
            let sysroot: PathBuf = self.cache.remember("sysroot", &rustup_choice(&proxy), || {
                let printed = tool::run(Command::new(&proxy).args(["--print", "sysroot"]).current_dir("/"))?;
                Ok(printed.trim_end().into())
            })?;
            let real = |name: &str| Some(sysroot.join("bin").join(name)).filter(|path| path.is_file());
            let program = real("rustc").unwrap_or(proxy);
            let rustc =
                self.cache.remember("rustc", &Key::default().with(machine::stamp(&program)), || {
                    let about = tool::run(Command::new(&program).arg("-vV"))?;
                    Ok(Rustc {
                        cargo: real("cargo").unwrap_or_else(|| "cargo".into()),
                        version: about.lines().next().unwrap_or_default().to_owned(),
                        key: Key::default().with(about).digest(),
                        program,
                        sccache: None,
                    })
                })?;
            let key = Key::default().with(&rustc.key).with(CARGO_RUSTFLAGS).digest();
            Ok(Rustc { key, sccache: sccache::configured(), ..rustc })
        })
    }

    /// Builds the crate in `folder`, by its lock file and its release profile. `adjust` adds arguments and
    /// variables. All crates share one target folder, so a dependency that they share is built once.
    pub fn cargo_build(&self, folder: &Path, adjust: impl FnOnce(&mut Command)) -> Result<Built> {
        let rustc = self.rustc()?;
        let name = format!("cargo-{}-target", rustc.key);
        let lock = self.cache.lock(Area::Toolchain, &name)?;
        let target = self.cache.area(Area::Toolchain).join(name);
        let in_target = |action| {
            let mut cargo = rustc.cargo(folder);
            // These are arguments, because sccache hashes cargo's variables and so would share nothing between caches.
            let build_folder = format!("build.build-dir={}", toml::Value::from(&*target.to_string_lossy()));
            cargo.args([action, "--quiet", "--release", "--locked", "--config", &build_folder]);
            cargo.arg("--target-dir").arg(&target);
            cargo
        };
        let mut cargo = in_target("build");
        cargo.arg("--message-format=json-render-diagnostics");
        adjust(&mut cargo);
        // cargo recovers from being killed, but does not notice when its files are damaged later.
        if let manifest::State::Damaged(_) = manifest::check(&target) {
            cache::empty_folder(&target)?;
        }
        manifest::remove(&target);
        // cargo identifies a local crate by its name, and compares file times. Without a clean, it would reuse a newer
        // build of different sources.
        if target.exists() {
            tool::run(in_target("clean").args(local_packages(folder)?.iter().flat_map(|name| ["-p", name])))?;
        }
        let output = tool::attempt(&mut cargo)?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            return Err(Error::environment(format!(
                "cargo cannot build {}:\n{}",
                folder.display(),
                said.trim_end()
            )));
        }
        manifest::write(&target)?;
        Ok(Built { files: artifacts(&String::from_utf8_lossy(&output.stdout)), _lock: lock })
    }
}

/// Makes [`Toolchain::cargo_build`] lint the crate, as `cargo clippy` does.
#[cfg(test)]
pub fn as_clippy(cargo: &mut Command) {
    cargo.env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver").env("CLIPPY_ARGS", "-Dwarnings");
}

/// The crates in the lock file of `folder` that come from no registry.
fn local_packages(folder: &Path) -> Result<Vec<String>> {
    #[derive(Deserialize)]
    struct LockFile {
        package: Vec<Package>,
    }
    #[derive(Deserialize)]
    struct Package {
        name: String,
        source: Option<String>,
    }
    let file = folder.join("Cargo.lock");
    let locked: LockFile =
        toml::from_str(&tool::read_text(&file)?).context(|| format!("read {}", file.display()))?;
    Ok(locked.package.into_iter().filter(|each| each.source.is_none()).map(|each| each.name).collect())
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
    if std::env::var_os(HUGE_PAGES.0).is_none() {
        command.envs([HUGE_PAGES]);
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
    use crate::base::cache::Cache;

    #[test]
    fn the_shared_target_folder_never_gives_a_stale_build() {
        let root = tempfile::tempdir().unwrap();
        let mut toolchain = Toolchain::open().unwrap();
        toolchain.cache = Cache::at(&root.path().join("a cache"));
        let write = |path: &str, text: &str| {
            let file = root.path().join(path);
            tool::write(&file, text).unwrap();
            // As when an older version is unpacked, or copied with its times.
            fs::File::open(file).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        };
        let (say, words) = ("name = 'say'\nversion = '0.0.0'\n", "name = 'words'\nversion = '0.0.0'\n");
        write("words/Cargo.toml", &format!("[package]\n{words}"));
        for version in ["one", "two"] {
            let manifest = format!("[package]\n{say}[dependencies]\nwords.path = '../words'\n[workspace]\n");
            let lock =
                format!("version = 4\n[[package]]\n{say}dependencies = ['words']\n[[package]]\n{words}");
            let main = format!("extern crate words; fn main() {{ print!(\"{version} {{}}\", words::WORD) }}");
            write(&format!("{version}/Cargo.toml"), &manifest);
            write(&format!("{version}/Cargo.lock"), &lock);
            write(&format!("{version}/src/main.rs"), &main);
            write("words/src/lib.rs", &format!("pub const WORD: &str = {version:?};"));
            let built = toolchain.cargo_build(&root.path().join(version), |_| {}).unwrap();
            built.copy("say", root.path()).unwrap();
            let said = tool::run(&mut Command::new(root.path().join("say"))).unwrap();
            assert_eq!(said, format!("{version} {version}"));
        }
    }
}
