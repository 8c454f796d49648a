//! Reads what AddressSanitizer and UndefinedBehaviorSanitizer print before they end a program.

use std::path::Path;
use std::process::Command;

use crate::base::cache::Cache;
use crate::base::tool;
use crate::rules::{Evidence, Finding, Frame, Location, Rule, SanitizerReport};

const ADDRESS_ERROR: &str = "ERROR: AddressSanitizer: ";
const UNDEFINED_BEHAVIOUR: &str = ": runtime error: ";

/// The finding for the report that a sanitizer has written to a file.
pub fn finding(program: String, log: &str) -> Option<Finding> {
    let report = report_in(log)?;
    let location = report.location.clone().map(Box::new);
    Some(Finding { location, ..Finding::new(Rule::SanitizerError, Evidence::Sanitized { program, report }) })
}

/// The last report in a program's output.
pub fn report_in(output: &str) -> Option<SanitizerReport> {
    let lines: Vec<_> = output.lines().collect();
    let start =
        lines.iter().rposition(|line| line.contains(ADDRESS_ERROR) || line.contains(UNDEFINED_BEHAVIOUR))?;
    let error = match lines[start].split_once(ADDRESS_ERROR) {
        // The rest of the line is addresses, which differ from run to run.
        Some((_, error)) => error.split([':', '(']).next()?.split(" on ").next()?.trim(),
        None => lines[start].split_once(UNDEFINED_BEHAVIOUR)?.1,
    };
    let (mut stacks, mut title) = (Vec::<(String, Vec<Frame>)>::new(), "");
    for line in
        lines[start + 1..].iter().map(|line| line.trim()).take_while(|line| !line.starts_with("SUMMARY: "))
    {
        if line.starts_with("#0 ") {
            // Such as "freed by thread T1 here:".
            stacks.push((
                title
                    .split(" by thread")
                    .next()
                    .filter(|_| title.contains(" by thread"))
                    .unwrap_or("")
                    .to_owned(),
                Vec::new(),
            ));
        }
        match (line.starts_with('#'), stacks.last_mut()) {
            (true, Some((_, frames))) => frames.extend(frame(line)),
            _ => title = line,
        }
    }
    let location = stacks.first().and_then(|(_, frames)| frames.first()).map(|frame| frame.location.clone());
    stacks = stacks
        .into_iter()
        .enumerate()
        .filter(|(index, (title, _))| *index == 0 || !title.is_empty())
        .map(|(_, stack)| stack)
        .collect();
    let before =
        lines[..start].iter().filter(|line| !line.starts_with("====") && !line.contains("DEADLYSIGNAL"));
    Some(SanitizerReport {
        error: error.to_owned(),
        stacks,
        location,
        output_before: Vec::from_iter(before.copied()).join("\n"),
    })
}

/// `#1 0x5581 in Lamp::blink(int) /src/Lamp.cpp:12:5`, if that is in one of the user's files.
fn frame(line: &str) -> Option<Frame> {
    let rest = line.split_once(" in ")?.1;
    let (function, place) = match rest.rsplit_once(" (/") {
        Some((function, address)) if rest.ends_with(')') => (function, look_up(address)?),
        _ => rest.split_once(" /").map(|(function, place)| (function, place.to_owned()))?,
    };
    let mut parts = place.split(':');
    let (file, line) =
        (Path::new("/").join(parts.next()?), parts.next()?.split_whitespace().next()?.parse().ok()?);
    let is_ours = Cache::locate().is_ok_and(|cache| file.starts_with(cache.root()));
    if is_ours || file.starts_with("/usr") || !file.is_file() {
        return None;
    }
    let here = std::env::current_dir().unwrap_or_default();
    let file = file.strip_prefix(here).unwrap_or(&file).display().to_string();
    let function = function.replace("(anonymous namespace)::", "").split('(').next()?.to_owned();
    Some(Frame { function, location: Location { file, line } })
}

/// The file and line of `path/program+0x1552)`. g++'s runtime cannot read the lines of some programs that it has built,
/// and clang's needs llvm-symbolizer. addr2line comes with the linker.
fn look_up(address: &str) -> Option<String> {
    let (program, offset) = address.split(')').next()?.rsplit_once('+')?;
    let program =
        Some(Path::new("/").join(program)).filter(|path| !path.to_string_lossy().contains(".so"))?;
    let output = tool::attempt(Command::new("addr2line").arg("-e").arg(program).arg(offset)).ok()?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_keeps_the_frames_in_the_user_s_files() {
        let own = concat!(env!("CARGO_MANIFEST_DIR"), "/build.rs");
        let output = format!(
            "starting\n=====\n==7==ERROR: AddressSanitizer: heap-use-after-free on address 0x60 at pc 0x55\n\
             READ of size 4 at 0x60 thread T1\n    #0 0x55 in std::vector<int>::size() const /usr/include/c++/12/vector:9\n\
             #1 0x56 in (anonymous namespace)::Lamp::blink(int) {own}:12:5\n    #2 0x7f in run (/lib/libc.so.6+0x1)\n\n\
             freed by thread T1 here:\n    #0 0x57 in Lamp::close() {own}:20\n\n\
             Thread T1 created by T0 here:\n    #0 0x58 in main {own}:30\n\nSUMMARY: AddressSanitizer"
        );
        let report = report_in(&output).unwrap();
        let frame = |function: &str, line| Frame {
            function: function.into(),
            location: Location { file: "build.rs".into(), line },
        };
        assert_eq!((&*report.error, &*report.output_before), ("heap-use-after-free", "starting"));
        assert_eq!(
            report.stacks,
            [
                (String::new(), vec![frame("Lamp::blink", 12)]),
                ("freed".to_owned(), vec![frame("Lamp::close", 20)])
            ]
        );
        assert_eq!(report.location, Some(frame("", 12).location));
        assert_eq!(report_in("Segmentation fault"), None);
    }
}
