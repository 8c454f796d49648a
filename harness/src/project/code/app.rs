//! The code that some classes of a Gradle app need, such as its Services.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::java::Classes;
use super::{Candidates, Search};
use crate::base::error::Result;
use crate::idl::model::Code;
use crate::platform::jar::classes_in;

/// The code of each of `classes` that the app has, by that class. `root` is a root of the app's sources, and `stubs`
/// the folder of its generated AIDL stubs, which are searched like any other sources.
pub fn find(root: &Path, stubs: Option<PathBuf>, classes: &BTreeSet<String>) -> Result<Vec<(String, Code)>> {
    let search = Search::default();
    let configured = search.configured(&search.configs(&[root.to_owned()])?);
    let first: Vec<_> = stubs.into_iter().chain(configured).collect();
    let candidates = Candidates::gather(&first, Vec::from_iter(search.builds.place_of(root)), &[], None, &[]);
    let found = Classes::new(&candidates, &search.scans, BTreeSet::new()).whole();
    let code_of = |name: &String| {
        let outermost = name.split('$').next()?;
        let (package, class) = outermost.rsplit_once('.').unwrap_or(("", outermost));
        let is_in_library =
            |code: &Code| code.jvm.libraries.iter().any(|it| classes_in(it).contains(outermost));
        let code =
            found.find(package, class).filter(|code| !code.sources.is_empty() || is_in_library(code))?;
        Some((name.clone(), code))
    };
    Ok(classes.iter().filter_map(code_of).collect())
}
