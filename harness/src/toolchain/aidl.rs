//! AOSP's AIDL compiler. Only Debian sid has one with all four back ends.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use super::Toolchain;
use super::debian::{DebianRoot, Packages, Suite};
use crate::cache::Key;
use crate::error::Result;
use crate::tool;

const PROGRAM: &str = "usr/lib/android-sdk/build-tools/debian/aidl";
const COMPILER: Packages =
    Packages { name: "aidl", suite: Suite::Sid, with_dependencies: &[], alone: &["aidl"] };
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

pub struct Aidl {
    program: PathBuf,
    libraries: DebianRoot,
    pub key: String,
}

impl Aidl {
    pub fn command(&self) -> Command {
        self.libraries.command(&self.program)
    }
}

impl Toolchain {
    pub fn aidl(&self) -> Result<Arc<Aidl>> {
        self.once(|| {
            let mut roots = tool::side_by_side([&COMPILER, &LIBRARIES], |packages| self.debian(packages))?;
            let (libraries, compiler) = (roots.remove(1), roots.remove(0));
            let key = Key::default().with(compiler.folder.file_name().unwrap_or_default().as_encoded_bytes());
            Ok(Aidl { program: compiler.folder.join(PROGRAM), libraries, key: key.digest() })
        })
    }
}
