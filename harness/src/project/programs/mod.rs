//! Builds the modules of an Android.bp on the host, and lays them out as a device has them.

mod cc;
mod install;
mod java;
#[cfg(test)]
mod lint;
mod plan;
mod rust;
mod stubs;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use self::plan::{Language, Planner, Target};
use crate::base::error::{Context, Error, Result};
use crate::base::source::Diagnostic;
use crate::base::{progress, tool};
use crate::platform::Toolchain;
use crate::project::blueprint::{Module, Tree};
use crate::runtime::world::Launch;

/// A project's programs, built.
pub struct Programs {
    /// They, `app_process` and `service`, before the harness's own `PATH`.
    path: OsString,
}

/// What a module gives to those that depend on it.
#[derive(Debug, Clone, Default)]
struct Built {
    /// A program or a Rust library alone, C++ objects, or a folder of Java classes.
    files: Vec<PathBuf>,
    /// The header folders that it exports.
    include: Vec<PathBuf>,
}

struct Builder<'a> {
    toolchain: &'a Toolchain,
    /// The `-I` folders.
    include: &'a [PathBuf],
    min_sdk: u32,
}

impl Programs {
    /// A module that cannot be built is named in a note and stops no other. Starting it prints the cause.
    pub fn build(toolchain: &Toolchain, tree: &Tree, include: &[PathBuf], min_sdk: u32) -> Result<Self> {
        let mut planner = Planner::new(tree);
        let installed = tree.own().iter().filter(|module| is_installed(tree, module));
        let planned: Vec<_> = installed.map(|module| (module, planner.module(module))).collect();
        let builder = Builder { toolchain, include, min_sdk };
        let outcomes = tool::side_by_side(planned, |(module, target)| {
            let with_output = |target: Arc<Target>| Ok((builder.build(&target)?, target));
            match target.map_err(Error::from).and_then(with_output) {
                Err(error) if error.exit_code() != 2 => Err(error),
                outcome => Ok((module, outcome)),
            }
        })?;
        let mut layout = install::Layout::new(toolchain)?;
        for (module, outcome) in outcomes {
            if let Err(error) = outcome
                .and_then(|(built, target)| layout.add(tree, &target, &built, &builder.inherited(&target)?))
            {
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

/// Programs, and jars, which `app_process` can start whatever their module's type.
fn is_installed(tree: &Tree, module: &Module) -> bool {
    let is_disabled = || {
        tree.settle(module).is_ok_and(|module| matches!(module.properties.flag("enabled"), Ok(Some(false))))
    };
    matches!(Language::of(&module.kind), Some((_, true) | (Language::Java, _))) && !is_disabled()
}

impl Builder<'_> {
    fn build(&self, target: &Target) -> Result<Built> {
        let build = || {
            tool::side_by_side(&target.dependencies, |dependency| self.build(dependency))?;
            match target.language {
                Language::Cc => cc::build(self, target),
                Language::Rust => rust::build(self, target),
                Language::Java => java::build(self, target),
                Language::Shell => Ok(Built::default()),
            }
        };
        target.built.get_or_init(build).clone()
    }

    /// What all of a target's dependencies give, direct or not.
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

/// Runs a compiler on the user's code, whose fault a failure is.
fn compile(target: &Target, command: &mut Command) -> Result<()> {
    let output = tool::attempt(command)?;
    let printed = tool::printed(&output);
    if !output.status.success() {
        let mistake = Diagnostic::new(format!("`{}` does not compile\n{printed}", target.name));
        return Err(mistake.at(&target.module.properties.span).into());
    }
    if !printed.is_empty() {
        progress::detail(|| printed);
    }
    Ok(())
}

fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).context(|| format!("resolve {}", path.display()))
}

/// The strings of a list property.
fn strings(module: &Module, property: &str) -> Result<Vec<String>> {
    Ok(module.properties.texts(property)?.into_iter().map(|each| each.text).collect())
}

/// The name of a module's output: its `stem`, or else its own.
fn stem(module: &Module) -> Result<String> {
    Ok(module.properties.text("stem")?.map_or_else(|| module.name.clone(), |stem| stem.text))
}
