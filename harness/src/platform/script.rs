//! Shell scripts that stand for a command, such as a program that has to be started on its own loader.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::base::error::{Context, Result};
use crate::base::text::shell_word;
use crate::base::{assets, tool};

pub const TEMPLATE: &str = "harness/assets/programs/exec.sh.jinja";

/// The program and the arguments of `command`.
pub fn words(command: &Command) -> Vec<String> {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    words.map(|word| word.to_string_lossy().into_owned()).collect()
}

/// Writes a program that runs the shell's `lines`, and then becomes the command `first`, its own arguments, `last`.
pub fn write(file: &Path, lines: &[String], first: &[String], last: &[String]) -> Result<()> {
    let quoted = |words: &[String]| Vec::from_iter(words.iter().map(|word| shell_word(word))).join(" ");
    let context = minijinja::context! { lines, first => quoted(first), last => quoted(last) };
    tool::write(file, assets::render(TEMPLATE, context)?)?;
    fs::set_permissions(file, fs::Permissions::from_mode(0o755))
        .context(|| format!("write {}", file.display()))
}
