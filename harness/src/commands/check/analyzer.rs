//! Warns of a hand-written parcelable that would stop Soong from building an interface's analyzer.

use std::path::PathBuf;

use super::Check;
use crate::base::progress;
use crate::base::source::Source;
use crate::idl::aidl::Language;
use crate::idl::model::Decl;
use crate::project::Unit;

/// Soong makes `NAME-cpp-analyzer` of each `aidl_interface` that has the cpp back end and no `imports`
/// (`aidlInterfaceHook` in `aidl_interface.go`). It prints every argument and result with `ToString` of
/// `binder_to_string.h`, which does not compile for a class without `toString`.
pub fn warn(check: &Check) {
    for unit in &check.units {
        let types = types_without_to_string(unit);
        if types.is_empty() || !has_analyzer(check, unit) {
            continue;
        }
        for decl in types {
            progress::notice(&format!(
                "{}: the C++ class of {} has no `toString`, so Soong's {}-cpp-analyzer will not compile; \
                 add `std::string toString() const` to it",
                decl.span, decl.name, unit.name
            ));
        }
    }
}

fn types_without_to_string(unit: &Unit) -> Vec<&Decl> {
    let methods = unit.interfaces.iter().flat_map(|name| unit.model.decl(name).methods());
    let passed = Vec::from_iter(methods.flat_map(|method| method.types()).flat_map(|ty| ty.names()));
    let cpp = unit.stacks.iter().flatten().find(|stack| stack.facts().in_soong == Language::Cpp);
    let mentions = |file: &PathBuf| Source::read(file).is_ok_and(|source| source.text.contains("toString"));
    let code = cpp.into_iter().flat_map(|stack| unit.model.code_for(stack.name()));
    let lacking = code.filter(|(_, code)| code.files().next().is_some() && !code.files().any(mentions));
    lacking.map(|(decl, _)| decl).filter(|decl| passed.contains(&decl.name.as_str())).collect()
}

fn has_analyzer(check: &Check, unit: &Unit) -> bool {
    let Ok(tree) = check.tree() else { return false };
    let module = tree.find(&unit.name).filter(|module| module.kind == "aidl_interface");
    let module = module.and_then(|module| tree.resolve(module).ok());
    module.is_some_and(|module| module.properties.texts("imports").is_ok_and(|imports| imports.is_empty()))
}
