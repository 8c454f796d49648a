//! Builds the targets of a build graph on the host, and installs them in one folder that goes on `PATH`.

pub mod apps;
mod cc;
mod generator;
mod install;
mod java;
mod lacking;
#[cfg(test)]
mod lint;
mod rust;
mod sanitizer;
mod stubs;
mod sysprop;

use std::collections::{BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tempfile::TempDir;

use self::install::Started;
use self::lacking::Uncompiled;
pub use self::sanitizer::Sanitizer;
use crate::base::error::{Context, Error, Result};
use crate::base::{progress, tool};
use crate::platform::Toolchain;
use crate::platform::cpu::Cpu;
use crate::project::graph::{Installed, Kind, Target};
use crate::runtime::world::Launch;

/// How every target is built.
#[derive(Clone, Copy)]
pub struct Variant {
    pub min_sdk: u32,
    /// For the host's CPU only.
    pub sanitizer: Option<Sanitizer>,
    /// For C and C++ programs. All others are built for the host's.
    pub cpu: Cpu,
}

/// A project's programs, built.
pub struct Programs {
    /// A `PATH` with the programs, `app_process` and `service` before the harness's own `PATH`.
    path: OsString,
    sanitizer: Option<Sanitizer>,
    /// The folder for the sanitizer's reports, if they are not to go to standard error.
    sanitizer_logs: Option<TempDir>,
    /// By the name of each module, how to start it, or why it could not be built.
    modules: HashMap<String, Result<Launch>>,
}

/// The output of a target.
#[derive(Debug, Clone, Default)]
struct Built {
    /// A program, a Rust library, C++ object files, or a folder of Java classes.
    files: Vec<PathBuf>,
    /// The sources of a C++ library that have no object file. A program that needs none of their symbols still links.
    uncompiled: Vec<Uncompiled>,
}

struct Builder<'a> {
    toolchain: &'a Toolchain,
    /// The `-I` folders.
    include: &'a [PathBuf],
    variant: Variant,
    /// The crates that set-up builds for the Rust targets.
    crates: BTreeSet<&'static str>,
    built: PerTarget<Built>,
    generated: PerTarget<Option<PathBuf>>,
}

/// A result for each variant of each target, so that one that several others depend on is built once.
#[derive(Default)]
struct PerTarget<T>(Mutex<HashMap<(String, bool), Slot<T>>>);

type Slot<T> = Arc<OnceLock<Result<T>>>;

/// `graph` without the compiled tests that neither `command` nor a script of the project mentions. They are slow to
/// build, and few commands run them.
pub fn for_command(mut graph: Vec<Installed>, command: &str) -> Vec<Installed> {
    let script = |module: &Installed| match &module.target.as_ref().ok()?.kind {
        Kind::Script { file, .. } => Some(std::fs::read_to_string(file).unwrap_or_default()),
        _ => None,
    };
    let texts: Vec<_> = graph.iter().filter_map(script).chain([command.to_owned()]).collect();
    let is_mentioned = |module: &Installed| texts.iter().any(|text| text.contains(&module.file_name));
    graph.retain(|module| module.test.is_none() || script(module).is_some() || is_mentioned(module));
    graph
}

impl Programs {
    /// A module that cannot be built is named in a note and stops no other. Starting it prints the cause.
    pub fn build(
        toolchain: &Toolchain,
        graph: &[Installed],
        include: &[PathBuf],
        variant: Variant,
    ) -> Result<Self> {
        let programs = Self::build_only(toolchain, &Vec::from_iter(graph), include, variant)?;
        for module in graph {
            if let Err(error) = programs.launch_module(&module.name) {
                let cause = error.to_string();
                let first_line = cause.lines().next().unwrap_or_default().trim_start_matches("error: ");
                progress::notice(&format!("{} is left out: {first_line}", module.name));
                progress::detail(|| cause.clone());
            }
        }
        Ok(programs)
    }

    /// Builds these modules of one graph, and reports no failure. [`Self::launch_module`] gives each one's outcome.
    pub fn build_only(
        toolchain: &Toolchain,
        modules: &[&Installed],
        include: &[PathBuf],
        variant: Variant,
    ) -> Result<Self> {
        let builder = Builder::new(toolchain, modules, include, variant);
        let cross_toolchain = toolchain.targeting(toolchain.release, variant.cpu);
        let cross = Builder::new(&cross_toolchain, modules, include, Variant { sanitizer: None, ..variant });
        let is_cross = |target: &Target| variant.cpu != Cpu::HOST && matches!(target.kind, Kind::Cc(_));
        let builder_of = |target: &Target| if is_cross(target) { &cross } else { &builder };
        if variant.sanitizer.is_some() && variant.cpu != Cpu::HOST {
            progress::notice_once(&format!("the programs for {} are built without --sanitize", variant.cpu));
        }
        let outcomes = tool::side_by_side(modules, |installed| {
            let target = installed.target.as_ref().map_err(|mistake| Error::from(mistake.clone()));
            match target.and_then(|target| Ok((target, builder_of(target).build(target)?))) {
                Err(error) if error.exit_code() != 2 => Err(error),
                outcome => Ok(outcome),
            }
        })?;
        let (mut layout, mut files) = (install::Layout::new(toolchain)?, Vec::new());
        for (module, outcome) in modules.iter().zip(outcomes) {
            let file = outcome.and_then(|(target, built)| {
                let without = lacking::missing_names(target);
                if !without.is_empty() {
                    progress::notice_once(&format!("{} is built without {without}", module.name));
                }
                layout.add(builder_of(target), module, target, built)
            });
            if let Err(error) = &file {
                layout.add_failure(module, &error.to_string())?;
            }
            files.push((module.name.clone(), file));
        }
        let bin = layout.write()?;
        let launch = |Started { launcher, path }| Launch::by(launcher, bin.join(path));
        let modules = files.into_iter().map(|(name, file)| (name, file.map(launch))).collect();
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let folders = std::iter::once(bin).chain(std::env::split_paths(&inherited));
        Ok(Self {
            path: std::env::join_paths(folders).context(|| "put the programs on PATH".into())?,
            sanitizer: variant.sanitizer,
            sanitizer_logs: None,
            modules,
        })
    }

    /// Has a sanitizer write its reports to files. The program that it ends may be one that nobody waits for.
    pub fn with_sanitizer_logs(self) -> Result<Self> {
        let folder = self.sanitizer.map(|_| tempfile::tempdir()).transpose();
        Ok(Self {
            sanitizer_logs: folder.context(|| "make a folder for the sanitizer's reports".into())?,
            ..self
        })
    }

    /// Removes the reports that have been written, and gives each with the name of its program.
    pub fn take_sanitizer_logs(&self) -> Vec<(String, String)> {
        self.sanitizer_logs.as_ref().map(|folder| sanitizer::take_logs(folder.path())).unwrap_or_default()
    }

    fn environment(&self) -> Vec<(OsString, OsString)> {
        let of_sanitizer = self
            .sanitizer
            .iter()
            .flat_map(|it| it.environment(self.sanitizer_logs.as_ref().map(TempDir::path)));
        [("PATH".into(), self.path.clone())].into_iter().chain(of_sanitizer).collect()
    }

    /// Starts a module with no arguments. The error says why it could not be built.
    pub fn launch_module(&self, name: &str) -> Result<Launch> {
        let launch = self.modules.get(name).ok_or_else(|| Error::input(format!("`{name}` was not built")))?;
        Ok(Launch { env: self.environment(), ..launch.clone()? })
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
        env.splice(0..0, self.environment());
        // A device's script names a shell that the host lacks.
        if install::is_device_script(Path::new(program)) {
            let args = std::iter::once(program).chain(args).cloned().collect();
            return Ok(Launch { program: install::HOST_SHELL.into(), args, env });
        }
        Ok(Launch { program: program.into(), args: args.to_vec(), env })
    }
}

impl Built {
    fn of(file: PathBuf) -> Self {
        Self { files: vec![file], ..Self::default() }
    }
}

impl<T: Clone> PerTarget<T> {
    fn get(&self, target: &Target, make: impl FnOnce() -> Result<T>) -> Result<T> {
        let key = (target.name.clone(), target.is_vendor);
        let slot = Arc::clone(self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default());
        slot.get_or_init(make).clone()
    }
}

impl<'a> Builder<'a> {
    fn new(
        toolchain: &'a Toolchain,
        modules: &[&Installed],
        include: &'a [PathBuf],
        variant: Variant,
    ) -> Self {
        let crates = rust::supplied_crates(modules.iter().filter_map(|module| module.target.as_deref().ok()));
        Self {
            toolchain,
            include,
            variant,
            crates,
            built: PerTarget::default(),
            generated: PerTarget::default(),
        }
    }

    fn build(&self, target: &Target) -> Result<Built> {
        self.built.get(target, || match &target.kind {
            Kind::Cc(settings) => cc::build(self, target, settings),
            Kind::Rust(settings) => rust::build(self, target, settings),
            Kind::Java { .. } => java::build(self, target),
            Kind::Script { .. } | Kind::Generator(_) | Kind::Properties => Ok(Built::default()),
        })
    }

    /// The folder of a generator's output, or of another target's generated sources if it has any.
    fn generated(&self, target: &Target) -> Result<Option<PathBuf>> {
        self.generated.get(target, || match &target.kind {
            Kind::Generator(rule) => generator::run(self, target, rule).map(Some),
            Kind::Properties => sysprop::generate(self, target).map(Some),
            _ => stubs::generate(self, target),
        })
    }

    /// The output of all of a target's dependencies, direct or not.
    fn inherited(&self, target: &Target) -> Result<Vec<PathBuf>> {
        Ok(tool::side_by_side(target.closure(), |dependency| Ok(self.build(dependency)?.files))?.concat())
    }
}

/// Runs a compiler on the user's code. A failure is reported as a mistake in the input.
fn compile(target: &Target, command: &mut Command) -> Result<()> {
    let output = tool::attempt(command)?;
    let printed = tool::printed(&output);
    if !output.status.success() {
        return Err(lacking::refused(target, &printed));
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
