//! The choice of tests by name, in the syntax of `--gtest_filter`.

use globset::Glob;

use crate::base::text::literal_glob;

/// Patterns with `*` and `?` that are joined by `:`, and after a `-` the patterns to leave out.
#[derive(Clone)]
pub struct Filter(pub Option<String>);

impl Filter {
    /// For the tests that are not gtest's, which filters its own. The `::` of a Rust path counts as a `.`.
    pub fn selects(&self, name: &str) -> bool {
        let Some(filter) = &self.0 else { return true };
        let (filter, name) = (filter.replace("::", "."), name.replace("::", "."));
        let matches = |pattern: &str| {
            let glob = literal_glob(pattern).replace(r"\*", "*").replace(r"\?", "?");
            Glob::new(&glob).is_ok_and(|glob| glob.compile_matcher().is_match(&name))
        };
        let (wanted, unwanted) = filter.split_once('-').unwrap_or((&filter, ""));
        // A module's name may have a `-` in it.
        filter == name
            || ((wanted.is_empty() || wanted.split(':').any(matches)) && !unwanted.split(':').any(matches))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_select_and_leave_out() {
        let names = ["tests::spins", "tests::stops", "fan-smoke"];
        let selected = |filter: &str| names.map(|name| Filter(Some(filter.into())).selects(name));
        assert_eq!(selected("tests::s*-*stop?"), [true, false, false]);
        assert_eq!(selected("-tests.spins"), [false, true, true]);
        assert_eq!(selected("*.stops:fan*"), [false, true, true]);
        assert_eq!(selected("fan-smoke"), [false, false, true]);
    }
}
