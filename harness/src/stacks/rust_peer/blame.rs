//! Tells from rustc's errors which declarations' generated code does not compile.

use std::fs;
use std::path::Path;

use serde::Deserialize;

use super::STUBS;
use crate::model::Model;
use crate::stacks::{Culprit, Refusal};

/// One line of `rustc --error-format=json`.
#[derive(Deserialize)]
pub struct Message {
    message: String,
    level: String,
    spans: Vec<Span>,
    pub rendered: Option<String>,
}

#[derive(Deserialize)]
struct Span {
    file_name: String,
    byte_start: usize,
    is_primary: bool,
    expansion: Option<Box<Expansion>>,
}

#[derive(Deserialize)]
struct Expansion {
    span: Span,
}

pub fn errors(printed: &str) -> Vec<Message> {
    let messages = printed.lines().filter_map(|line| serde_json::from_str::<Message>(line).ok());
    messages.filter(|message| message.level == "error").collect()
}

/// One refusal for each declaration with an error in its stubs. `out` is where rustc ran.
pub fn refusals(errors: &[Message], model: &Model, out: &Path) -> Vec<Refusal> {
    let mut blamed = Vec::new();
    let mut refusals = Vec::new();
    for error in errors {
        let primary = error.spans.iter().find(|span| span.is_primary);
        let mut callers = std::iter::successors(primary, |span| Some(&span.expansion.as_ref()?.span));
        let Some(span) = callers.find(|span| Path::new(&span.file_name).starts_with(STUBS)) else { continue };
        let decl = declaration_at(span, model, out);
        if !blamed.contains(&decl) {
            blamed.push(decl.clone());
            refusals.push(Refusal {
                quote: format!("the generated Rust does not compile: {}", error.message),
                culprit: decl.map_or(Culprit::Unknown, Culprit::Decl),
            });
        }
    }
    refusals
}

fn declaration_at(span: &Span, model: &Model, out: &Path) -> Option<String> {
    let text = fs::read_to_string(out.join(&span.file_name)).ok()?;
    let file = span.file_name.strip_suffix(".rs")?.split('/').skip_while(|part| *part != "aidl").skip(1);
    let path: Vec<_> = file.chain(open_modules(text.get(..span.byte_start)?)).collect();
    let mut innermost_first = (1..=path.len()).rev().map(|length| path[..length].join("."));
    let decl = innermost_first.find_map(|name| model.decls.get(&name))?;
    // A union's `Tag` cannot be left out alone.
    let is_tag = matches!(&decl.kind, crate::model::DeclKind::Enum(it) if it.is_union_tag);
    if is_tag { decl.parent.clone() } else { Some(decl.name.clone()) }
}

/// The modules that are still open at the end of `code`, which need not parse.
fn open_modules(code: &str) -> impl Iterator<Item = &str> {
    let mut blocks = Vec::new();
    for line in code.lines().map(str::trim).filter(|line| !line.starts_with("//")) {
        let mut module = line.strip_prefix("pub mod ").and_then(|rest| rest.strip_suffix(" {"));
        let (mut in_string, mut characters) = (false, line.chars());
        while let Some(character) = characters.next() {
            match character {
                '\\' => drop(characters.next()),
                '"' => in_string = !in_string,
                '{' if !in_string => blocks.push(module.take()),
                '}' if !in_string => drop(blocks.pop()),
                _ => {}
            }
        }
    }
    blocks.into_iter().flatten().map(|name| name.trim_start_matches("r#"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braces_in_strings_and_closed_modules_do_not_count() {
        let code =
            "pub mod r#a {\n pub const S: &str = \"}\\\"}\";\n pub mod b {\n }\n pub mod C {\n fn f() {";
        assert_eq!(open_modules(code).collect::<Vec<_>>(), ["a", "C"]);
    }
}
