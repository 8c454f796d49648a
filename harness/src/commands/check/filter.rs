//! `--filter`.

use std::collections::BTreeSet;

use globset::{Glob, GlobMatcher};

use crate::base::error::{Error, Result};

/// Selects results by name. Without a pattern it selects all.
#[derive(Default)]
pub struct Filter {
    glob: Option<GlobMatcher>,
    /// The only interfaces and types whose results are wanted.
    owners: Option<BTreeSet<String>>,
}

impl Filter {
    pub fn new(pattern: Option<&str>) -> Result<Self> {
        let glob =
            pattern.map(Glob::new).transpose().map_err(|cause| Error::input(format!("--filter: {cause}")))?;
        Ok(Self { glob: glob.map(|glob| glob.compile_matcher()), owners: None })
    }

    pub fn within(&self, owners: &BTreeSet<String>) -> Self {
        Self { glob: self.glob.clone(), owners: Some(owners.clone()) }
    }

    pub fn is_set(&self) -> bool {
        self.glob.is_some()
    }

    /// The pattern may cover the whole name or any run of its parts, and may leave out the package.
    pub fn selects(&self, name: &str) -> bool {
        if self.owners.as_ref().is_some_and(|owners| !owners.contains(name.split('/').next().unwrap_or(name)))
        {
            return false;
        }
        let Some(glob) = &self.glob else { return true };
        let slashes = || name.match_indices('/').map(|(at, _)| at);
        let simple_name = name[..slashes().next().unwrap_or(0)].rfind('.');
        let mut starts = std::iter::once(0).chain(simple_name.into_iter().chain(slashes()).map(|at| at + 1));
        let ends = || slashes().chain([name.len()]);
        starts.any(|start| ends().any(|end| end > start && glob.is_match(&name[start..end])))
            || glob.glob().glob() == name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_parts() {
        let selects =
            |pattern| Filter::new(Some(pattern)).unwrap().selects("a.b.IFoo/putEvent/lock/java-to-rust");
        for pattern in ["putEvent", "IFoo/putEvent", "a.b.IFoo", "*put*", "*/lock/*-to-rust", "java-to-rust"]
        {
            assert!(selects(pattern), "{pattern}");
        }
        for pattern in ["put", "Foo", "rust-to-java", "IFoo/lock"] {
            assert!(!selects(pattern), "{pattern}");
        }
    }
}
