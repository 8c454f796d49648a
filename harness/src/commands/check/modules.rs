//! What modules of Android.bp add to a check, or narrow it to: `module` in `[[program]]`, and `--module`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;

use super::Options;
use crate::base::error::{Mistakes, Result};
use crate::base::source::{Diagnostic, suggest};
use crate::platform::cpu::Cpu;
use crate::project::blueprint::Tree;
use crate::project::config::{Config, Program, Role, ServerModule};
use crate::project::graph::{AidlLibrary, Installed};
use crate::project::{self, Loaded, services};

type Libraries = Vec<Arc<AidlLibrary>>;

/// The units to check. The programs of `config` become those that the run has.
pub fn load(
    options: &Options,
    paths: &[PathBuf],
    include: &[PathBuf],
    config: &mut Config,
) -> Result<Loaded> {
    let here = Path::new(".");
    if options.modules.is_empty() && (config.server_modules.is_empty() || !options.paths.is_empty()) {
        return project::load(paths, include);
    }
    let graph = if options.paths.is_empty() { Tree::of_folder(here, include)?.graph() } else { Vec::new() };
    let mut loaded = match options.modules.is_empty() {
        // A service's folder often has no AIDL.
        true if paths.is_empty() && !project::has_aidl(here) => Loaded::default(),
        true => project::load(paths, include)?,
        false => pick(&options.modules, &graph, paths, include, config)?,
    };
    let mut served = if options.paths.is_empty() { add_servers(&graph, config)? } else { Vec::new() };
    served.retain(|library| loaded.units.iter().all(|unit| unit.name != library.name));
    let further = project::load_libraries(served, include)?;
    loaded.units.extend(further.units);
    loaded.left_out.extend(further.left_out);
    Ok(loaded)
}

/// Loads the modules that `--module` names, and for a program the AIDL that it is built with.
fn pick(
    names: &[String],
    graph: &[Installed],
    paths: &[PathBuf],
    include: &[PathBuf],
    config: &mut Config,
) -> Result<Loaded> {
    let here = [PathBuf::from(".")];
    let read = |path: &PathBuf| {
        if path.is_dir() { Tree::of_folder(path, include) } else { Tree::of_file(path, include) }
    };
    let places = if paths.is_empty() { &here[..] } else { paths }.iter();
    let trees = places
        .filter(|path| path.extension().is_none_or(|it| it != "aidl"))
        .map(read)
        .collect::<Result<Vec<_>>>()?;
    let programs = Vec::from_iter(graph.iter().filter(|module| names.contains(&module.name)));
    let targets = programs.iter().filter_map(|module| module.target.as_ref().ok());
    let mut linked: Libraries = targets.flat_map(|target| target.aidl_libraries()).collect();
    let (mut libraries, mut left_out) = (Libraries::new(), Vec::new());
    for tree in &trees {
        let is_wanted =
            |name: &str| names.iter().any(|it| it == name) || linked.iter().any(|it| it.name == name);
        let (found, lacking) = tree.aidl_libraries_where(&is_wanted)?;
        libraries.extend(found);
        left_out.extend(lacking);
    }
    linked.retain(|library| libraries.iter().all(|own| own.name != library.name));
    libraries.extend(linked);

    let known = || trees.iter().flat_map(Tree::own).map(|module| module.name.as_str());
    let mut mistakes = Vec::new();
    for name in names {
        match programs.iter().find(|module| module.name == *name).map(|module| &module.target) {
            Some(Err(mistake)) => mistakes.push(mistake.clone()),
            Some(Ok(target)) if !target.aidl_libraries().is_empty() => {}
            _ if libraries.iter().any(|it| it.name == *name)
                || left_out.iter().any(|it| it.name == *name) => {}
            _ if known().any(|known| known == name) => {
                mistakes.push(Diagnostic::new(format!("--module: `{name}` has no AIDL")))
            }
            _ => mistakes.push(Diagnostic {
                help: suggest(name, known()),
                ..Diagnostic::new(format!("--module: no Android.bp here has a module `{name}`"))
            }),
        }
    }
    mistakes.or(())?;
    let mut loaded = project::load_libraries(libraries, include)?;
    loaded.left_out.extend(left_out);

    // An interface that is named brings all of its programs, and a program only itself.
    let named = loaded.units.iter().filter(|unit| names.contains(&unit.name));
    let interfaces = BTreeSet::from_iter(named.flat_map(|unit| &unit.interfaces));
    config.programs.retain(|program| {
        let starts = |module: &&Installed| {
            program.command.get_ref().split_whitespace().any(|word| word == module.file_name)
        };
        let is_loaded = loaded.units.iter().any(|unit| unit.interfaces.contains(program.interface.get_ref()));
        interfaces.contains(program.interface.get_ref()) || (is_loaded && programs.iter().any(starts))
    });
    let (all, _) = services::read(graph);
    let declared = |name: &String| {
        all.iter().filter(|it| it.module.name == *name).flat_map(|it| it.declared.clone()).collect::<Vec<_>>()
    };
    config.server_modules.retain(|entry| {
        let name = entry.module.get_ref();
        names.contains(name) || declared(name).iter().any(|it| interfaces.contains(&it.interface))
    });
    for module in programs.iter().filter(|module| !declared(&module.name).is_empty()) {
        let is_listed = config.server_modules.iter().any(|entry| *entry.module.get_ref() == module.name)
            || config.programs.iter().any(|program| *program.name.get_ref() == module.name);
        let module = Spanned::new(0..0, module.name.clone());
        let entry =
            ServerModule { module, name: None, service: None, interface: None, prints: Default::default() };
        config.server_modules.extend((!is_listed).then_some(entry));
    }
    Ok(loaded)
}

/// Adds a program for each instance that the entries with `module` declare. Returns the AIDL of their interfaces.
fn add_servers(graph: &[Installed], config: &mut Config) -> Result<Libraries> {
    let (all, unreadable) = services::read(graph);
    let (mut libraries, mut mistakes) = (Libraries::new(), Vec::new());
    for entry in std::mem::take(&mut config.server_modules) {
        let (name, span) = (entry.module.get_ref(), config.span(&entry.module));
        let Some(service) = all.iter().find(|service| service.module.name == *name) else {
            let help = suggest(name, all.iter().map(|service| service.module.name.as_str()));
            mistakes.push(Diagnostic {
                help,
                ..span.error(format!("Android.bp has no program called `{name}`"))
            });
            continue;
        };
        if let Err(mistake) = &service.module.target {
            mistakes.push(mistake.clone());
            continue;
        }
        let allows =
            |key: &Option<Spanned<String>>, value: &str| key.as_ref().is_none_or(|it| it.get_ref() == value);
        let declared = service.declared.iter();
        let declared = Vec::from_iter(
            declared
                .filter(|it| allows(&entry.service, &it.name()) && allows(&entry.interface, &it.interface)),
        );
        if declared.is_empty() {
            let names = Vec::from_iter(service.declared.iter().map(|it| it.name())).join(", ");
            mistakes.extend(unreadable.iter().filter(|_| names.is_empty()).cloned());
            mistakes.push(match names.is_empty() {
                true => span
                    .error(format!("`{name}` has no VINTF fragment that declares an AIDL instance"))
                    .help("give `name`, `role`, `command`, `service` and `interface` in place of `module`"),
                false => span
                    .error(format!("`{name}` declares no such instance"))
                    .help(format!("it declares {names}")),
            });
        }
        for instance in &declared {
            let Some(library) = services::library_with(service.module, &instance.interface) else {
                let mistake =
                    format!("`{name}` declares {}, and is not built with its stubs", instance.interface);
                mistakes.push(
                    instance
                        .span
                        .error(mistake)
                        .help("name the instances to check with `service`, or find the stubs with -I"),
                );
                continue;
            };
            libraries.push(library);
            let written = |text: String| Spanned::new(entry.module.span(), text);
            let mut column = entry.name.clone().unwrap_or_else(|| entry.module.clone());
            if declared.iter().filter(|other| other.interface == instance.interface).count() > 1 {
                *column.get_mut() += &format!("@{}", instance.instance.replace('/', "."));
            }
            config.programs.push(Program {
                name: column,
                role: Role::Server,
                command: written(service.module.file_name.clone()),
                service: written(instance.name()),
                interface: written(instance.interface.clone()),
                service_class: None,
                calls: Vec::new(),
                prints: entry.prints.clone(),
                module: Some(entry.module.clone()),
                cpu: Cpu::HOST,
            });
        }
    }
    mistakes.extend(config.taken_names());
    mistakes.or(libraries)
}
