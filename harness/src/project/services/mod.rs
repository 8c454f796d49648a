//! The project's programs as a device sees them: the instances that each declares, and how init starts it.

mod init_rc;
#[cfg(test)]
mod tests;
mod vintf;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use self::init_rc::InitService;
pub use self::vintf::Declaration;
use super::graph::{AidlLibrary, Installed};
use crate::base::source::{Diagnostic, Source};
use crate::runtime::world::Launch;

/// A program, with what its VINTF fragments and its `.rc` files say of it. It may have neither.
pub struct Service<'a> {
    pub module: &'a Installed,
    pub declared: Vec<Declaration>,
    init: Option<InitService>,
}

/// One for each module of `graph`, and the mistakes in the files that could not be read.
pub fn read(graph: &[Installed]) -> (Vec<Service<'_>>, Vec<Diagnostic>) {
    let (mut services, mut mistakes) = (Vec::new(), Vec::new());
    for module in graph {
        let declared = declarations(graph, module).map_err(|mistake| mistakes.push(mistake));
        let init = init_service(module).map_err(|mistake| mistakes.push(mistake));
        services.push(Service {
            module,
            declared: declared.unwrap_or_default(),
            init: init.unwrap_or_default(),
        });
    }
    (services, mistakes)
}

fn declarations(graph: &[Installed], module: &Installed) -> Result<Vec<Declaration>, Diagnostic> {
    let mut all = Vec::new();
    for file in module.vintf_fragments.as_ref().map_err(Diagnostic::clone)? {
        let mut declared = vintf::declarations(&Source::read(file).map_err(|it| at_module(it, module))?)?;
        // The programs of an APEX share its fragments. Each serves only interfaces whose stubs it has.
        let has_file = |other: &&Installed| other.vintf_fragments.as_ref().is_ok_and(|it| it.contains(file));
        if graph.iter().filter(has_file).count() > 1 && module.target.is_ok() {
            declared.retain(|it| library_with(module, &it.interface).is_some());
        }
        all.extend(declared);
    }
    Ok(all)
}

/// The section that starts this program. Where several do, the first that init starts at boot.
fn init_service(module: &Installed) -> Result<Option<InitService>, Diagnostic> {
    let mut all = Vec::new();
    for file in module.init_rc.as_ref().map_err(Diagnostic::clone)? {
        all.extend(init_rc::services(&Source::read(file).map_err(|it| at_module(it, module))?)?);
    }
    all.retain(|service| Path::new(&service.path).ends_with(&module.file_name));
    Ok(all.into_iter().min_by_key(|service| !service.starts_at_boot))
}

fn at_module(mistake: Diagnostic, module: &Installed) -> Diagnostic {
    if mistake.span.is_some() { mistake } else { mistake.at(&module.span) }
}

/// The AIDL library with `interface`, if `module` is built with its stubs.
pub fn library_with(module: &Installed, interface: &str) -> Option<std::sync::Arc<AidlLibrary>> {
    let file = format!("{}.aidl", interface.replace('.', "/"));
    let libraries = module.target.as_ref().ok()?.aidl_libraries();
    libraries.into_iter().find(|library| library.files.iter().any(|each| each.ends_with(&file)))
}

impl Service<'_> {
    /// The names that it is expected to register.
    pub fn names(&self) -> BTreeSet<String> {
        let on_demand = self.init.iter().flat_map(|init| init.interfaces.clone());
        self.declared.iter().map(Declaration::name).chain(on_demand).collect()
    }

    /// Whether init starts it again after it has ended. It starts a lazy service when that is next asked for.
    pub fn is_restarted(&self) -> bool {
        self.init.as_ref().is_none_or(|init| !init.is_oneshot || !init.interfaces.is_empty())
    }

    /// `launch`, with the arguments and the environment that init would give.
    pub fn as_init_starts(
        &self,
        mut launch: Launch,
        properties: &BTreeMap<String, String>,
    ) -> Result<Launch, Diagnostic> {
        let Some(init) = &self.init else { return Ok(launch) };
        for arg in &init.args {
            let expanded = init_rc::expand(arg, properties).map_err(|name| {
                let message =
                    format!("{} cannot start: the property `{name}` has no value", self.module.name);
                init.span.error(message).help(format!("give it one with --setprop {name}=VALUE"))
            })?;
            launch.args.push(expanded.into());
        }
        launch.env.extend(init.env.iter().map(|(name, value)| (name.into(), value.into())));
        Ok(launch)
    }
}
