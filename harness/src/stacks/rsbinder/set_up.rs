//! rsbinder and its generator, in the version that the user chose.

use std::path::{Path, PathBuf};
use std::process::Command;

use minijinja::context;

use crate::base::cache::{Area, Key};
use crate::base::error::{Error, Result};
use crate::base::source::Diagnostic;
use crate::base::{assets, files, progress, tool};
use crate::platform::Toolchain;
use crate::platform::rust::{Rlib, RustRuntime};

const PACKAGE: &str = "rust/rsbinder_generator";
const GENERATOR: &str = "rsbinder-generator";
/// What the package's lock file holds.
const LOCKED_VERSION: &str = "0.12.0";
/// The first with `PermissionAuthority`, which the peer's runtime implements.
const OLDEST: &str = "0.9";

/// Which rsbinder to test.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum RsbinderSource {
    /// A published version.
    Release(String),
    /// The root of its repository.
    Checkout(PathBuf),
}

fn major_and_minor(version: &str) -> Option<[u64; 2]> {
    let mut numbers = version.split('.').map(|number| number.parse().ok());
    Some([numbers.next()??, numbers.next()??])
}

impl RsbinderSource {
    /// Reads the value of `--rsbinder`, if that was given.
    pub fn new(choice: Option<&str>) -> Self {
        let text = choice.unwrap_or(LOCKED_VERSION);
        let is_version = major_and_minor(text).is_some() && !text.contains('/');
        if is_version { Self::Release(text.to_owned()) } else { Self::Checkout(text.into()) }
    }

    /// Where cargo finds the crate `name`, as a manifest says it. Refuses a version that is too old, or a folder that is
    /// not a checkout.
    pub fn dependency(&self, name: &str) -> Result<String> {
        match self {
            Self::Release(version) if major_and_minor(version) < major_and_minor(OLDEST) => {
                Err(Error::input(format!("rsbinder {version} is too old: the peers need {OLDEST} or later")))
            }
            Self::Release(version) => Ok(format!("version = {}", toml::Value::from(format!("={version}")))),
            Self::Checkout(root) => match root.join(name).canonicalize() {
                Ok(folder) if folder.join("Cargo.toml").is_file() => {
                    Ok(format!("path = {}", toml::Value::from(folder.display().to_string())))
                }
                _ => Err(Diagnostic::new(format!("{} has no {name}/Cargo.toml", root.display()))
                    .help(format!(
                        "--rsbinder takes a version, such as {LOCKED_VERSION}, or the root of a checkout"
                    ))
                    .into()),
            },
        }
    }

    /// Adds a checkout's sources, so that an edit there is never missed.
    fn add_to(&self, key: Key) -> Result<Key> {
        let Self::Checkout(root) = self else { return Ok(key) };
        let entries = files::walk(root, usize::MAX, |entry| entry.file_name() == "target");
        entries.flatten().filter(|entry| entry.file_type().is_file()).try_fold(key, |key, file| {
            let contents = tool::read(file.path())?;
            Ok(key.with(file.path().as_os_str().as_encoded_bytes()).with(contents))
        })
    }
}

pub struct Rsbinder {
    /// The crate `rsbinder`.
    pub runtime: RustRuntime,
    pub folder: PathBuf,
}

impl Rsbinder {
    /// `rust/rsbinder_generator/src/main.rs` gives its arguments.
    pub fn generator(&self) -> Command {
        Command::new(self.folder.join(GENERATOR))
    }

    pub fn set_up(toolchain: &Toolchain, source: &RsbinderSource) -> Result<Self> {
        let compiler = toolchain.rustc()?;
        let (library, generator) = (source.dependency("rsbinder")?, source.dependency("rsbinder-aidl")?);
        let key = source.add_to(Key::default().with(&compiler.key).with_assets(PACKAGE).with(&library))?;
        let folder = toolchain.cache.entry(Area::Toolchain, "rsbinder", &key, |folder| {
            let _step = progress::step("Building rsbinder and its generator");
            let package = folder.join("package");
            assets::unpack(PACKAGE, &package)?;
            let manifest =
                assets::render(&format!("{PACKAGE}/Cargo.toml.in"), context! { library, generator })?;
            tool::write(&package.join("Cargo.toml"), manifest)?;
            if *source != RsbinderSource::new(None) {
                relock(compiler.cargo(&package))?;
            }
            Self::build(toolchain, &package, folder)
        })?;
        let mut runtime = RustRuntime::new(compiler, &key);
        runtime.libraries.push(Rlib::in_folder("rsbinder", &folder));
        Ok(Self { runtime, folder })
    }

    fn build(toolchain: &Toolchain, package: &Path, folder: &Path) -> Result<()> {
        let built = toolchain.cargo_build(package, |_| {})?;
        built.copy(GENERATOR, folder)?;
        let mut tree = toolchain.rustc()?.cargo(package);
        tree.args([
            "tree",
            "--locked",
            "--package=rsbinder",
            "--edges=normal",
            "--prefix=none",
            "--format=lib{lib}-",
        ]);
        let tree = tool::run(&mut tree)?;
        let needed: Vec<_> = tree.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
        let names = built.files.iter().filter_map(|file| file.file_name()?.to_str());
        for name in
            names.filter(|name| !name.ends_with(".rmeta") && needed.iter().any(|it| name.starts_with(it)))
        {
            built.copy(name, folder)?;
        }
        built.copy_library("rsbinder", folder)
    }
}

/// Changes the lock file no more than another rsbinder needs.
fn relock(mut cargo: Command) -> Result<()> {
    let output = tool::attempt(cargo.args(["update", "--workspace"]))?;
    if output.status.success() {
        return Ok(());
    }
    let printed = tool::printed(&output);
    let message = format!("cargo cannot use this rsbinder:\n{printed}");
    let is_the_choice = printed.contains("failed to select a version") || printed.contains("failed to parse");
    Err(if is_the_choice { Error::input(message) } else { Error::environment(message) })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn complaint(choice: &str) -> String {
        let error = RsbinderSource::new(Some(choice)).dependency("rsbinder").unwrap_err();
        assert_eq!(error.exit_code(), 2);
        error.to_string()
    }

    #[test]
    fn an_unusable_choice_is_refused_before_any_build() {
        assert!(complaint("0.4.1").contains("0.9 or later"));
        assert!(complaint("no/such/checkout").contains("no/such/checkout has no rsbinder/Cargo.toml"));
    }

    #[test]
    fn a_checkout_is_keyed_by_its_sources_and_not_by_its_build_products() {
        let checkout = tempfile::tempdir().unwrap();
        let key_after_writing = |file: &str, text: &str| {
            tool::write(&checkout.path().join(file), text).unwrap();
            RsbinderSource::Checkout(checkout.path().into()).add_to(Key::default()).unwrap().digest()
        };
        let first = key_after_writing("rsbinder/src/parcel.rs", "a");
        assert_eq!(key_after_writing("target/debug/x", "b"), first);
        assert_ne!(key_after_writing("rsbinder/src/parcel.rs", "b"), first);
    }
}
