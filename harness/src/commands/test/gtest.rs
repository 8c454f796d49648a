//! Reads what googletest's default printer writes (`PrettyUnitTestResultPrinter` in `gtest.cc`).

use crate::report::test_results::TestStatus;
use crate::rules::Location;

pub const FILTER_FLAG: &str = "--gtest_filter=";

/// The full names in the output of `--gtest_list_tests`.
pub fn listed(output: &str) -> Vec<String> {
    let (mut suite, mut names) = (None, Vec::new());
    for line in output.lines() {
        // A parameter's value follows as a comment.
        let line = line.split("  # ").next().unwrap_or_default().trim_end();
        let is_word = |text: &&str| !text.is_empty() && !text.contains(char::is_whitespace);
        match line.strip_prefix("  ") {
            // The name of a test that gtest adds for a suite without instances can have a C++ type in it.
            Some(test) => {
                names.extend(suite.filter(|_| !test.starts_with(' ')).map(|it| format!("{it}{test}")))
            }
            None => suite = Some(line).filter(is_word).filter(|line| line.ends_with('.')),
        }
    }
    names
}

/// gtest lists these, and runs them only when asked to (`kDisableTestFilter`).
pub fn is_disabled(name: &str) -> bool {
    name.split(['/', '.']).any(|part| part.starts_with("DISABLED_"))
}

/// The test that `line` starts. Another program's unfinished line may come before the mark.
pub fn started(line: &str) -> Option<&str> {
    Some(line.split_once("[ RUN      ] ")?.1.trim_end())
}

/// How `test` has ended, if `line` says so, and the text before the mark.
pub fn ended<'a>(line: &'a str, test: &str) -> Option<(TestStatus, &'a str)> {
    let marks = [
        ("[       OK ] ", TestStatus::Pass),
        ("[  FAILED  ] ", TestStatus::Fail),
        ("[  SKIPPED ] ", TestStatus::Skip),
    ];
    marks.into_iter().find_map(|(mark, status)| {
        let (before, after) = line.split_once(mark)?;
        let rest = after.strip_prefix(test)?;
        (rest.is_empty() || rest.starts_with([' ', ','])).then_some((status, before))
    })
}

/// Whether `line` begins the report of a failed assertion, and that assertion's place if gtest knows it.
pub fn failure(line: &str) -> Option<Option<Location>> {
    let place = line.strip_suffix(": Failure")?.rsplit_once(':');
    Some(place.and_then(|(file, line)| Some(Location { file: file.to_owned(), line: line.parse().ok()? })))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_has_only_the_tests_whatever_else_is_printed() {
        let output = "Running main() from gmock_main.cc\n  not a test\nFan.\n  Spins\n\
                      All/Each.  # TypeParam = int\n  Stops/0_rear  # GetParam() = \"rear\"\n";
        assert_eq!(listed(output), ["Fan.Spins", "All/Each.Stops/0_rear"]);
    }

    #[test]
    fn only_the_running_test_can_end() {
        let line = "no newline[  FAILED  ] Fan.Spins, where GetParam() = 1 (0 ms)";
        assert_eq!(ended(line, "Fan.Spins"), Some((TestStatus::Fail, "no newline")));
        assert_eq!(ended(line, "Fan.Spin"), None);
    }
}
