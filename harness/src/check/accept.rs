//! Applies the `[[accept]]` entries of `aidl-interop.toml`, and finds those that have gone stale.

use crate::config::Config;
use crate::report::{Report, Status};
use crate::rules::{Finding, catalogue};
use crate::source::Diagnostic;

pub fn unknown_rules(config: &Config) -> impl Iterator<Item = Diagnostic> {
    let rules = config.accept.iter().filter_map(|accept| accept.rule.as_ref());
    rules.filter_map(|rule| Some(catalogue::look_up(rule.get_ref()).err()?.at(&config.span(rule))))
}

/// A run that left results out cannot tell that an entry matches nothing, only that what it matches passes.
pub fn apply(config: &Config, report: &mut Report, is_whole: impl Fn(&str) -> bool) {
    for accept in &config.accept {
        let mut is_used = false;
        for result in &mut report.results {
            let is_failure = result.status == Status::Fail || result.status == Status::Known;
            let Some(cause) = result.findings.first().filter(|_| is_failure) else { continue };
            if accept.covers(&result.name(), &cause.rule) && (result.fails(true) || result.accepted.is_some())
            {
                is_used = true;
                result.status = Status::Known;
                result.accepted.get_or_insert_with(|| accept.reason.get_ref().clone());
            }
        }
        let pattern = accept.results.get_ref();
        if !is_used && is_whole(&pattern.to_string()) {
            let message = format!("{}: `{pattern}` matches no failure", config.span(&accept.results));
            report.add_unless_another_shard_differs(Finding::new("stale-acceptance", message));
        }
    }
}
