//! Annotations for GitHub Actions, in the workflow commands of `command.ts` in actions/toolkit.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::entries::{self, Entry, TestStatus};
use super::{AnyReport, terminal};
use crate::base::source::Diagnostic;
use crate::base::text::inert;
use crate::rules::Location;

pub fn is_running_us() -> bool {
    std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| !value.is_empty() && value != "false")
}

/// The terminal's report, then one annotation for each rule that a line breaks.
pub fn write(out: &mut dyn Write, report: &AnyReport) -> io::Result<()> {
    // The report quotes peers and cases, and the runner would obey a command among their words.
    let token = format!("{:032x}", fastrand::u128(..));
    writeln!(out, "::stop-commands::{token}")?;
    terminal::write_any(out, report)?;
    writeln!(out, "::{token}::")?;

    let entries = Vec::from_iter(entries::of(report).filter(|entry| entry.outcome <= TestStatus::Warned));
    let mut causes = BTreeMap::<_, Vec<&Entry>>::new();
    for entry in &entries {
        let place = entry.location.as_ref().map(|it| (&it.file, it.line)).ok_or(&entry.name);
        causes.entry((entry.outcome, place, &entry.group, &entry.rule)).or_default().push(entry);
    }
    causes.values().try_for_each(|alike| annotation(out, alike))
}

/// One annotation for each mistake in the input that has a line.
pub fn write_mistakes(out: &mut dyn Write, mistakes: &[Diagnostic]) -> io::Result<()> {
    for Diagnostic { message, span, help } in mistakes {
        let Some(span) = span else { continue };
        let help = help.as_ref().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
        writeln!(
            out,
            "::error {}title=aidl-interop::{}",
            place(&span.into()),
            data(&format!("{message}{help}"))
        )?;
    }
    Ok(())
}

fn place(Location { file, line }: &Location) -> String {
    format!("file={},line={line},", property(&in_workspace(file)))
}

fn annotation(out: &mut dyn Write, alike: &[&Entry]) -> io::Result<()> {
    let Entry { group, name, outcome, rule, text, location } = alike[0];
    let level = if *outcome == TestStatus::Failed { "error" } else { "warning" };
    let place = location.as_ref().map(place).unwrap_or_default();
    let title = property(&format!("{rule} in {group}"));
    let more =
        if alike.len() > 1 { format!("\n{name} and {} more alike", alike.len() - 1) } else { String::new() };
    writeln!(out, "::{level} {place}title={title}::{}", data(&format!("{text}{more}")))
}

/// GitHub finds a file by its path from the repository's root, wherever the step runs.
fn in_workspace(file: &str) -> String {
    let root = std::env::var_os("GITHUB_WORKSPACE").map_or_else(|| ".".into(), PathBuf::from);
    let inside = || {
        Some(Path::new(file).canonicalize().ok()?.strip_prefix(root.canonicalize().ok()?).ok()?.to_owned())
    };
    inside().map_or_else(|| file.trim_start_matches("./").to_owned(), |path| path.display().to_string())
}

fn data(text: &str) -> String {
    inert(text).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
