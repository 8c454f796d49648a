//! AOSP's AIDL compiler. Only Debian sid has one with all four back ends.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::debian::{self, DebianRoot, Packages, Suite};
use super::machine;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key, manifest};
use crate::base::error::{Error, Result};
use crate::base::{assets, files, progress, tool};

const OWN: &str = "AIDL_INTEROP_AIDL";

const PROGRAM: &str = "usr/lib/android-sdk/build-tools/debian/aidl";
const COMPILER: Packages =
    Packages { name: "aidl", suite: Suite::Sid, with_dependencies: &[], alone: &["aidl"] };

/// The libraries that the tested compiler runs on. Trixie's change far less often than sid's.
const LIBRARIES: Packages = Packages {
    name: "aidl-libraries",
    suite: Suite::Trixie,
    with_dependencies: &[
        "android-libbase",
        "android-libcutils",
        "android-liblog",
        "libatomic1",
        "libstdc++6",
    ],
    alone: &[],
};

/// For a later compiler that needs sid's own libraries.
const ALL_FROM_SID: Packages =
    Packages { name: "aidl-sid", suite: Suite::Sid, with_dependencies: &["aidl"], alone: &[] };

pub struct Aidl {
    program: PathBuf,
    /// The folders of its loader and libraries. Empty for the user's own compiler.
    roots: Vec<PathBuf>,
    /// Its origin and version, for messages.
    pub description: String,
    pub key: String,
}

impl Aidl {
    pub fn command(&self) -> Command {
        if self.roots.is_empty() {
            Command::new(&self.program)
        } else {
            debian::command(&self.roots, &self.program)
        }
    }

    fn own(name: &str) -> Result<Self> {
        let program = machine::find_program(name)
            .ok_or_else(|| Error::environment(format!("{OWN} is {name}, which is not a program")))?;
        let key = Key::default().with(machine::stamp(&program)).digest();
        let description = format!("{} (from ${OWN})", program.display());
        Ok(Self { description, program, roots: Vec::new(), key })
    }

    fn packaged(compiler: &DebianRoot, libraries: &DebianRoot) -> Self {
        Self {
            program: compiler.folder.join(PROGRAM),
            roots: vec![libraries.folder.clone(), compiler.folder.clone()],
            description: format!("Debian's aidl {}", compiler.version("aidl").unwrap_or_default()),
            key: Key::default()
                .with(compiler.folder.file_name().unwrap_or_default().as_encoded_bytes())
                .digest(),
        }
    }

    /// Generates a small interface for each back end, with the options that the stacks pass.
    fn self_check(&self, api: u32, folder: &Path) -> Result<()> {
        tool::write(&folder.join("ISelfCheck.aidl"), assets::get("harness/assets/ISelfCheck.aidl")?)?;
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
                return Err(Error::environment(format!(
                    "{} fails the self-check: it generates no stub with --lang={language}\n{}\n  \
                     Set {OWN} to the `aidl` of Android SDK build-tools {api}.",
                    self.description,
                    tool::printed(&output)
                )));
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
            let (compiler, libraries) = tool::both(|| self.debian(&COMPILER), || self.debian(&LIBRARIES))?;
            let aidl = Aidl::packaged(&compiler, &libraries);
            let is_tested: bool = self.cache.remember("aidl", &Key::default().with(&aidl.key), || {
                Ok(compiler.archives.first().map(|file| manifest::hash(file)).transpose()?.as_deref()
                    == Some(self.release.tested_aidl.sha256))
            })?;
            if is_tested {
                return Ok(aidl);
            }
            self.checked(aidl).or_else(|failure| match self.debian(&ALL_FROM_SID) {
                Ok(all) => self.checked(Aidl::packaged(&all, &all)),
                Err(_) => Err(failure),
            })
        })
    }

    /// Returns an untested compiler once it has passed the self-check, and tells the user that it is untested.
    fn checked(&self, aidl: Aidl) -> Result<Aidl> {
        self.cache.entry(Area::Toolchain, "aidl-self-check", &Key::default().with(&aidl.key), |folder| {
            aidl.self_check(self.release.api, folder)?;
            progress::notice(&format!(
                "using {}, which passed a self-check; aidl-interop was tested with {}",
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
