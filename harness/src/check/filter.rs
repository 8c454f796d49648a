//! `--filter`.

use globset::{Glob, GlobMatcher};

use crate::error::{Error, Result};

/// Selects results by name. Without a pattern it selects all.
#[derive(Default)]
pub struct Filter(Option<GlobMatcher>);

impl Filter {
    pub fn new(pattern: Option<&str>) -> Result<Self> {
        let glob =
            pattern.map(Glob::new).transpose().map_err(|cause| Error::input(format!("--filter: {cause}")))?;
        Ok(Self(glob.map(|glob| glob.compile_matcher())))
    }

    pub fn is_set(&self) -> bool {
        self.0.is_some()
    }

    /// The pattern may cover the whole name or any run of its parts, and may leave out the package.
    pub fn selects(&self, name: &str) -> bool {
        let Some(glob) = &self.0 else { return true };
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
