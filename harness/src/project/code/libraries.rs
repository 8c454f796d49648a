//! The jars and aars that a project's AIDL is built with.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::Search;
use crate::base::cache::Cache;
use crate::base::error::Result;
use crate::base::files::{has_extension, real, walk};
use crate::platform::maven::libraries::providing;

impl Search {
    /// The libraries that the configuration or the Gradle modules name for the AIDL in `root`, and those in a `libs`
    /// folder beside it. Of those with coordinates, only the ones that have the package of one of `names`.
    pub fn libraries(&self, root: &PathBuf, names: &BTreeSet<String>) -> Result<Vec<PathBuf>> {
        let place = self.builds.place_of(root);
        let modules = || place.iter().flat_map(|place| place.modules());
        let mut paths = self.configured(&self.configs(std::slice::from_ref(root))?);
        paths.extend(modules().flat_map(|module| module.libraries.clone()));
        if !modules().any(|module| module.has_script) {
            let module = root.ancestors().find(|it| place.is_some() && it.ends_with("src")).unwrap_or(root);
            paths.push(module.with_file_name("libs"));
        }
        let files = paths
            .iter()
            .flat_map(|path| walk(path, usize::MAX, |_| false))
            .flatten()
            .map(|it| it.into_path());
        let mut found: Vec<_> = files
            .filter(|it| it.is_file() && (has_extension(it, "jar") || has_extension(it, "aar")))
            .collect();

        let coordinates: Vec<_> = modules().flat_map(|module| module.coordinates.clone()).collect();
        if !coordinates.is_empty() {
            // A library is fetched only if its group is the start of such a name.
            let groups = || coordinates.iter().filter_map(|it| Some(format!("{}.", it.split_once(':')?.0)));
            let needed =
                names.iter().filter(|name| groups().any(|group| name.starts_with(&group))).cloned().collect();
            found.extend(providing(&Cache::locate()?, &coordinates, names, &needed));
        }
        let mut seen = BTreeSet::new();
        found.retain(|file| seen.insert(real(file)));
        Ok(found)
    }
}
