//! `--edit-stubs`: changes a stack's generated code before it is compiled. It is how faults are planted in real peers.

use std::path::Path;
use std::process::Command;
use std::str::FromStr;

use clap::ValueEnum;

use super::Stack;
use crate::error::{Error, Result};
use crate::tool;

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
    pub fn apply(&self, folder: &Path) -> Result<()> {
        let output = tool::attempt(Command::new("sh").args(["-c", &self.command]).current_dir(folder))?;
        if output.status.success() {
            return Ok(());
        }
        let (stack, printed) = (self.stack, tool::printed(&output));
        Err(Error::input(format!(
            "the --edit-stubs command for {stack} failed ({}): {printed}",
            output.status
        )))
    }
}
