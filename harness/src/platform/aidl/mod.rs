//! AOSP's AIDL compiler: Debian's, or the user's own.

mod adapt;
mod packaged;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use self::packaged::{ALL_FROM_SID, LIBRARIES};
use super::debian::{self, DebianRoot};
use super::machine;
use super::release::Release;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key, manifest};
use crate::base::error::{Error, Result};
use crate::base::{assets, files, progress, tool};

const OWN: &str = "AIDL_INTEROP_AIDL";

const OF_TREE: &str = "(from --platform)";

const PROGRAM: &str = "usr/lib/android-sdk/build-tools/debian/aidl";

/// The embedded interface with which an untested compiler is tried.
pub const SELF_CHECK: &str = "harness/assets/ISelfCheck.aidl";

/// How many lines of a compiler's errors are quoted when the self-check fails.
const QUOTED_LINES: usize = 3;

pub struct Aidl {
    program: PathBuf,
    /// The folders of its loader and libraries. Empty for the user's own compiler.
    roots: Vec<PathBuf>,
    /// Its origin and version, for messages.
    pub description: String,
    pub key: String,
    /// Whether it is the very package that the harness was tested with.
    pub is_tested: bool,
}

impl Aidl {
    pub fn command(&self) -> Command {
        if self.roots.is_empty() {
            Command::new(&self.program)
        } else {
            debian::command(&self.roots, &self.program)
        }
    }

    /// Fits what it has generated in `folder` to the libraries that set-up builds.
    pub fn adapt(&self, folder: &Path) -> Result<()> {
        if self.is_tested { Ok(()) } else { adapt::stubs(folder) }
    }

    /// The error for an untested compiler with which `what` went wrong. It quotes the first errors in `printed`.
    pub fn failure(&self, what: &str, printed: &str) -> Error {
        let lines = || printed.trim_start_matches("error: ").lines();
        let first_error = lines().position(|line| line.contains("error:") || line.starts_with("error["));
        let quoted = lines().skip(first_error.unwrap_or(0)).take(QUOTED_LINES);
        let quoted: String = quoted.map(|line| format!("\n    {}", line.trim())).collect();
        let release = Release::DEFAULT;
        let advice = if self.description.ends_with(OF_TREE) {
            format!("To use another than the tree's, set {OWN}")
        } else if self.roots.is_empty() {
            format!("Unset {OWN} to use Debian's, or set it")
        } else {
            format!(
                "The mirror no longer has the tested aidl {}. Update aidl-interop, or set {OWN}",
                release.tested_aidl.id
            )
        };
        Error::environment(format!(
            "{} fails the self-check: {what}{quoted}\n  {advice} to the `aidl` of Android SDK build-tools {}.",
            self.description, release.api
        ))
    }

    fn own(name: &str) -> Result<Self> {
        let program = machine::find_program(name)
            .ok_or_else(|| Error::environment(format!("{OWN} is {name}, which is not a program")))?;
        Ok(Self::of_user(program, &format!("(from ${OWN})")))
    }

    fn of_user(program: PathBuf, origin: &str) -> Self {
        let key = Key::default().with(machine::stamp(&program)).digest();
        let description = format!("{} {origin}", program.display());
        Self { description, program, roots: Vec::new(), key, is_tested: false }
    }

    fn packaged(compiler: &DebianRoot, libraries: &DebianRoot) -> Self {
        Self {
            program: compiler.folder.join(PROGRAM),
            roots: vec![libraries.folder.clone(), compiler.folder.clone()],
            description: format!("Debian's aidl {}", compiler.version("aidl").unwrap_or_default()),
            key: Key::default()
                .with(compiler.folder.file_name().unwrap_or_default().as_encoded_bytes())
                .digest(),
            is_tested: false,
        }
    }

    /// The first part of the self-check, which needs nothing built: generates a small interface for each back end, with
    /// the options that the stacks pass. Each stack then compiles and runs those stubs.
    fn self_check(&self, api: u32, folder: &Path) -> Result<()> {
        tool::write(&folder.join("ISelfCheck.aidl"), assets::get(SELF_CHECK)?)?;
        for (language, extension) in [("cpp", "cpp"), ("ndk", "cpp"), ("java", "java"), ("rust", "rs")] {
            let mut aidl = self.command();
            aidl.current_dir(folder).arg(format!("--lang={language}"));
            aidl.args([&format!("--min_sdk_version={api}"), "--structured", "-I", ".", "-o", language]);
            if extension == "cpp" {
                aidl.args(["-h", language]);
            }
            let output = tool::attempt(aidl.arg("ISelfCheck.aidl"))?;
            let is_stub = |file| std::fs::read_to_string(file).is_ok_and(|code| code.contains("exchange"));
            let has_stub = files::with_extension(&folder.join(language), extension).into_iter().any(is_stub);
            if !output.status.success() || !has_stub {
                let what = format!("it generates no stub with --lang={language}");
                return Err(self.failure(&what, &tool::printed(&output)));
            }
        }
        Ok(())
    }
}

impl Toolchain {
    pub fn aidl(&self) -> Result<Arc<Aidl>> {
        self.once(|| {
            if let Some(name) = machine::variable(OWN) {
                return self.checked(Aidl::own(&name)?);
            }
            if let Some(program) = self.user_tree.as_ref().and_then(|tree| tree.aidl()) {
                return self.checked(Aidl::of_user(program, OF_TREE));
            }
            let (compiler, libraries) = tool::both(|| packaged::compiler(self), || self.debian(&LIBRARIES))?;
            let aidl = Aidl::packaged(&compiler, &libraries);
            let is_tested: bool = self.cache.remember("aidl", &Key::default().with(&aidl.key), || {
                Ok(compiler.archives.first().map(|file| manifest::hash(file)).transpose()?.as_deref()
                    == Some(self.release.tested_aidl.sha256))
            })?;
            if is_tested {
                return Ok(Aidl { is_tested, ..aidl });
            }
            self.checked(aidl).or_else(|failure| match self.debian(&ALL_FROM_SID) {
                Ok(all) => self.checked(Aidl::packaged(&all, &all)),
                Err(_) => Err(failure),
            })
        })
    }

    /// Returns an untested compiler once it has generated stubs, and tells the user that it is untested.
    fn checked(&self, aidl: Aidl) -> Result<Aidl> {
        self.cache.entry(Area::Toolchain, "aidl-self-check", &Key::default().with(&aidl.key), |folder| {
            aidl.self_check(Release::DEFAULT.api, folder)?;
            progress::notice(&format!(
                "using {}; aidl-interop was tested with {}, so each stack first runs a self-check",
                aidl.description, self.release.tested_aidl.id
            ));
            Ok(())
        })?;
        Ok(aidl)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_users_compiler_has_a_new_key_once_it_is_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let program = folder.path().join("aidl");
        let key_as = |other: &str| {
            std::fs::copy(other, &program).unwrap();
            Aidl::own(program.to_str().unwrap()).unwrap().key
        };
        assert_ne!(key_as("/bin/true"), key_as("/bin/sh"));
    }

    #[test]
    fn the_fetched_compiler_passes_the_self_check() {
        let toolchain = Toolchain::open().unwrap();
        toolchain
            .aidl()
            .unwrap()
            .self_check(toolchain.release.api, tempfile::tempdir().unwrap().path())
            .unwrap();
    }
}
