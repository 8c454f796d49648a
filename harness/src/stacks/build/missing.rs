//! Says which hand-written and framework types a stack lacks and what to add, and what else it does not support.

use std::collections::HashSet;

use super::prune::Reason;
use crate::idl::aidl::Element;
use crate::idl::model::{Decl, Model, Opaque, Stack};
use crate::stacks::facts::Handwritten;

/// What the stack of this name is known to lack before anything is built.
pub fn all(model: &Model, stack: &str) -> Vec<(Element, Reason)> {
    let support = Stack::named(stack).and_then(Stack::support);
    let unsupported = support.into_iter().flat_map(|support| support.lacks(model));
    let types = model
        .decls
        .values()
        .filter_map(|decl| Some((Element::Decl(decl.name.clone()), reason(decl, stack)?)));
    unsupported.map(|(element, word)| (element, Reason::Unsupported { word })).chain(types).collect()
}

/// `None` if the stack of this name has the type, or if AIDL defines it.
fn reason(decl: &Decl, stack: &str) -> Option<Reason> {
    let opaque = decl.opaque().filter(|opaque| !opaque.code.contains_key(stack))?;
    let advice = if opaque.is_framework && opaque.code.is_empty() {
        "no stack has it".to_owned()
    } else if opaque.is_framework {
        format!("it exists only on {}", having(opaque).join(" and "))
    } else {
        advice(decl, opaque, stack)
    };
    Some(Reason::NeedsType { name: decl.name.clone(), is_framework: opaque.is_framework, advice })
}

/// The first stack of each language that has the type. Those for other releases and CPUs would only lengthen the list.
fn having(opaque: &Opaque) -> Vec<&'static str> {
    let mut languages = HashSet::new();
    let stacks = Stack::all().iter().filter(|stack| opaque.code.contains_key(stack.name()));
    stacks.filter(|stack| languages.insert(stack.facts().handwritten)).map(|stack| stack.name()).collect()
}

fn advice(decl: &Decl, opaque: &Opaque, stack: &str) -> String {
    let find = |what: String| {
        format!("put {what} beside the AIDL, in Android.bp, or under `sources` in aidl-interop.toml")
    };
    let declared = |keyword: &str, example: String, value: &Option<String>, what: &str| match value {
        Some(value) => find(format!("{what}{value}")),
        None => format!("write it for {stack}, and add {keyword} \"{example}\" to its declaration"),
    };
    let name = decl.simple_name();
    match Stack::named(stack).map(|stack| stack.facts().handwritten) {
        Some(Handwritten::CppHeader) => declared("cpp_header", format!("{name}.h"), &opaque.cpp_header, ""),
        Some(Handwritten::NdkHeader) => declared("ndk_header", format!("{name}.h"), &opaque.ndk_header, ""),
        Some(Handwritten::JavaClass) => find(format!("{}.java", decl.nesting()[0])),
        Some(Handwritten::RustType { library }) => {
            let what =
                library.map_or("the crate of ".into(), |library| format!("a crate on {library} with "));
            declared("rust_type", format!("CRATE::{name}"), &opaque.rust_type, &what)
        }
        Some(Handwritten::None) => "a [[stack]] is given no such code".to_owned(),
        None => find("its code".into()),
    }
}
