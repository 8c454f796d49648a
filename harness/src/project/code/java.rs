//! A Java class, and the other classes of the project that it uses.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{Candidates, text_of};
use crate::base::reachable;
use crate::base::source::c_like::{code_only, words};
use crate::idl::model::Code;

/// `generated` are the classes that come from the AIDL, of which a project may keep stale copies.
pub fn find(
    candidates: &Candidates,
    package: &str,
    class: &str,
    generated: &BTreeSet<String>,
) -> Option<Code> {
    let named = |class: &str, is_visible: &dyn Fn(&str) -> bool| {
        let fits = |file: &&PathBuf| {
            let package = package_of(&code_only(&text_of(file)));
            is_visible(&package) && !generated.contains(format!("{package}.{class}").trim_start_matches('.'))
        };
        candidates.ending_with(format!("{class}.java")).find(fits).cloned()
    };
    let needs = |file: &PathBuf| {
        let code = code_only(&text_of(file));
        let own = package_of(&code);
        let mentioned: BTreeSet<_> = words(&code).collect();
        let used = mentioned.into_iter().filter_map(|class| {
            named(class, &|other| {
                other == own || [class, "*"].iter().any(|last| code.contains(&format!("{other}.{last}")))
            })
        });
        used.collect::<Vec<_>>()
    };
    let mut files = match named(class, &|other| other == package) {
        Some(file) => reachable([file], needs).collect(),
        None if candidates.jars.iter().any(|jar| has_class(jar, package, class)) => Vec::new(),
        None => return None,
    };
    files.extend(candidates.jars.iter().cloned());
    Some(Code { sources: files, ..Code::default() })
}

fn package_of(code: &str) -> String {
    let first = code.split(';').next().and_then(|statement| statement.trim_start().strip_prefix("package"));
    first.map(|name| words(name).collect::<Vec<_>>().join(".")).unwrap_or_default()
}

/// A zip file holds the names of its entries uncompressed.
fn has_class(jar: &Path, package: &str, class: &str) -> bool {
    let entry = format!("{}/{class}.class", package.replace('.', "/"));
    let entry = entry.trim_start_matches('/').as_bytes();
    std::fs::read(jar).is_ok_and(|bytes| bytes.windows(entry.len()).any(|window| window == entry))
}
