//! The machine's JDK.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::base::error::{Error, Result};
use crate::base::{progress, tool};
use crate::platform::machine;
use crate::platform::release::Release;

const LIBJVM: &str = "lib/server/libjvm.so";
/// Where Debian, Ubuntu and the vendors of JDKs install them.
const INSTALLED_JDKS: &str = "/usr/lib/jvm";

/// For a JVM that lives for a second or so.
pub const QUICK_START: &[&str] = &[
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-XX:-UsePerfData",
    // Moving the class-data archive to a random address copies all its pages, which is a sixth of a start.
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:ArchiveRelocationMode=0",
];

pub struct Jdk {
    pub home: PathBuf,
    /// Changes when the JDK is updated, which makes its class-data archives useless.
    pub key: String,
}

impl Jdk {
    /// `$JAVA_HOME`, else the JDK of the `javac` on `PATH`. If that is too old, as the default of Ubuntu 22.04 is, the
    /// oldest installed JDK that is new enough.
    pub fn find(&Release { oldest_jdk, .. }: &Release) -> Result<Self> {
        let home = match machine::variable("JAVA_HOME") {
            Some(home) => Some(PathBuf::from(home)),
            None => machine::find_program("javac").and_then(|javac| home_of(&javac)),
        };
        let unusable = |what: String| {
            Error::environment(format!(
                "the java stack needs a JDK {oldest_jdk} or newer: {what}\n  sudo apt-get install {}    (or set JAVA_HOME)",
                package(oldest_jdk)
            ))
        };
        let home = home.ok_or_else(|| unusable("there is no javac on PATH".into()))?;
        if let Some(missing) = missing_file(&home) {
            return Err(unusable(format!("{} has no {missing}", home.display())));
        }
        let home = if release_of(&home).is_some_and(|release| release < oldest_jdk) {
            let newer = installed_in(Path::new(INSTALLED_JDKS), oldest_jdk)
                .ok_or_else(|| unusable(format!("{} is older", home.display())))?;
            if machine::variable("JAVA_HOME").is_some() {
                progress::notice_once(&format!(
                    "using {}, as JAVA_HOME is older than JDK {oldest_jdk}",
                    newer.display()
                ));
            }
            newer
        } else {
            home
        };
        Ok(Self { key: machine::stamp(&home.join(LIBJVM)), home })
    }

    pub fn libjvm(&self) -> PathBuf {
        self.home.join(LIBJVM)
    }

    pub fn java(&self) -> Command {
        let mut java = self.command("java");
        java.args(QUICK_START);
        java
    }

    /// One of the JDK's tools that is itself written in Java.
    pub fn tool(&self, name: &str) -> Command {
        let mut tool = self.command(name);
        tool.args(QUICK_START.iter().map(|option| format!("-J{option}")));
        tool
    }

    /// The locale decides how the JVM reads file names, and the language of javac's errors.
    fn command(&self, name: &str) -> Command {
        let mut command = Command::new(self.home.join("bin").join(name));
        command.env("LC_ALL", "C.UTF-8").env_remove("CLASSPATH").env_remove("JDK_JAVAC_OPTIONS");
        command
    }
}

/// The package of the oldest JDK in the machine's apt sources that is new enough. `default-jdk` may not be.
pub fn package(oldest: u32) -> String {
    let names = tool::run(Command::new("apt-cache").args(["pkgnames", "openjdk-"])).unwrap_or_default();
    format!("openjdk-{}-jdk-headless", packaged_release(&names, oldest).unwrap_or(oldest))
}

fn packaged_release(names: &str, oldest: u32) -> Option<u32> {
    let release = |name: &str| name.strip_prefix("openjdk-")?.strip_suffix("-jdk-headless")?.parse().ok();
    names.lines().filter_map(release).filter(|release| *release >= oldest).min()
}

fn installed_in(folder: &Path, oldest: u32) -> Option<PathBuf> {
    let homes = fs::read_dir(folder).ok()?.flatten().filter_map(|entry| entry.path().canonicalize().ok());
    let jdks =
        homes.filter(|home| missing_file(home).is_none()).filter_map(|home| Some((release_of(&home)?, home)));
    jdks.filter(|(release, _)| *release >= oldest).min().map(|(_, home)| home)
}

fn missing_file(home: &Path) -> Option<&'static str> {
    ["bin/javac", LIBJVM].into_iter().find(|file| !home.join(file).is_file())
}

fn release_of(home: &Path) -> Option<u32> {
    feature_release(&fs::read_to_string(home.join("release")).ok()?)
}

fn home_of(javac: &Path) -> Option<PathBuf> {
    let beside = javac.canonicalize().ok()?.ancestors().nth(2)?.to_owned();
    if beside.join(LIBJVM).is_file() {
        return Some(beside);
    }
    // This javac may be a version manager's script, so ask it where its JDK is.
    let output = tool::attempt(Command::new(javac).args(["-J-XshowSettings:properties", "-version"])).ok()?;
    tool::printed(&output)
        .lines()
        .find_map(|line| line.trim().strip_prefix("java.home = "))
        .map(PathBuf::from)
}

/// 17 for `JAVA_VERSION="17.0.15"`.
fn feature_release(release_file: &str) -> Option<u32> {
    let version = release_file.lines().find_map(|line| line.strip_prefix("JAVA_VERSION=\""))?;
    version.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_advised_package_is_the_oldest_that_is_new_enough() {
        let names = "openjdk-21-jdk-headless\nopenjdk-11-jdk-headless\nopenjdk-17-jre-headless\nopenjdk-25-jdk-headless";
        assert_eq!([17, 22, 26].map(|oldest| packaged_release(names, oldest)), [Some(21), Some(25), None]);
    }

    #[test]
    fn the_oldest_whole_jdk_that_is_new_enough_replaces_an_older_one() {
        let folder = tempfile::tempdir().unwrap();
        for (release, program) in [(11, "javac"), (17, "java"), (21, "javac"), (25, "javac")] {
            for file in ["release", LIBJVM, &format!("bin/{program}")] {
                let text = format!("JAVA_VERSION=\"{release}.0.1\"");
                tool::write(&folder.path().join(format!("{release}/{file}")), text).unwrap();
            }
        }
        assert!(installed_in(folder.path(), 17).unwrap().ends_with("21"));
        assert_eq!(installed_in(folder.path(), 26), None);
    }

    #[test]
    fn the_release_file_gives_the_feature_release() {
        assert_eq!(feature_release("IMPLEMENTOR=\"Debian\"\nJAVA_VERSION=\"17.0.15\"\n"), Some(17));
        assert_eq!(feature_release("JAVA_VERSION_DATE=\"2025-09-16\"\nJAVA_VERSION=\"25\"\n"), Some(25));
        assert_eq!(feature_release("JAVA_VERSION=\"1.8.0_402\""), Some(1));
    }
}
