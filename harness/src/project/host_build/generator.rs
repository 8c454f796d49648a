//! Runs the command of a generator.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::{Builder, install};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{progress, tool};
use crate::project::graph::{Generator, Target};

/// The folder of its output.
pub fn run(builder: &Builder, target: &Target, generator: &Generator) -> Result<PathBuf> {
    let mut key = Key::default().with(&generator.command).with(format!("{:?}", generator.outputs));
    for input in &target.sources {
        key = key.with(tool::read(input)?);
    }
    builder.toolchain.cache.entry(Area::Builds, "generated", &key, |folder| {
        let _step = progress::step(format!("Running {}", target.name));
        let outputs: Vec<_> = generator.outputs.iter().map(|output| folder.join(output)).collect();
        for parent in outputs.iter().filter_map(|output| output.parent()) {
            fs::create_dir_all(parent).context(|| format!("create {}", parent.display()))?;
        }
        let mut shell = Command::new(install::HOST_SHELL);
        let output = tool::attempt(shell.arg("-c").arg(&generator.command).current_dir(folder))?;
        let fail = |what: String| Err(Error::from(target.span.error(format!("`{}` {what}", target.name))));
        if !output.status.success() {
            return fail(format!("failed ({})\n{}", output.status, tool::printed(&output)));
        }
        match generator.outputs.iter().find(|output| !folder.join(output).is_file()) {
            Some(absent) => fail(format!("did not write {}", absent.display())),
            None => Ok(()),
        }
    })
}
