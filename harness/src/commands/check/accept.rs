//! Applies the `[[accept]]` entries of `aidl-interop.toml`, and finds those that match no failure any more.

use super::{Check, Filter};
use crate::base::source::Diagnostic;
use crate::judge::{EVERY_CASE, Status};
use crate::project::config::{Accept, Config};
use crate::report::results::Group;
use crate::report::{Report, leaves_a_gap};
use crate::rules::catalogue::{self, Kind};
use crate::rules::{Evidence, Finding, Rule};
use crate::stacks::Stack;

pub fn unknown_rules(config: &Config) -> impl Iterator<Item = Diagnostic> {
    let rules = config.accept.iter().filter_map(|accept| accept.rule.as_ref());
    rules.filter_map(|rule| Some(catalogue::look_up(rule.get_ref()).err()?.at(&config.span(rule))))
}

/// The case in the names by which an entry covers a change of `compat`, and a call under `run`.
pub const COMPAT_CASE: &str = "compat";
pub const RUN_CASE: &str = "run";

/// The reason of the first entry that covers one of `names` with one of `rules`.
pub fn reason(config: &Config, names: &[String], rules: &[Rule]) -> Option<String> {
    config
        .accept
        .iter()
        .find(|accept| covers(accept, names, rules))
        .map(|accept| accept.reason.get_ref().clone())
}

fn covers(accept: &Accept, names: &[String], rules: &[Rule]) -> bool {
    names.iter().any(|name| rules.iter().any(|rule| accept.covers(name, rule.name())))
}

/// Whether `check` could never show the failure that an entry is about, because another command does.
fn is_for_another_command(config: &Config, accept: &Accept) -> bool {
    let kind = accept.rule.as_ref().and_then(|rule| catalogue::look_up(rule.get_ref()).ok()?.kind());
    let pattern = accept.results.get_ref().to_string();
    kind == Some(Kind::Change)
        || accept.rule.as_ref().is_some_and(|rule| rule.get_ref() == Rule::StaleAidlCopy.name())
        || (kind == Some(Kind::Parcel) && config.programs.is_empty())
        || pattern.split('/').skip(2).any(|part| [COMPAT_CASE, RUN_CASE].contains(&part))
}

/// A run that left results out cannot tell that an entry matches nothing, only that what it matches passes.
pub fn apply(check: &Check, report: &mut Report) {
    let config = &check.config;
    for accept in &config.accept {
        let mut is_used = false;
        for result in report.results.not_passed_mut() {
            let gap = result.findings.first().filter(|_| leaves_a_gap(result));
            if gap.is_some_and(|it| covers(accept, &[result.name()], &[Rule::MethodNotChecked, it.rule])) {
                is_used = true;
                result.accepted.get_or_insert_with(|| accept.reason.get_ref().clone());
            }
            let is_failure = result.status == Status::Fail || result.status == Status::Known;
            let Some(cause) = result.findings.first().filter(|_| is_failure) else { continue };
            if (result.fails(true) || result.accepted.is_some())
                && covers(accept, &[result.name()], &cause.accepted_as())
            {
                is_used = true;
                result.status = Status::Known;
                result.accepted.get_or_insert_with(|| accept.reason.get_ref().clone());
            }
        }
        for method in report.coverage.iter_mut().flat_map(|coverage| &mut coverage.unchecked) {
            let own = report
                .results
                .groups()
                .iter()
                .filter(|it| *it.first.interface == method.interface && *it.first.method == method.method)
                .flat_map(Group::each);
            let whole = format!("{}/{}/{EVERY_CASE}/any-to-any", method.interface, method.method);
            if covers(
                accept,
                &Vec::from_iter(own.map(|it| it.name()).chain([whole])),
                &[Rule::MethodNotChecked, method.rule],
            ) {
                is_used = true;
                method.accepted.get_or_insert_with(|| accept.reason.get_ref().clone());
            }
        }
        if !is_used
            && !is_for_another_command(config, accept)
            && report.left_out.is_empty()
            && has_its_interfaces(check, accept)
            && has_its_peers(check, accept)
            && has_its_cases(check, accept)
        {
            let (pattern, rule) =
                (accept.results.get_ref().to_string(), accept.rule.clone().map(|it| it.into_inner()));
            let finding = Finding::new(Rule::StaleAcceptance, Evidence::StaleAcceptance { pattern, rule });
            report.add_unless_another_shard_differs(finding.located(&config.span(&accept.results)));
        }
    }
}

fn has_its_interfaces(check: &Check, accept: &Accept) -> bool {
    let pattern = accept.results.get_ref().to_string();
    let interface = pattern.split('/').next().unwrap_or_default();
    let is_literal = !interface.contains(['*', '?', '[', '{']);
    let has_every_interface = !check.is_narrowed && (check.options.paths.is_empty() || !is_literal);
    let filter = Filter::new(Some(interface)).unwrap_or_default();
    let mut names = check.units.iter().flat_map(|unit| unit.interfaces.iter().chain(&unit.types));
    has_every_interface || (is_literal && names.any(|name| filter.selects(name)))
}

fn has_its_cases(check: &Check, accept: &Accept) -> bool {
    !check.filter.is_set()
        && check.options.modules.is_empty()
        && (check.options.fuzz > 0 || !accept.results.get_ref().to_string().contains("/fuzz-"))
}

/// False if it names a stack that `--stacks` left out, as many rules do, or a program, which a `PATH` leaves out.
/// A catalogued difference may need any of the default stacks that were left out.
fn has_its_peers(check: &Check, accept: &Accept) -> bool {
    let rule = accept.rule.as_ref().map_or("", |rule| rule.get_ref());
    let parted = |text: &str| format!("-{}-", text.replace(['/', '*', '{', '}', ','], "-"));
    let words = parted(&format!("{}-{rule}", accept.results.get_ref()));
    // What is accepted for the project's own release need not show on another.
    if check.options.setting.is_of_another_release() {
        return false;
    }
    let chosen = check.options.setting.stacks.clone();
    let chosen = chosen.unwrap_or_else(|| [Stack::defaults(), check.config.own_stacks()].concat());
    let stacks = Stack::all().iter().filter(|stack| !chosen.contains(stack)).map(|stack| stack.name());
    if catalogue::look_up(rule).is_ok_and(|rule| rule.kind() == Some(Kind::Difference))
        && Stack::defaults().iter().any(|stack| !chosen.contains(stack))
    {
        return false;
    }
    let programs = check.config.programs.iter().filter(|_| !check.options.paths.is_empty());
    let mut absent = stacks.chain(programs.map(|program| program.name.get_ref().as_str()));
    !absent.any(|name| words.contains(&parted(name)))
}
