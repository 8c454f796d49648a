//! Writes the C++ accessors that a `.sysprop` file describes, with the names and types of `CppGen.cpp` in
//! `system/tools/sysprop`. No registry has that tool.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use minijinja::context;
use serde::Serialize;

use super::Builder;
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::files::without_dot;
use crate::base::source::Source;
use crate::base::{assets, tool};
use crate::project::graph::{Target, crate_name};

type Fields<'a> = HashMap<&'a str, &'a str>;

#[derive(Serialize)]
struct Property<'a> {
    name: &'a str,
    legacy_name: &'a str,
    function: String,
    /// The C++ type of its value, or of each element of a list.
    element: String,
    is_list: bool,
    /// The values of an enum.
    choices: Vec<&'a str>,
    is_writable: bool,
    /// Whether a boolean is written as 0 or 1.
    as_digits: bool,
}

/// The folder of the headers. Each has the path of its source inside the module's folder, and then `.h`.
pub fn generate(builder: &Builder, target: &Target) -> Result<PathBuf> {
    let module_folder = without_dot(target.span.source.path.parent().unwrap_or(Path::new("")));
    let mut headers = Vec::new();
    for path in &target.sources {
        let name = path.strip_prefix(&module_folder).ok().filter(|inside| !inside.starts_with(".."));
        let name = name.unwrap_or(path.file_name().unwrap_or_default().as_ref()).display().to_string();
        let source = Source::read(path)?;
        let (namespace, properties) =
            parse(&source.text).map_err(|why| target.span.error(format!("{}: {why}", path.display())))?;
        let context = context! { file => name, namespace, properties };
        headers.push((name + ".h", assets::render("harness/assets/programs/sysprop.h.jinja", context)?));
    }
    let key = headers.iter().fold(Key::default(), |key, (name, text)| key.with(name).with(text));
    builder.toolchain.cache.entry(Area::Builds, "sysprop", &key, |folder| {
        headers.iter().try_for_each(|(name, text)| tool::write(&folder.join(name), text))
    })
}

/// The C++ namespace and the properties. The file is in the text format of protocol buffers.
fn parse(text: &str) -> Result<(String, Vec<Property<'_>>), String> {
    let (mut top, mut properties, mut open) = (Fields::new(), Vec::new(), None);
    let mut words = words(text).into_iter();
    while let Some(word) = words.next() {
        if word == "}" {
            properties.push(property(&open.take().ok_or("a `}` closes nothing")?)?);
            continue;
        }
        match words.next().ok_or(format!("`{word}` has no value"))? {
            "{" => open = Some(Fields::new()),
            value => drop(open.as_mut().unwrap_or(&mut top).insert(word, value.trim_matches('"'))),
        }
    }
    if open.is_some() {
        return Err("a `prop` is not closed".to_owned());
    }
    Ok((top.get("module").ok_or("there is no `module`")?.replace('.', "::"), properties))
}

/// The names, strings and braces, without comments and separators.
fn words(mut text: &str) -> Vec<&str> {
    let is_separator = |each: char| each.is_whitespace() || ":,;".contains(each);
    let mut words = Vec::new();
    loop {
        text = text.trim_start_matches(is_separator);
        let length = match text.chars().next() {
            None => return words,
            Some('#') => text.find('\n'),
            Some('"') => text[1..].find('"').map(|end| end + 2),
            Some('{' | '}') => Some(1),
            Some(_) => text.find(|each| is_separator(each) || "{}#\"".contains(each)),
        };
        let (word, rest) = text.split_at(length.unwrap_or(text.len()));
        words.extend((!word.starts_with('#')).then_some(word));
        text = rest;
    }
}

fn property<'a>(fields: &Fields<'a>) -> Result<Property<'a>, String> {
    let required = |field: &str| fields.get(field).copied().ok_or(format!("a `prop` has no `{field}`"));
    let (function, written) = (crate_name(required("api_name")?), fields.get("type").unwrap_or(&"Boolean"));
    let mut choices = Vec::new();
    let element = match written.trim_end_matches("List") {
        "Boolean" => "bool",
        "Integer" => "std::int32_t",
        "UInt" => "std::uint32_t",
        "Long" => "std::int64_t",
        "ULong" => "std::uint64_t",
        "Double" => "double",
        "String" => "std::string",
        "Enum" => {
            choices = required("enum_values")?.split('|').collect();
            &format!("{function}_values")
        }
        _ => return Err(format!("there is no type `{written}`")),
    };
    Ok(Property {
        name: required("prop_name")?,
        legacy_name: fields.get("legacy_prop_name").unwrap_or(&""),
        element: element.to_owned(),
        function,
        is_list: written.ends_with("List"),
        choices,
        is_writable: fields.get("access").is_some_and(|access| *access != "Readonly"),
        as_digits: fields.get("integer_as_bool") == Some(&"true"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistake_in_the_file_is_named() {
        for (text, expected) in [
            ("owner: Vendor", "there is no `module`"),
            ("module: \"a\" prop { api_name: \"b\"", "a `prop` is not closed"),
            ("module: \"a\" prop { api_name: \"b\" } # prop_name: \"c\"", "a `prop` has no `prop_name`"),
            ("prop { api_name: \"b\" type: Float }", "there is no type `Float`"),
            ("module: \"é\" }", "a `}` closes nothing"),
            ("module", "`module` has no value"),
        ] {
            assert_eq!(parse(text).err().as_deref(), Some(expected));
        }
    }
}
