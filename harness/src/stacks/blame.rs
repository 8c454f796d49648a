//! What the stacks share in tracing a compiler's error from generated code back to AIDL.

use std::fs;
use std::path::Path;

use super::backend::{Culprit, Refusal};
use crate::idl::aidl::{self, Element};
use crate::idl::model::{Decl, Model};

/// The text of a generated file. Empty if there is no such file.
pub fn read(file: &Path) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned()
}

/// Names a method or a constant by its line, so that it need not be searched for by further builds.
pub fn culprit(model: &Model, element: Element) -> Culprit {
    match element {
        Element::Decl(name) => Culprit::Decl(name),
        member => exactly(model, &member),
    }
}

/// Names an element by its line. A declaration is then left out whole, and its members are not bisected.
pub fn exactly(model: &Model, element: &Element) -> Culprit {
    let written = aidl::print(model).into_iter().find_map(|file| {
        let line = (1..=file.text.lines().count()).find(|line| file.origin(*line).0 == *element)?;
        Some(Culprit::Line { file: file.path, line })
    });
    written.unwrap_or(Culprit::Unknown)
}

/// The first method of `decl` whose name `is_method` accepts, else the first such constant, else `decl` itself.
pub fn member(decl: &Decl, is_method: impl Fn(&str) -> bool, is_constant: impl Fn(&str) -> bool) -> Element {
    let owner = decl.name.clone();
    if let Some(method) = decl.methods().iter().find(|method| is_method(&method.name)) {
        return Element::Method(owner, method.name.clone());
    }
    match decl.constants.iter().find(|constant| is_constant(&constant.name)) {
        Some(constant) => Element::Constant(owner, constant.name.clone()),
        None => Element::Decl(owner),
    }
}

/// The line at `index`, and the first line of each block around it. AOSP's generator indents by depth.
pub fn enclosing(generated: &str, index: usize) -> Vec<&str> {
    let lines: Vec<_> = generated.lines().take(index + 1).collect();
    let mut depth = usize::MAX;
    let opens_a_block = |line: &&str| {
        let code = line.trim_start();
        let indent = line.len() - code.len();
        let is_label = ["public:", "protected:", "private:", "{", ""].contains(&code);
        let opens = indent < depth && !is_label;
        if opens {
            depth = indent;
        }
        opens
    };
    lines.into_iter().rev().filter(opens_a_block).collect()
}

/// The start of a refusal's message when the user's code is at fault, and not the generator's.
pub const OF_HANDWRITTEN: &str = "the hand-written ";

/// The user's own code for the type `name` is at fault.
pub fn of_handwritten(name: &str, complaint: &str) -> Refusal {
    Refusal {
        quote: format!("{OF_HANDWRITTEN}{name} does not build here: {complaint}"),
        culprit: Culprit::Decl(name.to_owned()),
    }
}
