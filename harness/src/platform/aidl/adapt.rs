//! Rewrites the stubs of a newer `aidl` so that they compile against Android 14's libraries.
//!
//! The differences are those of `generate_cpp.cpp`, `generate_ndk.cpp` and `generate_rust.cpp` in AOSP's
//! `system/tools/aidl` of March 2025. None of them changes what is written to a parcel or read from one.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use crate::base::error::{Context, Result};
use crate::base::{files, tool};

/// Rewrites each C++ and Rust file below `folder`. Java needs no change.
pub fn stubs(folder: &Path) -> Result<()> {
    for (extension, adapt) in [("h", cpp as fn(&str) -> String), ("cpp", cpp), ("rs", rust)] {
        for file in files::with_extension(folder, extension) {
            let text = fs::read(&file).context(|| format!("read {}", file.display()))?;
            tool::write(&file, adapt(&String::from_utf8_lossy(&text)))?;
        }
    }
    Ok(())
}

fn cpp(stubs: &str) -> String {
    let lines = stubs.lines().map(|line| without_method_names(line).unwrap_or_else(|| line.to_owned()));
    let text: String = lines.map(|line| line + "\n").collect();
    // The macro sets a symbol's visibility. `asBinderReference` only saves a copy of what `asBinder` returns.
    text.replace("class LIBBINDER_EXPORTED ", "class ").replace("asBinderReference().", "asBinder().")
}

/// Drops the last two arguments of the NDK's `defineClass`, which name the methods in traces.
fn without_method_names(line: &str) -> Option<String> {
    const CALL: &str = "::ICInterface::defineClass(";
    let (before, arguments) = line.split_once(CALL)?;
    let [descriptor, on_transact, _, _] = arguments.split(',').collect::<Vec<_>>()[..] else { return None };
    Some(format!("{before}{CALL}{descriptor},{on_transact});"))
}

fn rust(stubs: &str) -> String {
    let (mut kept, mut holders) = (String::new(), HashMap::new());
    let mut lines = stubs.lines();
    while let Some(line) = lines.next() {
        let code = line.trim_start();
        let indentation = &line[..line.len() - code.len()];
        if code.starts_with("fn try_as_async_server") || code.starts_with("pub fn try_into_local_async") {
            // These let an async client call a server of its own process directly.
            if code.ends_with('{') {
                lines.find(|each| each.strip_prefix(indentation) == Some("}"));
            }
        } else if code.starts_with("static_assertions::") {
            // These assert the layout in memory of a `@FixedSize` type, with a crate that set-up does not build.
        } else if let Some((field, stability)) = holder_field(code) {
            holders.insert(field, stability);
            kept += &format!("{indentation}pub {field}: binder::ParcelableHolder,\n");
        } else if let Some(field) = code.strip_suffix(": Default::default(),")
            && let Some(stability) = holders.remove(field)
        {
            let stability = format!("binder::binder_impl::Stability::{stability}");
            kept += &format!("{indentation}{field}: binder::ParcelableHolder::new({stability}),\n");
        } else {
            kept += &line.replace("(try_into_local_async),", ",");
            kept.push('\n');
        }
    }
    kept
}

/// The name and the stability of a `ParcelableHolder` field. The stability is now a parameter of the type, and was an
/// argument of its constructor.
fn holder_field(code: &str) -> Option<(&str, &str)> {
    let declared = code.strip_prefix("pub ")?.strip_suffix("StabilityType>,")?;
    declared.split_once(": binder::ParcelableHolder<binder::binder_impl::")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_holder_keeps_its_stability_and_other_fields_keep_their_defaults() {
        let stubs = "  pub r#a: binder::ParcelableHolder<binder::binder_impl::VintfStabilityType>,\n\
                     r#b: Default::default(),\n    r#a: Default::default(),\nr#a: Default::default(),\n";
        let expected = "  pub r#a: binder::ParcelableHolder,\nr#b: Default::default(),\n    \
                        r#a: binder::ParcelableHolder::new(binder::binder_impl::Stability::Vintf),\n\
                        r#a: Default::default(),\n";
        assert_eq!(rust(stubs), expected);
    }

    #[test]
    fn stubs_that_were_adapted_already_stay_as_they_are() {
        let call = "static AIBinder_Class* c = ::ndk::ICInterface::defineClass(IFoo::descriptor, on";
        let adapted = cpp(&format!("{call}, names, 0);"));
        assert_eq!(adapted, format!("{call});\n"));
        assert_eq!(cpp(&adapted), adapted);
    }
}
