//! The framework's classes, with the shims and class-data archives that make them start quickly on HotSpot.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::jdk::{Jdk, QUICK_START};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Result};
use crate::base::{assets, progress, tool};
use crate::platform::toolchain::Toolchain;

const SHIMS: &str = "java/host/shims";
const TOOLS: &str = "java/host/tools";
const PRELOADED_CLASSES: &str = "java/host/preloaded-classes";

const CORE_JAR: &str = "core.jar";
const BOOT_ARCHIVE: &str = "boot.jsa";
const JAVAC_ARCHIVE: &str = "javac.jsa";

/// How much of the framework some code is compiled against.
#[derive(Clone, Copy)]
pub enum Framework {
    /// The packages that generated stubs use. javac starts faster on it.
    Core,
    Whole,
}

pub struct Classes {
    pub folder: PathBuf,
    pub whole_jar: PathBuf,
}

impl Classes {
    pub fn set_up(toolchain: &Toolchain, jdk: &Jdk) -> Result<Self> {
        let whole_jar = toolchain.maven_artifact(&toolchain.release.framework_jar)?;
        let key = Key::default().with(&jdk.key).with_entry(&whole_jar).with_assets(SHIMS).with_assets(TOOLS);
        let key = key.with(assets::get(PRELOADED_CLASSES)?).with(QUICK_START.join(" "));
        let further_shims = toolchain.release.further_shims;
        let key = further_shims.into_iter().fold(key, Key::with_assets);
        let classes = |folder: &Path| Self { folder: folder.to_owned(), whole_jar: whole_jar.clone() };
        let build = |folder: &Path| classes(folder).build(jdk, further_shims);
        Ok(classes(&toolchain.cache.entry(Area::Toolchain, "framework", &key, build)?))
    }

    pub fn jars(&self, framework: Framework) -> Vec<PathBuf> {
        match framework {
            Framework::Core => vec![self.folder.join(CORE_JAR)],
            Framework::Whole => vec![self.folder.join(CORE_JAR), self.whole_jar.clone()],
        }
    }

    /// Puts the framework on the boot class path, where a device has it.
    pub fn vm_options(&self) -> Result<[OsString; 2]> {
        Ok([
            joined("-Xbootclasspath/a:", class_path(&self.jars(Framework::Whole))?),
            joined("-XX:SharedArchiveFile=", self.folder.join(BOOT_ARCHIVE)),
        ])
    }

    pub fn javac(&self, jdk: &Jdk) -> Command {
        let mut javac = plain_javac(jdk);
        javac.arg("-J-Xlog:disable").arg(joined("-J-XX:SharedArchiveFile=", self.folder.join(JAVAC_ARCHIVE)));
        javac
    }

    pub fn compiler_vm(&self, jdk: &Jdk) -> Command {
        let mut vm = jdk.java();
        vm.args(["-Xlog:disable", "-XX:+DisplayVMOutputToStderr", "-XX:ErrorFile=/dev/null"])
            .current_dir("/");
        // A compilation's objects die together at its end, so they should fit in the young generation.
        vm.arg("-Xmn200m").arg(joined("-XX:SharedArchiveFile=", self.folder.join(JAVAC_ARCHIVE)));
        vm
    }

    /// A failure to make the class-data archives is ignored: a JVM starts without them, only more slowly.
    fn build(&self, jdk: &Jdk, further_shims: Option<&str>) -> Result<()> {
        let _step = progress::step("Adapting the framework's classes to the JVM");
        let work = self.folder.join("work");
        let compile = |assets: &str, name: &str, options: &[OsString]| {
            let sources = unpack_sources(assets, &work.join("sources").join(name))?;
            let mut javac = plain_javac(jdk);
            javac.args(options).arg("-cp").arg(&self.whole_jar).arg("-d").arg(work.join(name)).args(sources);
            tool::run(&mut javac)
        };
        let train = [joined("-J-XX:ArchiveClassesAtExit=", self.folder.join(JAVAC_ARCHIVE))];
        tool::both(
            || compile(SHIMS, "shims", &[]),
            || compile(TOOLS, "tools", &train).or_else(|_| compile(TOOLS, "tools", &[])),
        )?;
        further_shims.map(|shims| compile(shims, "shims", &[])).transpose()?;
        let mut fit = jdk.java();
        fit.arg("-cp").arg(work.join("tools")).arg("CoreJar").arg(&self.whole_jar).arg(work.join("shims"));
        tool::run(fit.arg(self.folder.join(CORE_JAR)))?;

        let list = work.join("classlist");
        let jdk_classes = fs::read(jdk.home.join("lib/classlist")).unwrap_or_default();
        tool::write(&list, [&jdk_classes[..], &assets::get(PRELOADED_CLASSES)?].concat())?;
        let mut dump = jdk.java();
        dump.current_dir(&work).arg("-Xshare:dump").arg(joined("-XX:SharedClassListFile=", list));
        tool::attempt(dump.args(self.vm_options()?))?;
        fs::remove_dir_all(&work).context(|| format!("remove {}", work.display()))
    }
}

/// Joining strings by `invokedynamic` would cost every start a few tens of milliseconds.
fn plain_javac(jdk: &Jdk) -> Command {
    let mut javac = jdk.tool("javac");
    javac.args(["-encoding", "UTF-8", "-proc:none", "-nowarn", "-XDstringConcat=inline"]);
    javac
}

fn joined(option: &str, value: impl Into<OsString>) -> OsString {
    [option.into(), value.into()].into_iter().collect()
}

/// Folders and jars, as `CLASSPATH` lists them.
pub fn class_path(entries: &[PathBuf]) -> Result<OsString> {
    std::env::join_paths(entries).context(|| format!("make a Java class path of {entries:?}"))
}

/// Copies an embedded folder of Java source into `into`, and returns its files.
pub fn unpack_sources(folder: &str, into: &Path) -> Result<Vec<PathBuf>> {
    assets::unpack(folder, into)?;
    Ok(assets::folder(folder).iter().map(|(path, _)| into.join(path)).collect())
}
