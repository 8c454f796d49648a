//! Decides which test modules run, and with which of the project's services.

use std::path::PathBuf;

use crate::base::error::{Mistakes, Result};
use crate::base::source::{Diagnostic, suggest};
use crate::project::changes::Changes;
use crate::project::graph::{Kind, Test};
use crate::project::services::{Service, library_with};
use crate::report::coverage::Scope;

/// One test module in one kind of world.
pub struct Planned<'a> {
    pub test: &'a Service<'a>,
    pub framework: Test,
    /// The services to start first.
    pub services: Vec<&'a Service<'a>>,
    /// All that is on this world's device: the test, those services, and the programs that a script runs itself.
    pub installed: Vec<&'a Service<'a>>,
    /// Two services that declare one instance cannot be on one device, so the module runs once with each. This names
    /// the ones that set this world apart.
    pub alternative: Option<String>,
}

impl Planned<'_> {
    /// A script finds all the project's programs on its `PATH`, however it comes by their names.
    pub fn needs(&self, program: &Service) -> bool {
        holds(&self.installed, program) || (is_script(self.test) && program.module.test.is_none())
    }
}

/// `names` are the modules that the user asked for, or none for all. `started` are the services that they chose.
pub fn plan<'a>(
    all: &'a [Service<'a>],
    names: &[String],
    started: &[&'a Service<'a>],
) -> Result<Vec<Planned<'a>>> {
    let tests: Vec<_> = all.iter().filter_map(|it| Some((it, it.module.test?))).collect();
    if tests.is_empty() {
        let mistake =
            Diagnostic::new("there is nothing to test: no cc_test, rust_test or sh_test module is here");
        return Err(mistake
            .help("run this in a folder that has the Android.bp of the tests in it or below it")
            .into());
    }
    let known = || tests.iter().map(|(test, _)| test.module.name.as_str());
    let unknown = names.iter().filter(|name| known().all(|known| known != *name)).map(|name| {
        let help = suggest(name, known()).unwrap_or_default();
        Diagnostic::new(format!("there is no test module called `{name}`")).help(help)
    });
    unknown.collect::<Vec<_>>().or(())?;
    let chosen = tests.iter().filter(|(test, _)| names.is_empty() || names.contains(&test.module.name));
    Ok(chosen.flat_map(|(test, framework)| worlds(all, test, *framework, started)).collect())
}

/// Leaves out the modules that `changes` cannot affect, either by themselves or by a program in their world.
pub fn narrow_to_changes(plans: &mut Vec<Planned>, all: &[Service], changes: &Changes) -> Scope {
    let mut scope = Scope::new(changes, changes.project_wide());
    if scope.affects_all.is_none() {
        let is_used = |program: &&Service| plans.iter().any(|plan| plan.needs(program));
        let affected =
            Vec::from_iter(all.iter().filter(is_used).filter(|it| changes.affect_program(it.module)));
        // A script may read any file.
        let is_affected = |plan: &Planned| {
            affected.iter().any(|program| plan.needs(program))
                || (is_script(plan.test) && changes.affect_any_command())
        };
        let name = |plan: Planned| {
            let services = plan.alternative.map(|services| format!(" with {services}"));
            format!("{}{}", plan.test.module.name, services.unwrap_or_default())
        };
        scope.left_out.extend(plans.extract_if(.., |plan| !is_affected(plan)).map(name));
    }
    Scope { kept: plans.len(), ..scope }
}

/// The folder of each module that the programs of `plans` are built from. Libraries may lie outside the project.
pub fn folders_read(plans: &[Planned]) -> Vec<PathBuf> {
    let programs =
        plans.iter().flat_map(|plan| &plan.installed).filter_map(|it| it.module.target.as_ref().ok());
    programs.flat_map(|it| it.with_closure()).map(|it| it.span.source.path.with_file_name(".")).collect()
}

fn worlds<'a>(
    all: &'a [Service<'a>],
    test: &'a Service<'a>,
    framework: Test,
    started: &[&'a Service<'a>],
) -> Vec<Planned<'a>> {
    let own = with_programs_it_runs(all, test);
    let fixed = [&own, started].concat();
    // A service may itself be the client of another.
    let (mut users, mut wanted) = (fixed.clone(), Vec::new());
    while let Some(user) = users.pop() {
        for service in all.iter().filter(|it| it.module.test.is_none() && uses(user, it)) {
            if !holds(&wanted, service) && !fixed.iter().any(|it| are_alternatives(it, service)) {
                wanted.push(service);
                users.push(service);
            }
        }
    }
    let mut sets: Vec<Vec<&Service>> = Vec::new();
    while sets.is_empty() || wanted.iter().any(|service| !sets.iter().any(|set| holds(set, service))) {
        let (tried, untried): (Vec<_>, Vec<_>) =
            wanted.iter().partition(|it| sets.iter().any(|set| holds(set, it)));
        let mut set: Vec<&Service> = Vec::new();
        for service in untried.into_iter().chain(tried) {
            if !set.iter().any(|it| are_alternatives(it, service)) {
                set.push(service);
            }
        }
        sets.push(set);
    }
    let planned = |set: &Vec<&'a Service<'a>>| {
        let distinct = set.iter().filter(|service| !sets.iter().all(|set| holds(set, service)));
        let distinct: Vec<_> = distinct.map(|service| service.module.name.as_str()).collect();
        let services = [started, set].concat();
        let alternative = (sets.len() > 1).then(|| distinct.join(", "));
        Planned { test, framework, installed: [&services[..], &own].concat(), services, alternative }
    };
    sets.iter().map(planned).collect()
}

fn is_script(program: &Service) -> bool {
    program.module.target.as_ref().is_ok_and(|target| matches!(target.kind, Kind::Script { .. }))
}

fn holds(services: &[&Service], service: &Service) -> bool {
    services.iter().any(|it| it.module.name == service.module.name)
}

/// Whether they register the same name. That is also true of a service and itself.
fn are_alternatives(one: &Service, other: &Service) -> bool {
    !one.names().is_disjoint(&other.names())
}

/// Whether `user` has the stubs of an interface that `service` declares, or spells its name out.
fn uses(user: &Service, service: &Service) -> bool {
    let names = service.names();
    let mut interfaces = names.iter().map(|name| name.split('/').next().unwrap_or(name));
    !names.is_empty() && {
        let text = source_text(user);
        interfaces
            .any(|interface| library_with(user.module, interface).is_some() || mentions(&text, interface))
    }
}

/// `test`, and if it is a script, the project's programs and jars that it or its scripts mention.
fn with_programs_it_runs<'a>(all: &'a [Service<'a>], test: &'a Service<'a>) -> Vec<&'a Service<'a>> {
    let (mut found, mut next) = (vec![test], 0);
    while let Some(program) = found.get(next) {
        next += 1;
        if !program
            .module
            .target
            .as_ref()
            .is_ok_and(|it| matches!(it.kind, Kind::Script { .. } | Kind::Java { .. }))
        {
            continue;
        }
        let text = source_text(program);
        // A script that puts a name together, as in `server_$language`, may run any program whose name begins so.
        let words = text.split(|it: char| !is_in_name(it) && it != '$');
        let beginnings: Vec<_> =
            words.filter_map(|word| Some(word.split_once('$')?.0)).filter(|it| it.len() > 2).collect();
        for other in all {
            let name = &other.module.file_name;
            let is_run = mentions(&text, name) || beginnings.iter().any(|start| name.starts_with(start));
            if is_run && !holds(&found, other) {
                found.push(other);
            }
        }
    }
    found
}

/// The text of a program's own sources, and of its scripts without their comments.
fn source_text(program: &Service) -> String {
    let Ok(target) = &program.module.target else { return String::new() };
    let read = |file| std::fs::read_to_string(file).unwrap_or_default();
    let scripts = match &target.kind {
        Kind::Script { file, .. } => {
            [file].into_iter().chain(target.data.iter().map(|(_, file)| file)).collect()
        }
        Kind::Java { wrapper, .. } => Vec::from_iter(wrapper),
        _ => Vec::new(),
    };
    let scripts = Vec::from_iter(scripts.into_iter().map(read)).join("\n");
    let commands = scripts.lines().filter(|line| !line.trim_start().starts_with('#')).map(str::to_owned);
    Vec::from_iter(target.sources.iter().map(read).chain(commands)).join("\n")
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "_-.".contains(character)
}

/// Whether `name` is in `text` as a whole word, or as the name of a jar.
fn mentions(text: &str, name: &str) -> bool {
    text.split(|it| !is_in_name(it)).any(|word| word.strip_suffix(".jar").unwrap_or(word) == name)
}
