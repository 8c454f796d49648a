//! `--edit-stubs`: changes a stack's generated code before it is compiled. It is how faults are planted in real peers.

use std::path::Path;
use std::process::Command;
use std::str::FromStr;
use std::sync::LazyLock;

use clap::ValueEnum;
use walkdir::WalkDir;

use crate::base::cache::Key;
use crate::base::error::{Error, Result};
use crate::base::{progress, tool};
use crate::idl::model::Stack;

#[derive(Debug, Clone)]
pub struct StubEdit {
    pub stack: Stack,
    /// For `sh -c`, in the folder that the stubs were generated into.
    pub command: String,
}

impl FromStr for StubEdit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (stack, command) = text.split_once('=').ok_or("write STACK=COMMAND")?;
        Ok(Self { stack: Stack::from_str(stack, false)?, command: command.to_owned() })
    }
}

impl StubEdit {
    /// The command may read any file, so a build is never reused by a later run.
    pub fn add_to(&self, key: Key) -> Key {
        key.with(&self.command).with(this_run())
    }

    pub fn apply(&self, folder: &Path) -> Result<()> {
        let (stack, before) = (self.stack, digest(folder));
        let output = tool::attempt(Command::new("sh").args(["-c", &self.command]).current_dir(folder))?;
        if output.status.success() {
            if digest(folder) == before {
                progress::notice_once(&format!(
                    "an --edit-stubs command changed nothing in the stubs of a {stack} peer"
                ));
            }
            return Ok(());
        }
        let printed = tool::printed(&output);
        Err(Error::input(format!(
            "the --edit-stubs command for {stack} failed ({}): {printed}",
            output.status
        )))
    }
}

/// A part of a key that no other run has.
pub fn this_run() -> [u8; 16] {
    static THIS_RUN: LazyLock<u128> = LazyLock::new(|| fastrand::u128(..));
    THIS_RUN.to_le_bytes()
}

fn digest(folder: &Path) -> String {
    let files = WalkDir::new(folder).sort_by_file_name().into_iter().flatten();
    files.filter_map(|file| std::fs::read(file.path()).ok()).fold(Key::default(), Key::with).digest()
}
