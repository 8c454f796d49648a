//! The machine's JDK.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::base::error::{Error, Result};
use crate::base::tool;
use crate::platform::machine;
use crate::platform::release::Release;

const LIBJVM: &str = "lib/server/libjvm.so";
const HOW_TO_INSTALL: &str = "sudo apt-get install default-jdk-headless    (or set JAVA_HOME)";

/// For a JVM that lives for a second or so.
pub const QUICK_START: &[&str] = &["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"];

pub struct Jdk {
    pub home: PathBuf,
    /// Changes when the JDK is updated, which makes its class-data archives useless.
    pub key: String,
}

impl Jdk {
    /// `$JAVA_HOME`, else the JDK of the `javac` on `PATH`.
    pub fn find(&Release { oldest_jdk, .. }: &Release) -> Result<Self> {
        let home = match machine::variable("JAVA_HOME") {
            Some(home) => Some(PathBuf::from(home)),
            None => machine::find_program("javac").and_then(|javac| home_of(&javac)),
        };
        let unusable = |what: String| {
            Error::environment(format!(
                "the java stack needs a JDK {oldest_jdk} or newer: {what}\n  {HOW_TO_INSTALL}"
            ))
        };
        let home = home.ok_or_else(|| unusable("there is no javac on PATH".into()))?;
        if let Some(missing) = ["bin/javac", LIBJVM].into_iter().find(|file| !home.join(file).is_file()) {
            return Err(unusable(format!("{} has no {missing}", home.display())));
        }
        match fs::read_to_string(home.join("release")).ok().as_deref().and_then(feature_release) {
            Some(release) if release < oldest_jdk => Err(unusable(format!("{} is older", home.display()))),
            _ => Ok(Self { key: machine::stamp(&home.join(LIBJVM)), home }),
        }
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
    fn the_release_file_gives_the_feature_release() {
        assert_eq!(feature_release("IMPLEMENTOR=\"Debian\"\nJAVA_VERSION=\"17.0.15\"\n"), Some(17));
        assert_eq!(feature_release("JAVA_VERSION_DATE=\"2025-09-16\"\nJAVA_VERSION=\"25\"\n"), Some(25));
        assert_eq!(feature_release("JAVA_VERSION=\"1.8.0_402\""), Some(1));
    }
}
