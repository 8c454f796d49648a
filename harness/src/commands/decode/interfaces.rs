//! The AIDL that `decode` has to go by.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::base::error::Result;
use crate::base::progress;
use crate::base::source::{Diagnostic, did_you_mean};
use crate::base::text::some_of;
use crate::idl::model::{Decl, Model};
use crate::platform::release::Release;
use crate::platform::{Toolchain, maven};
use crate::project::binaries::FrameworkJar;
use crate::project::config::{self, Config};
use crate::project::{self, Unit, blueprint};

/// `decode` is run from any folder, so no more than this many entries are searched for AIDL that nobody named.
const SEARCH_BUDGET: usize = 20_000;

#[derive(Default)]
pub struct Interfaces {
    units: Vec<Unit>,
    /// Those of the framework that were asked for, each in a model of its own.
    framework: Vec<(Model, String)>,
}

impl Interfaces {
    pub fn at(path: &Path, include: &[PathBuf]) -> Result<Self> {
        Ok(Self { units: project::load(&[path.to_owned()], include)?.noted(), ..Self::default() })
    }

    /// Those of the project in the current folder, if there is one. The bytes can still be read if it has mistakes.
    pub fn here(include: &[PathBuf]) -> Self {
        let here = Path::new(".");
        let is_project =
            [config::FILE_NAME, blueprint::FILE_NAME].iter().any(|name| Path::new(name).exists());
        if !is_project && !project::has_aidl_within(here, SEARCH_BUDGET) {
            return Self::default();
        }
        let load = |config: Config| project::load(&config.paths(), &[include, &config.include()].concat());
        Config::load(here)
            .and_then(load)
            .map(|loaded| Self { units: loaded.noted(), ..Self::default() })
            .unwrap_or_else(|_| {
                progress::notice(
                    "the AIDL in this folder cannot be loaded, and is not used; give `.` as PATH to see why",
                );
                Self::default()
            })
    }

    /// Adds the framework's interfaces of these names, unless the user's AIDL has them. Returns a note for each.
    pub fn add_from_framework<'a>(
        &mut self,
        release: &'static Release,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Result<Vec<String>> {
        let may_be_there = |name: &&str| match name.contains('.') {
            true => name.starts_with("android.") || name.starts_with("com.android."),
            false => self.units.is_empty(),
        };
        let names: BTreeSet<_> =
            names.into_iter().filter(may_be_there).filter(|name| self.exactly(name).is_none()).collect();
        if names.is_empty() {
            return Ok(Vec::new());
        }
        let jar = Toolchain::open_with(&[maven::PREREQUISITE])?.maven_artifact(&release.framework_jar)?;
        let (mut jar, mut found, mut notes) = (FrameworkJar::open(&jar)?, BTreeMap::new(), Vec::new());
        for name in names {
            found.extend(jar.interfaces_named(name)?);
        }
        for (name, model) in found {
            notes.push(format!("{name} is taken from the classes of Android {}. Vendors' builds can have other codes and arguments; --api chooses another release", release.version));
            self.framework.push((model, name));
        }
        Ok(notes)
    }

    /// As [`Self::add_from_framework`], for descriptors that were found in parcels. Those can be read without it.
    pub fn try_framework<'a>(
        &mut self,
        release: &'static Release,
        descriptors: impl IntoIterator<Item = &'a str>,
    ) -> Vec<String> {
        let qualified = descriptors.into_iter().filter(|descriptor| descriptor.contains('.'));
        self.add_from_framework(release, qualified).unwrap_or_else(|error| {
            progress::notice(&format!("the framework's own interfaces cannot be looked up:\n{error}"));
            Vec::new()
        })
    }

    pub fn is_from_framework(&self, name: &str) -> bool {
        self.framework.iter().any(|(_, own)| own == name)
    }

    pub fn models(&self) -> Vec<&Model> {
        self.units
            .iter()
            .map(|unit| &unit.model)
            .chain(self.framework.iter().map(|(model, _)| model))
            .collect()
    }

    /// Each interface once. A unit's own version of one goes before a version that another unit imports.
    pub fn all(&self) -> Vec<(&Model, &Decl)> {
        let units = self.units.iter();
        let mut all: Vec<_> =
            units.flat_map(|unit| unit.model.interfaces().map(move |(decl, _)| (unit, decl))).collect();
        all.sort_by_key(|(unit, decl)| (&decl.name, !unit.interfaces.contains(&decl.name)));
        all.dedup_by_key(|(_, decl)| &decl.name);
        let framework = self.framework.iter().map(|(model, name)| (model, model.decl(name)));
        all.into_iter().map(|(unit, decl)| (&unit.model, decl)).chain(framework).collect()
    }

    /// By qualified name or descriptor.
    pub fn exactly(&self, name: &str) -> Option<(&Model, &Decl)> {
        let has_name =
            |decl: &Decl| decl.name == name || decl.interface().is_some_and(|it| it.descriptor == name);
        self.all().into_iter().find(|(_, decl)| has_name(decl))
    }

    /// As [`Self::exactly`], or else by the end of its name.
    pub fn named(&self, name: &str) -> Result<(&Model, &Decl)> {
        let all = self.all();
        let ending: Vec<_> =
            all.iter().filter(|(_, decl)| decl.name.ends_with(&format!(".{name}"))).collect();
        let mistake = match (self.exactly(name), &ending[..]) {
            (Some(found), _) | (None, &[&found]) => return Ok(found),
            (None, []) => {
                let names = all.iter().flat_map(|(_, decl)| [decl.name.as_str(), decl.simple_name()]);
                let listed = match some_of(all.iter().map(|(_, decl)| &decl.name), 8) {
                    _ if self.units.is_empty() => {
                        "give its AIDL as PATH, or leave --interface out".to_owned()
                    }
                    none if none.is_empty() => "this AIDL declares no interface".to_owned(),
                    listed => format!("this AIDL has {listed}"),
                };
                Diagnostic::new(format!("there is no interface named {name:?}"))
                    .help(did_you_mean(name, names).unwrap_or(listed))
            }
            (None, several) => Diagnostic::new(format!("several interfaces are named {name:?}"))
                .help(format!("use one of {}", some_of(several.iter().map(|(_, decl)| &decl.name), 8))),
        };
        Err(mistake.into())
    }
}
