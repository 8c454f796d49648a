//! Tells from rustc's errors which declarations' generated code does not compile.

use std::path::Path;

use serde::Deserialize;

use crate::idl::aidl::Element;
use crate::idl::model::Model;
use crate::stacks::backend::{Culprit, Refusal, STUBS};
use crate::stacks::blame::{culprit, member, read};

const QUOTED_CHARACTERS: usize = 100;

/// One line of `rustc --error-format=json`.
#[derive(Deserialize)]
pub struct Message {
    message: String,
    level: String,
    /// A syntax error has none.
    code: Option<serde::de::IgnoredAny>,
    spans: Vec<Span>,
    pub rendered: Option<String>,
}

#[derive(Deserialize)]
struct Span {
    file_name: String,
    line_start: usize,
    is_primary: bool,
    expansion: Option<Box<Expansion>>,
}

#[derive(Deserialize)]
struct Expansion {
    span: Span,
}

impl Message {
    /// In one line, with its place.
    pub fn located(&self) -> String {
        match self.spans.iter().find(|span| span.is_primary) {
            Some(span) => format!("{}:{}: {}", span.file_name, span.line_start, self.message),
            None => self.message.clone(),
        }
    }
}

pub fn errors(printed: &str) -> Vec<Message> {
    let messages = printed.lines().filter_map(|line| serde_json::from_str::<Message>(line).ok());
    messages.filter(|message| message.level == "error").collect()
}

/// One refusal for each element with an error in its stubs. `out` is where rustc ran.
pub fn refusals(errors: &[Message], model: &Model, out: &Path) -> Vec<Refusal> {
    // All the types of a file that does not parse are missing, so errors in code that uses them are ignored for now.
    let of_syntax = refusals_for(errors.iter().filter(|error| error.code.is_none()), model, out);
    if of_syntax.is_empty() { refusals_for(errors.iter(), model, out) } else { of_syntax }
}

fn refusals_for<'a>(errors: impl Iterator<Item = &'a Message>, model: &Model, out: &Path) -> Vec<Refusal> {
    let mut blamed = Vec::new();
    let mut refusals = Vec::new();
    for error in errors {
        let primary = error.spans.iter().find(|span| span.is_primary);
        let mut callers = std::iter::successors(primary, |span| Some(&span.expansion.as_ref()?.span));
        let Some(span) = callers.find(|span| Path::new(&span.file_name).starts_with(STUBS)) else { continue };
        let code = read(&out.join(&span.file_name));
        let element = element_at(&span.file_name, &code, span.line_start, model);
        if !blamed.contains(&element) {
            blamed.push(element.clone());
            let line = code.lines().nth(span.line_start - 1).unwrap_or_default().trim();
            let line: String = line.chars().take(QUOTED_CHARACTERS).collect();
            refusals.push(Refusal {
                quote: format!("the generated Rust does not compile: {}, in `{line}`", error.message),
                culprit: element.map_or(Culprit::Unknown, |element| culprit(model, element)),
            });
        }
    }
    refusals
}

/// What `line` of the generated `file` was made for.
fn element_at(file: &str, code: &str, line: usize, model: &Model) -> Option<Element> {
    let lines: Vec<_> = code.lines().take(line).map(str::trim).collect();
    let (faulty, above) = lines.split_last()?;
    let around = [open_blocks(above), vec![faulty]].concat();
    let inline = around.iter().filter_map(|line| line.strip_prefix("pub mod ")?.strip_suffix(" {"));
    let folders = file.strip_suffix(".rs")?.split('/').skip_while(|part| *part != "aidl").skip(1);
    let path: Vec<_> = folders.chain(inline.map(|name| name.trim_start_matches("r#"))).collect();
    let decl = (1..=path.len()).rev().find_map(|length| model.decls.get(&path[..length].join(".")))?;
    // AOSP's generator emits this error in every method of such an interface, whatever the method is.
    if decl.has_annotation("EnforcePermission") && faulty.starts_with("compile_error!") {
        return Some(Element::Decl(decl.name.clone()));
    }
    let names: Vec<_> = around.iter().filter_map(|line| member_named(line)).collect();
    Some(member(decl, |name| names.contains(&name), |name| names.contains(&name)))
}

/// The method or constant that a line of either generator's output is about.
fn member_named(line: &str) -> Option<&str> {
    let marks = ["fn r#", "fn build_parcel_", "fn read_response_", "transactions::r#", "const r#"];
    let (_, rest) = marks.into_iter().find_map(|mark| line.split_once(mark))?;
    rest.split(|character: char| !character.is_alphanumeric() && character != '_').next()
}

/// The first line of each block that is still open after `lines`, which need not parse.
fn open_blocks<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    let mut blocks = Vec::new();
    for line in lines.iter().filter(|line| !line.starts_with("//")) {
        let (mut in_string, mut characters) = (false, line.chars());
        while let Some(character) = characters.next() {
            match character {
                '\\' => drop(characters.next()),
                '"' => in_string = !in_string,
                '{' if !in_string => blocks.push(*line),
                '}' if !in_string => drop(blocks.pop()),
                _ => {}
            }
        }
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_traced_through_modules_and_past_braces_in_strings() {
        let model = crate::idl::aidl::model_of(&[
            "package a; interface I { const String S = \"}\"; parcelable P { int n; } void f(); }",
        ]);
        let code = r#"pub mod a {
            pub mod I {
                pub const r#S: &str = "}";
                pub mod P {
                    pub struct P { pub r#n: i32 }
                }
                fn build_parcel_f(&self) {
                    data.write()
                }
                static DEFAULT_IMPL: T;"#;
        let at = |line| element_at("stubs/aidl.rs", code, line, &model).unwrap().to_string();
        assert_eq!([3, 5, 8, 10].map(at), ["a.I.S", "a.I.P", "a.I.f", "a.I"]);
    }
}
