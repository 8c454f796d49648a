//! The sentences for the rules that a device imposes on its services.

use super::quote_output;
use crate::base::text::some_of;
use crate::rules::{DeviceFault, OtherRelease};

pub fn describe(fault: &DeviceFault) -> String {
    let quoted = |names: &[String]| some_of(names.iter().map(|name| format!("{name:?}")), 6);
    match fault {
        DeviceFault::Undeclared { program, name, declared } => {
            let own = if declared.is_empty() { "none".to_owned() } else { quoted(declared) };
            format!(
                "{program} registers the VINTF service {name:?}, which the manifest does not declare, so a device \
                 refuses it; the `vintf_fragments` of {program} declare {own}"
            )
        }
        DeviceFault::OtherVersion { program, name, declared, served } => {
            format!(
                "{name:?} is declared as version {declared}, but {program} is built with version {served}"
            )
        }
        DeviceFault::NotRegistered { program, names, end, last_output } => {
            let names = if names.is_empty() { "any service".to_owned() } else { quoted(names) };
            let end = end.as_ref().map_or(" in time".to_owned(), |end| format!(", and {end}"));
            format!("{program} did not register {names}{end}{}", quote_output(last_output))
        }
        DeviceFault::Crashed { program, end, during, last_output } => {
            let during = during.as_ref().map(|call| format!(" during {call}")).unwrap_or_default();
            format!("{program} {end}{during}{}", quote_output(last_output))
        }
        DeviceFault::WeakForInterface { program, name, provided } => format!(
            "{name:?} is declared in the VINTF manifest, but {program} registers a binder of {} stability for it",
            level(*provided)
        ),
        DeviceFault::WeakForCaller { program, call, provided, required } => format!(
            "{program} calls {call} on a binder of {} stability, and as {} code it gets BAD_TYPE on a device",
            level(*provided),
            level(*required)
        ),
        DeviceFault::OtherContext { program, provider, name, is_provider_on_vndbinder } => {
            let [theirs, ours] = match is_provider_on_vndbinder {
                true => ["/dev/vndbinder", "/dev/binder"],
                false => ["/dev/binder", "/dev/vndbinder"],
            };
            format!(
                "on a device {program} looks for {name:?} on {ours}, but {provider} registers it on {theirs}"
            )
        }
    }
}

pub fn other_release(OtherRelease { program, code, here, wanted, apis, is_guess }: &OtherRelease) -> String {
    let ((own_api, own_method), (api, method)) = (here, wanted);
    if *is_guess {
        return format!(
            "{program} looked a service up and then called none. If it uses rsbinder's `hub`, it expects the reply of \
             API level {api}'s {method}, and this world has level {own_api}: try --api {api}"
        );
    }
    let difference = match own_method {
        Some(own) if own == method => format!("its {method} is not laid out as level {own_api} has it"),
        Some(own) => format!("code {code} is {method} there, and {own} at level {own_api}"),
        None => format!("code {code} is {method} there, and nothing at level {own_api}"),
    };
    let levels = Vec::from_iter(apis.iter().map(u32::to_string)).join(" or ");
    format!("{program} seems to want the servicemanager of API level {levels}: {difference}. Try --api {api}")
}

/// `Stability::Level`.
fn level(level: u32) -> &'static str {
    match level {
        3 => "vendor",
        12 => "system",
        63 => "VINTF",
        _ => "undeclared",
    }
}
