//! The top of a check's report: a line for each module, or for one interface and under `--verbose`, its grid.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::{BAD, CAUTION, FAINT, GOOD, STRONG, grid};
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert, some_of};
use crate::judge::EVERY_CASE;
use crate::report::results::Group;
use crate::report::{InterfaceReport, Report, Summary, leaves_a_gap};

/// If more interfaces than this have failed, they share one grid.
const MOST_GRIDS: usize = 2;

/// Results go by their interface's name, so all versions of an interface share theirs.
type Results<'a> = BTreeMap<&'a str, Vec<&'a Group>>;

/// Whether there is room for each interface's grid and for each known difference.
pub fn is_in_detail(report: &Report) -> bool {
    report.interfaces.iter().all(|it| it.name == report.interfaces[0].name)
        || progress::shows(Verbosity::Verbose)
}

pub fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut results = Results::new();
    for group in report.results.groups() {
        results.entry(&group.first.interface).or_default().push(group);
    }
    let of = |name: &str| results.get(name).map_or(&[][..], Vec::as_slice);
    if is_in_detail(report) {
        return grouped(report, |it| &it.name)
            .iter()
            .try_for_each(|it| interface(out, report, it, of(&it[0].name)));
    }
    let modules = grouped(report, |it| if it.module.is_empty() { &it.name } else { &it.module });
    modules.iter().try_for_each(|interfaces| module(out, report, interfaces, &results))?;

    let mut failed = grouped(report, |it| &it.name);
    failed.retain(|versions| of(&versions[0].name).iter().any(|group| group.first.fails(report.strict)));
    if failed.len() > MOST_GRIDS {
        writeln!(out, "\n{STRONG}The {} interfaces that failed, together{STRONG:#}", failed.len())?;
        let together = failed.iter().flat_map(|versions| of(&versions[0].name)).copied();
        return grid::write(out, &Vec::from_iter(together), report.strict);
    }
    writeln!(out)?;
    failed.iter().try_for_each(|versions| interface(out, report, versions, of(&versions[0].name)))
}

/// The interfaces that have one `key`, in the order in which the first of each was checked.
fn grouped(report: &Report, key: fn(&InterfaceReport) -> &String) -> Vec<Vec<&InterfaceReport>> {
    let (mut places, mut groups) = (BTreeMap::new(), Vec::<Vec<_>>::new());
    for interface in &report.interfaces {
        let place = *places.entry(key(interface)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(interface);
    }
    groups
}

/// How many of the methods of `interfaces` were checked, and how many there are. A filtered run does not know.
fn methods_checked(interfaces: &[&InterfaceReport]) -> Option<(usize, usize)> {
    interfaces.iter().try_fold((0, 0), |(checked, total), interface| {
        let methods = interface.reached.as_ref()?.methods;
        Some((checked + methods.reached, total + methods.total))
    })
}

fn mark(report: &Report, interfaces: &[&InterfaceReport], results: &[&Group]) -> String {
    let tally: Summary = results.iter().copied().collect();
    let (style, mark) = match methods_checked(interfaces) {
        _ if results.iter().any(|group| group.first.fails(report.strict)) => (BAD, '✗'),
        Some((0, 1..)) => (FAINT, '-'),
        Some((checked, total)) if checked < total => (CAUTION, '~'),
        _ if tally.checked() == 0 && tally.unsupported > 0 => (FAINT, '-'),
        _ if results.iter().any(|group| leaves_a_gap(&group.first)) => (CAUTION, '~'),
        _ => (GOOD, '✓'),
    };
    format!("{style}{mark}{style:#}")
}

/// "✓ android.hardware.light  ILights: 2 methods".
fn module(
    out: &mut dyn Write,
    report: &Report,
    interfaces: &[&InterfaceReport],
    all: &Results,
) -> io::Result<()> {
    let names = BTreeSet::from_iter(interfaces.iter().map(|it| it.name.as_str()));
    let results = Vec::from_iter(names.iter().filter_map(|name| all.get(name)).flatten().copied());
    let what = match names.len() {
        ..=3 => some_of(names.iter().filter_map(|name| name.rsplit('.').next()), 3),
        count => counted(count, "interface"),
    };
    let methods = |results: &mut dyn Iterator<Item = &&Group>| {
        BTreeSet::from_iter(results.map(|it| (&it.first.interface, &it.first.method))).len()
    };
    let checked = match methods_checked(interfaces) {
        Some((checked, total)) if checked < total => {
            format!("{checked} of {} checked", counted(total, "method"))
        }
        Some((_, total)) => counted(total, "method"),
        None => counted(methods(&mut results.iter()), "method"),
    };
    let failing = match methods(&mut results.iter().filter(|it| it.first.fails(report.strict))) {
        0 => String::new(),
        count => format!(", {count} failing"),
    };
    let name = if interfaces[0].module.is_empty() { &interfaces[0].name } else { &interfaces[0].module };
    let (mark, name, what) = (mark(report, interfaces, &results), inert(name), inert(&what));
    writeln!(out, "{mark} {STRONG}{name}{STRONG:#}  {FAINT}{what}: {checked}{failing}{FAINT:#}")
}

fn interface(
    out: &mut dyn Write,
    report: &Report,
    versions: &[&InterfaceReport],
    results: &[&Group],
) -> io::Result<()> {
    let reach = match versions {
        [only] => reach(only, results),
        _ => format!("{} versions together", versions.len()),
    };
    let (mark, name) = (mark(report, versions, results), inert(&versions[0].name));
    writeln!(out, "{mark} {STRONG}{name}{STRONG:#}  {FAINT}{reach}{FAINT:#}")?;
    if results.is_empty() { Ok(()) } else { grid::write(out, results, report.strict) }
}

/// "27 cases; 3/3 methods, 8/8 fields".
fn reach(interface: &InterfaceReport, results: &[&Group]) -> String {
    let ran = results.iter().map(|group| &group.first).filter(|result| &*result.case != EVERY_CASE);
    let cases: BTreeSet<_> = ran.map(|result| (&result.method, &result.case)).collect();
    let Some(reached) = &interface.reached else { return counted(cases.len(), "case") };
    let shares = [
        (reached.methods, "methods"),
        (reached.fields, "fields"),
        (reached.union_members, "union members"),
        (reached.enum_values, "enum values"),
    ];
    let shares = shares.iter().filter(|(share, _)| share.total > 0);
    let mut shares: Vec<_> =
        shares.map(|(share, noun)| format!("{}/{} {noun}", share.reached, share.total)).collect();
    if reached.nulls.reached < reached.nulls.total {
        shares.push("not every @nullable was tried both as null and with a value".into());
    }
    if shares.is_empty() {
        "no methods".into()
    } else {
        format!("{}; {}", counted(cases.len(), "case"), shares.join(", "))
    }
}
