//! Holds the project's copy of a vendor's AIDL to the stubs in the vendor's library.

use std::collections::BTreeSet;
use std::path::Path;

use super::with_library;
use crate::base::error::Result;
use crate::base::files::shown;
use crate::base::progress;
use crate::commands::check::{Check, Setting, accept};
use crate::idl::model::Decl;
use crate::judge::{CallResult, EVERY_CASE};
use crate::project::binaries::Binary;
use crate::project::{self, Unit};
use crate::report::Report;
use crate::report::changes::{Change, Severity};
use crate::rules::{Evidence, Finding, Location, Party, Rule};

pub fn check_copies(check: &Check, report: &mut Report) -> Result<()> {
    for unit in check.units.iter().filter(|unit| !unit.interfaces.is_empty()) {
        for library in project::libraries_near(unit)? {
            compare(check, unit, &shown(&library), report)?;
        }
    }
    Ok(())
}

fn compare(check: &Check, unit: &Unit, library: &str, report: &mut Report) -> Result<()> {
    let decls = unit.interfaces.iter().filter_map(|name| unit.model.decl(name).interface());
    let descriptors: Vec<_> = decls.map(|interface| interface.descriptor.as_str()).collect();
    let binary = match Binary::read_if_it_mentions(Path::new(library), &descriptors) {
        Ok(Some(binary)) => binary,
        Ok(None) => return Ok(()),
        Err(error) => {
            let cause = error.into_diagnostics().swap_remove(0).message;
            report.results.extend(not_compared(unit, library, None, &cause));
            return Ok(());
        }
    };
    let stack = check.options.setting.java_stack(&check.config).or(check.stacks(unit).first().copied());
    let setting =
        Setting { stacks: stack.map(|it| vec![it]), edit_stubs: Vec::new(), ..check.options.setting.clone() };
    let Some(found) = with_library(&setting, &check.config, unit, &binary)? else {
        // No stub was found, but one may be among these.
        for class in &binary.unreadable {
            report.results.extend(not_compared(unit, library, Some(class), "its code cannot be read"));
        }
        return Ok(());
    };
    progress::notice_once(&format!("{library} has stubs of this AIDL, so the two are compared"));
    for reason in BTreeSet::from_iter(found.not_checked.iter().map(|it| &it.reason)) {
        progress::notice_once(reason);
    }
    for gap in &found.left_out {
        report.results.extend(not_compared(unit, library, Some(&gap.name), &gap.reason));
    }
    for change in found.changes.iter().filter(|change| change.severity != Severity::Source) {
        let name = format!("{}/{}/old-to-new", change.element, accept::COMPAT_CASE);
        let names = [change.element.clone(), name];
        let is_accepted = change.accepted.is_some()
            || accept::reason(&check.config, &names, &[Rule::StaleAidlCopy]).is_some();
        let fails = change.severity == Severity::Break || change.undecided && check.is_complete();
        let list = if fails && !is_accepted { &mut report.findings } else { &mut report.notes };
        list.push(finding(unit, library, change));
    }
    Ok(())
}

/// A result for each interface that may differ unseen, since `element` of `library`, or all of it, cannot be read.
fn not_compared(unit: &Unit, library: &str, element: Option<&str>, reason: &str) -> Vec<CallResult> {
    let file = Path::new(library).file_name().unwrap_or_default().to_string_lossy();
    let ends = ["aidl", &file].map(|name| Party::Program(name.into()));
    let evidence =
        Evidence::NotCompared { element: element.unwrap_or(library).into(), reason: reason.into() };
    let result = |interface: &str, member: Option<&str>| {
        CallResult::new(&ends, interface, member.unwrap_or(EVERY_CASE), "library")
            .unsupported(Finding::new(Rule::LibraryNotCompared, evidence.clone()))
    };
    match element.and_then(|element| owner_of(unit, element)) {
        Some((owner, member)) => vec![result(&owner.name, member)],
        None => unit.interfaces.iter().map(|name| result(name, None)).collect(),
    }
}

/// The innermost declaration that `element` is or lies in, and the name of its member.
fn owner_of<'a>(unit: &'a Unit, element: &'a str) -> Option<(&'a Decl, Option<&'a str>)> {
    let with_rest = |decl: &'a Decl| Some((decl, element.strip_prefix(&decl.name)?));
    let owners = unit.model.decls.values().filter_map(with_rest);
    let owners = owners.filter(|(_, rest)| rest.is_empty() || rest.starts_with('.'));
    owners.min_by_key(|(_, rest)| rest.len()).map(|(decl, rest)| (decl, rest.split('.').nth(1)))
}

/// It is located in the copy, since that is what the user can change.
fn finding(unit: &Unit, library: &str, change: &Change) -> Finding {
    let (owner, named) =
        owner_of(unit, &change.element).unwrap_or((unit.model.decl(&unit.interfaces[0]), None));
    let called = change.proof.as_ref().map(|proof| &*proof.result.method);
    let method = [named, called].into_iter().flatten().find_map(|name| owner.interface()?.method(name));
    let location = Location::from(method.map_or(&owner.span, |method| &method.span));
    let evidence = Evidence::StaleCopy {
        name: owner.name.clone(),
        library: library.to_owned(),
        change: change.message.clone(),
    };
    Finding { location: Some(location.into()), ..Finding::new(Rule::StaleAidlCopy, evidence) }
}
