//! Finds misspelt properties of an `aidl_interface`, which would otherwise be ignored and change what is checked.
//!
//! Soong refuses every property that it does not know (`proptools/unpack.go`). The known ones differ between releases,
//! so only a likely misspelling of a property that the harness reads is refused.

use super::Value;
use super::value::Kind;
use crate::base::source::{Diagnostic, did_you_mean};

const OF_MODULE: &[&str] = &[
    "backend",
    "defaults",
    "exclude_srcs",
    "frozen",
    "headers",
    "imports",
    "include_dirs",
    "local_include_dir",
    "srcs",
    "stability",
    "unstable",
    "versions",
    "versions_with_info",
];
const BACKENDS: &[&str] = &["cpp", "java", "ndk", "rust"];
const OF_BACKEND: &[&str] =
    &["additional_libs", "additional_rustlibs", "additional_shared_libraries", "enabled"];

pub fn misspelt(properties: &Value) -> Vec<Diagnostic> {
    let at = |path: &str| properties.get(path).ok().flatten();
    let backends = BACKENDS.iter().map(|backend| (at(&format!("backend.{backend}")), OF_BACKEND));
    let maps = [(Some(properties), OF_MODULE), (at("backend"), BACKENDS)].into_iter().chain(backends);
    let mut mistakes = Vec::new();
    for (map, known) in maps {
        let Some(Value { kind: Kind::Map(written), .. }) = map else { continue };
        for (name, value) in written.iter().filter(|(name, _)| !known.contains(&name.as_str())) {
            let refuse = |help| value.span.error(format!("unknown property `{name}`")).help(help);
            mistakes.extend(did_you_mean(name, known.iter().copied()).map(refuse));
        }
    }
    mistakes
}
