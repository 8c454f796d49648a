//! Reads Dalvik bytecode, by having dex2jar translate it to the JVM's. It is fetched only for an apk or a dex.

use std::path::{Path, PathBuf};

use super::java::{Jdk, class_path};
use super::release::Pinned;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, files, progress, tool};

const TOOL: &str = "java/dex";
const FAILURES: &str = "failures";

/// dex2jar, and those of the dependencies in its POM that it loads. `d2j-external` holds ASM's core and AOSP's `dx`.
const DEX2JAR: [Pinned; 7] = [
    Pinned {
        id: "de.femtopedia.dex2jar:dex-translator:2.4.38",
        sha256: "9bb5a7852cfc9698d130cc780513bb202a8b0c59bf8dd43c3f25cf32c587741d",
    },
    Pinned {
        id: "de.femtopedia.dex2jar:dex-reader:2.4.38",
        sha256: "177a7ddc7a9b7cc1e9a86603f93599461bc64ed8d5574b80f42391390ea9ec7d",
    },
    Pinned {
        id: "de.femtopedia.dex2jar:dex-reader-api:2.4.38",
        sha256: "490cac37ca090db759295eae2c279536bca7c77e8cfa3be4372210a6a4ca9d2a",
    },
    Pinned {
        id: "de.femtopedia.dex2jar:dex-ir:2.4.38",
        sha256: "ecac2eb44ad9393ac579d5d4e48520b485e90ab6536becdb061466fef92d9bb8",
    },
    Pinned {
        id: "de.femtopedia.dex2jar:d2j-external:2.4.38",
        sha256: "929884e103c6897448abfe34eb9c6c0018b0443b160da87d0073976b1b3b2b67",
    },
    Pinned {
        id: "org.ow2.asm:asm-tree:9.10.1",
        sha256: "3dfb0d5b6a106cd40b5b250e39935fbf2f927f4477546a5369a3ac609cf0506b",
    },
    Pinned {
        id: "org.ow2.asm:asm-commons:9.10.1",
        sha256: "6d0abefb7cbf972ea16edb37ec14835372505063a45f976ab7ea889ed9497895",
    },
];

/// The classes of some dex files that use Binder.
pub struct Translated {
    pub classes: Vec<Vec<u8>>,
    /// Those with code that could not be translated, as `a/b/Outer$Inner`.
    pub failures: Vec<String>,
}

impl Toolchain {
    pub fn dex2jar(&self) -> Result<Vec<PathBuf>> {
        DEX2JAR.iter().map(|pin| self.maven_artifact(pin)).collect()
    }

    /// `dexes` are the contents of `file`, or of its entries.
    pub fn translate_dex(&self, file: &Path, dexes: &[Vec<u8>]) -> Result<Translated> {
        let key = dexes.iter().fold(Key::default().with(DEX2JAR[0].id).with_assets(TOOL), Key::with);
        let folder = self.cache.entry(Area::Builds, "dex", &key, |folder| {
            let (jdk, jars) = (Jdk::find(self.release)?, self.dex2jar()?);
            let _step = progress::step(format!("Reading {}", file.display()));
            let inputs = tempfile::tempdir_in(folder).context(|| "create a temporary folder".into())?;
            assets::unpack(TOOL, inputs.path())?;
            let mut java = jdk.java();
            java.current_dir(inputs.path()).arg("-cp").arg(class_path(&jars)?);
            java.arg("DexToClasses.java").arg(folder);
            for (index, dex) in dexes.iter().enumerate() {
                tool::write(&inputs.path().join(index.to_string()), dex)?;
                java.arg(index.to_string());
            }
            let (output, shown) = (tool::attempt(&mut java)?, file.display());
            match output.status.code() {
                Some(0) => tool::write(&folder.join(FAILURES), output.stdout),
                Some(2) => {
                    let said = String::from_utf8_lossy(&output.stdout);
                    Err(Error::input(format!("{shown} has no valid dex code: {}", said.trim())))
                }
                _ => {
                    Err(Error::environment(format!("dex2jar failed on {shown}: {}", tool::printed(&output))))
                }
            }
        })?;
        let (classes, failures) =
            (files::with_extension(&folder, "class"), tool::read_text(&folder.join(FAILURES))?);
        let names = failures.lines().filter_map(|line| line.strip_prefix('L')?.strip_suffix(';'));
        Ok(Translated {
            classes: classes.iter().map(|file| tool::read(file)).collect::<Result<_>>()?,
            failures: names.map(str::to_owned).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "a linter, run by .ci/lint-java"]
    fn linters_accept_the_java_runtime_for_dex() {
        let (toolchain, out) = (Toolchain::open().unwrap(), tempfile::tempdir().unwrap());
        assets::unpack(TOOL, out.path()).unwrap();
        let mut javac = Jdk::find(toolchain.release).unwrap().tool("javac");
        javac.current_dir(out.path()).args(["-Xlint:all", "-Werror", "DexToClasses.java", "-cp"]);
        javac.arg(class_path(&toolchain.dex2jar().unwrap()).unwrap());
        tool::run(&mut javac).unwrap_or_else(|error| panic!("{error}"));
    }
}
