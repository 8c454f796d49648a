//! What Java programs need of Android: the framework's classes, their JNI, and an `app_process` to start them.

mod framework;
mod jdk;
mod jni;
mod services;
#[cfg(test)]
mod tests;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use self::framework::Classes;
pub use self::framework::{Framework, class_path, unpack_sources};
pub use self::jdk::Jdk;
use super::machine::{self, Package, Prerequisite, packaged};
use super::maven;
use super::release::Release;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Result};
use crate::base::{assets, progress, tool};

const LAUNCHER_CRATE: &str = "rust/app_process";
const LAUNCHER: &str = "app_process";

pub const PREREQUISITES: &[Prerequisite] = &[
    Prerequisite {
        is_unneeded: |_| machine::variable("JAVA_HOME").is_some(),
        package: Package::Found(|| jdk::package(Release::DEFAULT.oldest_jdk)),
        ..packaged("javac", "")
    },
    maven::PREREQUISITE,
];

const VM_OPTIONS: &[&str] = &[
    // The most that a device allows, so that an absurd length in a parcel fails here too.
    "-Xmx512m",
    "-Xss8m",
    // Standard output is the program's own, and the current folder is the user's.
    "-Xlog:disable",
    "-XX:+DisplayVMOutputToStderr",
    "-XX:ErrorFile=/dev/null",
    "-XX:+DisableAttachMechanism",
];

pub struct Java {
    /// It runs in any world, with no other set-up: `CLASSPATH=a.jar:folder app_process / Main ARGUMENT…`.
    pub app_process: PathBuf,
    /// All that affects what [`Self::javac`] makes.
    pub key: String,
    jdk: Jdk,
    classes: Classes,
}

impl Java {
    /// The compiler, with the framework and `libraries` on its class path. Add `-d FOLDER` and the sources.
    pub fn javac(&self, framework: Framework, libraries: &[PathBuf]) -> Result<Command> {
        let mut javac = self.classes.javac(&self.jdk);
        javac.arg("-cp").arg(class_path(&[&self.classes.jars(framework), libraries].concat())?);
        Ok(javac)
    }

    /// A JVM for a tool that runs javac. Add the class path and the main class.
    pub fn compiler_vm(&self) -> Command {
        self.classes.compiler_vm(&self.jdk)
    }

    pub fn jars(&self, framework: Framework) -> Vec<PathBuf> {
        self.classes.jars(framework)
    }

    /// The JDK's folder and the framework's jar, without our shims or options.
    pub fn as_shipped(&self) -> (&Path, &Path) {
        (&self.jdk.home, &self.classes.whole_jar)
    }

    /// Packs a folder of classes.
    #[cfg(test)]
    pub fn jar(&self, classes: &Path, jar: &Path) -> Result<()> {
        tool::run(self.jdk.tool("jar").arg("c0f").arg(jar).arg("-C").arg(classes).arg(".")).map(drop)
    }
}

impl Toolchain {
    pub fn java(&self) -> Result<Arc<Java>> {
        self.once(|| {
            let jdk = Jdk::find(self.release)?;
            let ((classes, launcher), jni) = tool::both(
                || tool::both(|| Classes::set_up(self, &jdk), || self.launcher()),
                || jni::library(self),
            )?;
            // The order is that of `Installation` in the launcher.
            let mut settings: Vec<OsString> = vec![jdk.libjvm().into(), jni.into()];
            settings.extend(jdk::QUICK_START.iter().chain(VM_OPTIONS).map(OsString::from));
            // For the launcher, the JNI and the shim of `VMRuntime`.
            settings.push(format!("-Daidlinterop.version={}", self.release.build_version()).into());
            settings.push(format!("-Daidlinterop.api={}", self.release.api).into());
            settings.extend(classes.vm_options()?);
            let settings = settings.join("\n".as_ref()).into_encoded_bytes();

            let key = Key::default().with_entry(&launcher).with(&settings);
            let installed = self.cache.entry(Area::Toolchain, "java", &key, |folder| {
                fs::hard_link(&launcher, folder.join(LAUNCHER))
                    .or_else(|_| fs::copy(&launcher, folder.join(LAUNCHER)).map(drop))
                    .context(|| format!("copy {}", launcher.display()))?;
                tool::write(&folder.join(LAUNCHER).with_extension("conf"), &settings)
            })?;
            let key = Key::default().with_entry(&classes.folder).digest();
            Ok(Java { app_process: installed.join(LAUNCHER), key, jdk, classes })
        })
    }

    fn launcher(&self) -> Result<PathBuf> {
        let key = Key::default().with(&self.rustc()?.key).with_assets(LAUNCHER_CRATE);
        let built = self.cache.entry(Area::Toolchain, LAUNCHER, &key, |folder| {
            let _step = progress::step("Building app_process");
            assets::unpack(LAUNCHER_CRATE, &folder.join("source"))?;
            self.cargo_build(&folder.join("source"), |_| {})?.copy(LAUNCHER, folder)
        })?;
        Ok(built.join(LAUNCHER))
    }
}
