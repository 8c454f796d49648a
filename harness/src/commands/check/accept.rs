//! Applies the `[[accept]]` entries of `aidl-interop.toml`, and finds those that have gone stale.

use super::{Check, Filter};
use crate::base::source::Diagnostic;
use crate::judge::Status;
use crate::project::config::{Accept, Config};
use crate::report::Report;
use crate::rules::{Evidence, Finding, Rule, catalogue};
use crate::stacks::Stack;

pub fn unknown_rules(config: &Config) -> impl Iterator<Item = Diagnostic> {
    let rules = config.accept.iter().filter_map(|accept| accept.rule.as_ref());
    rules.filter_map(|rule| Some(catalogue::look_up(rule.get_ref()).err()?.at(&config.span(rule))))
}

/// A run that left results out cannot tell that an entry matches nothing, only that what it matches passes.
pub fn apply(check: &Check, report: &mut Report) {
    let config = &check.config;
    for accept in &config.accept {
        let mut is_used = false;
        for result in &mut report.results {
            let is_failure = result.status == Status::Fail || result.status == Status::Known;
            let Some(cause) = result.findings.first().filter(|_| is_failure) else { continue };
            let is_covered =
                cause.accepted_as().iter().any(|rule| accept.covers(&result.name(), rule.name()));
            if is_covered && (result.fails(true) || result.accepted.is_some()) {
                is_used = true;
                result.status = Status::Known;
                result.accepted.get_or_insert_with(|| accept.reason.get_ref().clone());
            }
        }
        if !is_used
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
        && (check.options.fuzz > 0 || !accept.results.get_ref().to_string().contains("/fuzz-"))
}

/// False if it names a stack that `--stacks` left out, as many rules do, or a program, which a `PATH` leaves out.
/// A catalogued difference may need any of the stacks that were left out.
fn has_its_peers(check: &Check, accept: &Accept) -> bool {
    let rule = accept.rule.as_ref().map_or("", |rule| rule.get_ref());
    let parted = |text: &str| format!("-{}-", text.replace(['/', '*', '{', '}', ','], "-"));
    let words = parted(&format!("{}-{rule}", accept.results.get_ref()));
    let chosen = check.options.setting.stacks.clone().unwrap_or_else(Stack::defaults);
    let stacks = Stack::all().iter().filter(|stack| !chosen.contains(stack)).map(|stack| stack.name());
    if catalogue::look_up(rule).is_ok_and(Rule::is_difference) && stacks.clone().next().is_some() {
        return false;
    }
    let programs = check.config.programs.iter().filter(|_| !check.options.paths.is_empty());
    let mut absent = stacks.chain(programs.map(|program| program.name.get_ref().as_str()));
    !absent.any(|name| words.contains(&parted(name)))
}
