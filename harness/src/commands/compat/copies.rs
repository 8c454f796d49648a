//! Holds the project's copy of a vendor's AIDL to the stubs in the vendor's library.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::with_library;
use crate::base::error::Result;
use crate::base::files::real;
use crate::base::progress;
use crate::commands::check::{Check, Setting, accept};
use crate::project::binaries::Binary;
use crate::project::{self, Unit};
use crate::report::Report;
use crate::report::changes::{Change, Severity};
use crate::rules::{Evidence, Finding, Location, Rule};

pub fn check_copies(check: &Check, report: &mut Report) -> Result<()> {
    for unit in check.units.iter().filter(|unit| !unit.interfaces.is_empty()) {
        let decls = unit.interfaces.iter().filter_map(|name| unit.model.decl(name).interface());
        let descriptors: Vec<_> = decls.map(|interface| interface.descriptor.as_str()).collect();
        let stack = check.options.setting.java_stack(&check.config).or(check.stacks(unit).first().copied());
        let setting = Setting {
            stacks: stack.map(|it| vec![it]),
            edit_stubs: Vec::new(),
            ..check.options.setting.clone()
        };
        for library in project::libraries_near(unit)? {
            let binary = match Binary::read_if_it_mentions(&shown(&library), &descriptors) {
                Ok(Some(binary)) => binary,
                Ok(None) => continue,
                Err(error) => {
                    let cause = error.into_diagnostics().swap_remove(0).message;
                    progress::notice_once(&format!("the AIDL is not compared with a library: {cause}"));
                    continue;
                }
            };
            let Some(found) = with_library(&setting, &check.config, unit, &binary)? else { continue };
            let file = &binary.name;
            progress::notice_once(&format!("{file} has stubs of this AIDL, so the two are compared"));
            for reason in BTreeSet::from_iter(found.not_checked.iter().map(|it| &it.reason)) {
                progress::notice_once(reason);
            }
            report.passed_over.extend(found.left_out.iter().cloned());
            for gap in &found.left_out {
                progress::notice_once(&format!("passing over {}: {}", gap.name, gap.reason));
            }
            for change in found.changes.iter().filter(|change| change.severity != Severity::Source) {
                let name = format!("{}/{}/old-to-new", change.element, accept::COMPAT_CASE);
                let names = [change.element.clone(), name];
                let is_accepted = change.accepted.is_some()
                    || accept::reason(&check.config, &names, &[Rule::StaleAidlCopy]).is_some();
                let fails = change.severity == Severity::Break || change.undecided && check.options.complete;
                let list = if fails && !is_accepted { &mut report.findings } else { &mut report.notes };
                list.push(finding(unit, file, change));
            }
        }
    }
    Ok(())
}

/// It is located in the copy, since that is what the user can change.
fn finding(unit: &Unit, library: &str, change: &Change) -> Finding {
    let owners = unit
        .model
        .decls
        .values()
        .filter(|decl| format!("{}.", change.element).starts_with(&format!("{}.", decl.name)));
    let owner =
        owners.max_by_key(|decl| decl.name.len()).unwrap_or_else(|| unit.model.decl(&unit.interfaces[0]));
    let called = change.proof.as_ref().map(|proof| &*proof.result.method);
    let named = change.element[owner.name.len().min(change.element.len())..].split('.').nth(1);
    let method = [named, called].into_iter().flatten().find_map(|name| owner.interface()?.method(name));
    let location = Location::from(method.map_or(&owner.span, |method| &method.span));
    let evidence = Evidence::StaleCopy {
        name: owner.name.clone(),
        library: library.to_owned(),
        change: change.message.clone(),
    };
    Finding { location: Some(location.into()), ..Finding::new(Rule::StaleAidlCopy, evidence) }
}

fn shown(library: &Path) -> PathBuf {
    library.strip_prefix(real(Path::new("."))).unwrap_or(library).to_owned()
}
