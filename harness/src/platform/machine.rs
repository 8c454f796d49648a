//! What set-up needs of the machine, and how to get what is missing.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::base::cache::Cache;
use crate::base::error::{Error, Result};

/// A program that set-up cannot fetch for itself.
#[derive(Clone, Copy)]
pub struct Prerequisite {
    pub program: &'static str,
    /// The variable by which the user may name another.
    pub variable: Option<&'static str>,
    pub package: Package,
    /// Whether set-up can do without it, because of a variable or of what is already in the cache.
    pub is_unneeded: fn(&Cache) -> bool,
}

/// The apt package that has a program.
#[derive(Clone, Copy)]
pub enum Package {
    Named(&'static str),
    /// Its name differs between distributions.
    Found(fn() -> String),
    /// No package of Rust is new enough.
    Rustup,
}

impl Package {
    fn name(self) -> Option<String> {
        match self {
            Self::Named(name) => Some(name.to_owned()),
            Self::Found(find) => Some(find()),
            Self::Rustup => None,
        }
    }
}

pub const fn packaged(program: &'static str, package: &'static str) -> Prerequisite {
    Prerequisite { program, variable: None, package: Package::Named(package), is_unneeded: |_| false }
}

pub const FOR_BUILDING: &[Prerequisite] = &[
    Prerequisite { variable: Some("CXX"), ..packaged("c++", "g++") },
    Prerequisite { variable: Some("CC"), ..packaged("cc", "g++") },
    Prerequisite { package: Package::Rustup, ..packaged("cargo", "") },
    Prerequisite { variable: Some("RUSTC"), package: Package::Rustup, ..packaged("rustc", "") },
    packaged("tar", "tar"),
];

impl Prerequisite {
    /// The command line that starts it: the value of its variable, or else its usual name.
    fn words(&self) -> Vec<String> {
        match self.variable.and_then(variable) {
            Some(path) if Path::new(&path).is_file() => vec![path],
            Some(words) => words.split_whitespace().map(str::to_owned).collect(),
            None => vec![self.program.to_owned()],
        }
    }

    fn find(&self) -> Option<PathBuf> {
        find_program(self.words().first()?)
    }

    fn name(&self) -> String {
        match self.variable.and_then(|name| Some((name, variable(name)?))) {
            Some((name, value)) => format!("{value} (from ${name})"),
            None => self.program.to_owned(),
        }
    }
}

/// Fails with every one of `needed` that is missing, and the commands that install them.
pub fn require(needed: &[Prerequisite], cache: &Cache) -> Result<()> {
    if std::env::consts::ARCH != "x86_64" {
        return Err(Error::environment("the toolchain runs only on Linux on x86-64"));
    }
    let missing: Vec<_> =
        needed.iter().filter(|each| each.find().is_none() && !(each.is_unneeded)(cache)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let names: Vec<_> = missing.iter().map(|each| each.name()).collect();
    let mut message = format!("set-up needs programs that are not installed: {}", names.join(", "));
    let mut packages: Vec<_> = missing.iter().filter_map(|each| each.package.name()).collect();
    packages.dedup();
    if !packages.is_empty() {
        message += &format!("\n  sudo apt-get install {}", packages.join(" "));
    }
    if missing.iter().any(|each| matches!(each.package, Package::Rustup)) {
        message += "\n  rustup toolchain install stable    (and put ~/.cargo/bin on PATH)";
    }
    Err(Error::environment(message))
}

/// An environment variable that is set to something.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.trim().is_empty())
}

/// Where the shell would find `name`.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let runs = |path: &PathBuf| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    let found = if name.contains('/') {
        Some(PathBuf::from(name)).filter(runs)
    } else {
        std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(name)).find(runs)
    };
    std::path::absolute(found?).ok()
}

/// Changes when the file behind `path` is replaced, and costs neither a process nor a read.
pub fn stamp(path: &Path) -> String {
    let real = crate::base::files::real(path);
    let state = real.metadata().ok().map(|file| (file.len(), file.mtime(), file.mtime_nsec()));
    format!("{} {state:?}", real.display())
}
