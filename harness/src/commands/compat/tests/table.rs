//! Every kind of edit, with its severity, its element and its proof.

use serde::Deserialize;

use super::{compare, found_in, write_package};
use crate::base::tool;
use crate::commands::compat::checkapi;
use crate::platform::Toolchain;
use crate::project;
use crate::report::changes::{Age, Both};

#[derive(Deserialize)]
struct Table {
    edit: Vec<Edit>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Edit {
    title: String,
    old: String,
    replace: [String; 2],
    finds: Option<String>,
    proof: Option<String>,
}

impl Edit {
    fn versions(&self) -> Both<String> {
        let [from, to] = &self.replace;
        assert!(self.old.contains(from), "{}: nothing to replace", self.title);
        Both { old: self.old.clone(), new: self.old.replace(from, to) }
    }
}

fn edits() -> Vec<Edit> {
    toml::from_str::<Table>(&std::fs::read_to_string("harness/tests/fixtures/edits.toml").unwrap())
        .unwrap()
        .edit
}

#[test]
fn each_edit_gets_its_one_finding_and_its_proof() {
    let edits = edits();
    let packages: Vec<_> =
        edits.iter().enumerate().map(|(row, edit)| (format!("row{row}"), edit.versions())).collect();
    let report = compare(&packages);
    let mut wrong = Vec::new();
    for (edit, (package, _)) in edits.iter().zip(&packages) {
        let found = found_in(&report, package);
        let proof = found.first().and_then(|(_, change)| change.proof.as_ref());
        let proof = proof.map(|proof| {
            format!(
                "{}: {}",
                proof.result.method,
                crate::report::wording::edits::effect(&proof.result.findings[0])
            )
        });
        let is_proved = match (&proof, &edit.proof) {
            (Some(proof), Some(start)) => proof.starts_with(start),
            (proof, wanted) => proof == wanted,
        };
        let found: Vec<_> = found.into_iter().map(|(summary, _)| summary).collect();
        if found != edit.finds.as_slice() || !is_proved {
            wrong.push(format!("{}: found {found:?}, proved by {proof:?}", edit.title));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!(report.changes.len(), edits.iter().filter(|edit| edit.finds.is_some()).count());
}

#[test]
#[ignore = "slow tier"]
fn the_manual_has_each_verdict_beside_that_of_checkapi() {
    let toolchain = Toolchain::open().unwrap();
    let rows = tool::side_by_side(edits(), |edit| {
        let (folder, versions) = (tempfile::tempdir().unwrap(), edit.versions());
        let units = Both::from_fn(|age: Age| {
            let root = folder.path().join(age.to_string());
            write_package(&root, "p", &versions[age]);
            project::load(&[root], &[]).unwrap().units.remove(0)
        });
        let theirs = format!("{:?}", checkapi::verdict(&toolchain, units.each_ref())?.0).to_lowercase();
        let ours = edit.finds.as_ref().and_then(|finds| finds.split(' ').next()).unwrap_or("none");
        Ok(format!("| {} | {ours} | {theirs} |\n", edit.title))
    });
    let table = rows.unwrap().concat();
    let page = std::fs::read_to_string("docs/regressions.md").unwrap();
    assert!(page.contains(&table), "the table in docs/regressions.md should be:\n{table}");
}
