//! `compat` on real peers. Each distinct AIDL costs a compile per stack, so a test puts all of its edits, each in a
//! package of its own, into one old and one new version.

mod binaries;
mod random;
mod table;

use std::path::Path;

use super::Options;
use crate::base::tool;
use crate::commands::check::Setting;
use crate::report::changes::{Age, Both, Change, ChangeReport, Severity};
use crate::stacks::Stack;

/// One AOSP stack that refuses what it cannot read, and the one that makes the best of it.
const STACKS: [Stack; 2] = [Stack::Rust, Stack::Java];

/// Writes `files`, a declaration to a line, as the package `package`, where each imports all the others.
fn write_package(root: &Path, package: &str, files: &str) {
    let name_of = |line: &str| {
        let before_body = line.split(" {").next().unwrap();
        before_body.rsplit(' ').next().unwrap().to_owned()
    };
    for line in files.lines() {
        let others = files.lines().filter(|other| *other != line);
        let imports: String = others.map(|other| format!("import {package}.{};\n", name_of(other))).collect();
        let path = root.join(package).join(name_of(line)).with_extension("aidl");
        tool::write(&path, format!("package {package};\n{imports}{line}\n")).unwrap();
    }
}

fn compare(packages: &[(String, Both<String>)]) -> ChangeReport {
    let folder = tempfile::tempdir().unwrap();
    let roots = Both::from_fn(|age| folder.path().join(age.to_string()));
    for ((package, files), age) in packages.iter().flat_map(|each| Age::BOTH.map(|age| (each, age))) {
        write_package(&roots[age], package, &files[age]);
    }
    let setting = Setting { stacks: Some(STACKS.to_vec()), ..Setting::default() };
    let report = super::run(&Options { old: roots.old, new: roots.new, setting }).unwrap();
    assert_eq!(report.not_checked, []);
    for change in report.changes.iter().filter(|change| change.severity == Severity::Break) {
        let proof = change.proof.as_ref().unwrap_or_else(|| panic!("{} has no proof", change.element));
        assert!(proof.result.request.is_some() && !proof.result.evidence.is_empty(), "{proof:?}");
        assert_ne!(proof.client_version, proof.server_version);
    }
    report
}

/// The changes in `package`, each with "severity rule element".
fn found_in<'a>(report: &'a ChangeReport, package: &str) -> Vec<(String, &'a Change)> {
    let summary = |change: &'a Change| {
        let element = change.element.strip_prefix(package)?.strip_prefix('.')?;
        Some((
            format!("{} {} {element}", format!("{:?}", change.severity).to_lowercase(), change.rule),
            change,
        ))
    };
    report.changes.iter().filter_map(summary).collect()
}
