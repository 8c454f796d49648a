//! Builds the targets of a build graph on the host, and installs them in one folder that goes on `PATH`.

mod cc;
mod install;
mod java;
#[cfg(test)]
mod lint;
mod rust;
mod stubs;

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::base::error::{Context, Error, Result};
use crate::base::source::Diagnostic;
use crate::base::{progress, tool};
use crate::platform::Toolchain;
use crate::project::graph::{Installed, Kind, Target};
use crate::runtime::world::Launch;

/// A project's programs, built.
pub struct Programs {
    /// A `PATH` with the programs, `app_process` and `service` before the harness's own `PATH`.
    path: OsString,
}

/// The output of a target.
#[derive(Debug, Clone, Default)]
struct Built {
    /// A program, a Rust library, C++ object files, or a folder of Java classes.
    files: Vec<PathBuf>,
    /// The header folders that it exports.
    include: Vec<PathBuf>,
}

struct Builder<'a> {
    toolchain: &'a Toolchain,
    /// The `-I` folders.
    include: &'a [PathBuf],
    min_sdk: u32,
    /// By name, so that a target that several others depend on is built once.
    built: Mutex<HashMap<String, Arc<OnceLock<Result<Built>>>>>,
}

impl Programs {
    /// A module that cannot be built is named in a note and stops no other. Starting it prints the cause.
    pub fn build(
        toolchain: &Toolchain,
        graph: &[Installed],
        include: &[PathBuf],
        min_sdk: u32,
    ) -> Result<Self> {
        let builder = Builder { toolchain, include, min_sdk, built: Mutex::default() };
        let outcomes = tool::side_by_side(graph, |installed| {
            let target = installed.target.as_ref().map_err(|mistake| Error::from(mistake.clone()));
            match target.and_then(|target| Ok((target, builder.build(target)?))) {
                Err(error) if error.exit_code() != 2 => Err(error),
                outcome => Ok(outcome),
            }
        })?;
        let mut layout = install::Layout::new(toolchain)?;
        for (module, outcome) in graph.iter().zip(outcomes) {
            let add =
                |(target, built): (&Arc<_>, _)| layout.add(module, target, built, builder.inherited(target)?);
            if let Err(error) = outcome.and_then(add) {
                let cause = error.to_string();
                let first_line = cause.lines().next().unwrap_or_default().trim_start_matches("error: ");
                progress::notice(&format!("{} is left out: {first_line}", module.name));
                progress::detail(|| cause.clone());
                layout.add_failure(module, &cause)?;
            }
        }
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let folders = std::iter::once(layout.write()?).chain(std::env::split_paths(&inherited));
        Ok(Self { path: std::env::join_paths(folders).context(|| "put the programs on PATH".into())? })
    }

    /// Starts `words`, of which leading ones of the form `NAME=value` set variables, as in a shell.
    pub fn launch(&self, words: &[OsString]) -> Result<Launch> {
        let assignment = |word: &OsString| {
            let (name, value) = word.to_str()?.split_once('=')?;
            let is_name =
                !name.is_empty() && name.chars().all(|each| each.is_ascii_alphanumeric() || each == '_');
            is_name.then(|| (name.into(), value.into()))
        };
        let mut env: Vec<_> = words.iter().map_while(assignment).collect();
        let (program, args) =
            words[env.len()..].split_first().ok_or_else(|| Error::input("there is no command to run"))?;
        env.insert(0, ("PATH".into(), self.path.clone()));
        // A device's script names a shell that the host lacks.
        if install::is_device_script(Path::new(program)) {
            let args = std::iter::once(program).chain(args).cloned().collect();
            return Ok(Launch { program: install::HOST_SHELL.into(), args, env });
        }
        Ok(Launch { program: program.into(), args: args.to_vec(), env })
    }
}

impl Builder<'_> {
    fn build(&self, target: &Target) -> Result<Built> {
        let build = || {
            tool::side_by_side(&target.dependencies, |dependency| self.build(dependency))?;
            match &target.kind {
                Kind::Cc(settings) => cc::build(self, target, settings),
                Kind::Rust(settings) => rust::build(self, target, settings),
                Kind::Java { .. } => java::build(self, target),
                Kind::Script { .. } => Ok(Built::default()),
            }
        };
        let slot = self
            .built
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(target.name.clone())
            .or_default()
            .clone();
        slot.get_or_init(build).clone()
    }

    /// The output of all of a target's dependencies, direct or not.
    fn inherited(&self, target: &Target) -> Result<Built> {
        let mut all = Built::default();
        for dependency in target.closure() {
            let built = self.build(dependency)?;
            all.files.extend(built.files);
            all.include.extend(built.include);
        }
        Ok(all)
    }
}

/// Runs a compiler on the user's code. A failure is reported as a mistake in the input.
fn compile(target: &Target, command: &mut Command) -> Result<()> {
    let output = tool::attempt(command)?;
    let printed = tool::printed(&output);
    if !output.status.success() {
        let mistake = Diagnostic::new(format!("`{}` does not compile\n{printed}", target.name));
        return Err(mistake.at(&target.span).into());
    }
    if !printed.is_empty() {
        progress::detail(|| printed);
    }
    Ok(())
}

fn absolute<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result<Vec<PathBuf>> {
    paths
        .into_iter()
        .map(|path| std::path::absolute(path).context(|| format!("resolve {}", path.display())))
        .collect()
}
