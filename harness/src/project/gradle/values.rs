//! Works out the expressions of a build script that are made of literals and variables.

use std::collections::HashMap;

use super::script::Token::{self, Sign, Text, Word};
use super::script::{self, Statement, group_length, inside, split};
use crate::base::source::c_like::is_word_letter;

/// These lead to a variable, and are no part of its name.
const HOLDERS: [&str; 9] = [
    "buildscript",
    "allprojects",
    "subprojects",
    "rootProject",
    "project",
    "ext",
    "extra",
    "properties",
    "providers",
];
/// These take a variable's name.
const LOOKUPS: [&str; 4] = ["property", "findProperty", "gradleProperty", "get"];
/// These give their argument, or what they are called on, as another type.
const CONVERSIONS: [&str; 11] = [
    "file",
    "File",
    "extra",
    "get",
    "toInt",
    "toInteger",
    "toString",
    "parseInt",
    "valueOf",
    "release",
    "set",
];
/// These make a list of their arguments.
const LISTS: [&str; 6] = ["files", "listOf", "setOf", "arrayOf", "mutableListOf", "mutableSetOf"];
/// Limits that keep a script which refers to itself from using up the stack or the memory.
const MOST_LEVELS: usize = 16;
const MOST_BYTES: usize = 4096;

/// Each variable by its dotted name. An entry of a map is `map.key`.
#[derive(Clone, Default)]
pub struct Variables(HashMap<String, String>);

impl Variables {
    pub fn set(&mut self, name: &str, value: impl Into<String>) {
        self.0.insert(name.to_owned(), value.into());
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The values of the variables `name.…`, in the order of their names.
    pub fn members(&self, name: &str) -> Vec<&str> {
        let is_member = |key: &str| key.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
        let mut members: Vec<_> = self.0.iter().filter(|(key, _)| is_member(key)).collect();
        members.sort();
        members.into_iter().map(|(_, value)| value.as_str()).collect()
    }

    /// Reads a `gradle.properties`.
    pub fn read_properties(&mut self, text: &str) {
        for line in text.lines().map(str::trim).filter(|line| !line.starts_with(['#', '!'])) {
            if let Some((name, value)) = line.split_once(['=', ':', ' ', '\t']) {
                self.set(name, value.trim_start_matches(['=', ':', ' ', '\t']));
            }
        }
    }

    /// Takes note of `statement` if it assigns a variable.
    pub fn learn(&mut self, statement: &Statement) {
        let is_extra = statement.is_in("ext") || statement.is_in("extra");
        match (&statement.rest[..], &statement.arguments()[..]) {
            ([Sign('='), value @ ..], _) => self.assign(&name_of(&statement.path), value, 0),
            ([Word(by), value @ ..], _) if by == "by" => self.assign(statement.name(), value, 0),
            (_, [[Text(name)], value]) if is_extra && statement.name() == "set" => {
                self.assign(name, value, 0)
            }
            _ => {}
        }
        // A local variable of a block is used by its own name.
        if let ([Sign('='), value @ ..], true) = (&statement.rest[..], statement.is_in("dependencies")) {
            self.assign(statement.name(), value, 0);
        }
    }

    fn assign(&mut self, name: &str, value: &[Token], level: usize) {
        let entries = inside(value, '[').filter(|_| level < MOST_LEVELS).map(|map| split(map, ','));
        for entry in entries.into_iter().flatten() {
            if let [Word(key) | Text(key), Sign(':'), value @ ..] = entry {
                self.assign(&format!("{name}.{key}"), value, level + 1);
            }
        }
        if let Some(text) = self.text(value) {
            self.set(name, text);
        }
    }

    /// The value of `expression`, or `None` if only running the script would tell.
    pub fn text(&self, expression: &[Token]) -> Option<String> {
        self.sum(expression, 0)
    }

    /// The values that can be worked out of a list, or of a single item.
    pub fn texts(&self, expression: &[Token]) -> Vec<String> {
        let items = split(expression, '+').into_iter().filter_map(|term| match term {
            [Word(list), rest @ ..] if LISTS.contains(&list.as_str()) => inside(rest, '('),
            _ => inside(term, '['),
        });
        let listed = items.flat_map(|list| split(list, ',')).filter_map(|item| self.text(item));
        listed.chain(self.text(expression)).collect()
    }

    /// The argument written `name: value` or `name = value`, or `"name" to value` in a `mapOf`.
    pub fn named(&self, arguments: &[&[Token]], name: &str) -> Option<String> {
        let unwrapped = arguments.iter().flat_map(|argument| match argument {
            [Word(map), rest @ ..] if map == "mapOf" => split(inside(rest, '(').unwrap_or_default(), ','),
            _ => vec![*argument],
        });
        unwrapped.into_iter().find_map(|argument| match argument {
            [Word(key) | Text(key), Sign(':' | '=') | Word(_), value @ ..] if key == name => self.text(value),
            _ => None,
        })
    }

    fn sum(&self, expression: &[Token], level: usize) -> Option<String> {
        let terms = Some(split(expression, '+')).filter(|terms| !terms.is_empty() && level < MOST_LEVELS)?;
        let terms = terms.into_iter().map(|term| self.term(term, level + 1)).collect::<Option<Vec<_>>>()?;
        // Two numbers may be added or joined, which depends on their types.
        let is_arithmetic = terms.len() > 1 && terms.iter().all(|term| term.parse::<i64>().is_ok());
        Some(terms.concat()).filter(|text| text.len() <= MOST_BYTES && !is_arithmetic)
    }

    fn term(&self, term: &[Token], level: usize) -> Option<String> {
        let (mut names, mut value, mut rest) = (Vec::new(), None, term);
        loop {
            rest = match rest {
                [] => break,
                [Word(cast), Word(_), ..] if cast == "as" => break,
                [Sign('.' | '?' | '!'), rest @ ..] => rest,
                [Sign('['), Text(name), Sign(']'), rest @ ..] => {
                    names.push(name.clone());
                    rest
                }
                [Word(call), Sign('('), Text(name), Sign(')'), rest @ ..] if LOOKUPS.contains(&&**call) => {
                    names.push(name.clone());
                    rest
                }
                [Word(new), rest @ ..] if new == "new" => rest,
                [Word(call), Sign('('), ..] if CONVERSIONS.contains(&call.as_str()) => {
                    let arguments = split(inside(&rest[1..], '(')?, ',');
                    if !arguments.is_empty() {
                        let parts = arguments.into_iter().map(|argument| self.sum(argument, level));
                        let path = parts.collect::<Option<Vec<_>>>()?.join("/");
                        let is_from_root =
                            call == "file" && names == ["rootProject"] && !path.starts_with('/');
                        value = Some(if is_from_root {
                            format!("{}/{path}", self.get("rootDir")?)
                        } else {
                            path
                        });
                    }
                    &rest[1 + group_length(&rest[1..])..]
                }
                [Sign('('), ..] if names.is_empty() && value.is_none() => {
                    value = Some(self.sum(inside(rest, '(')?, level)?);
                    &rest[group_length(rest)..]
                }
                [Text(text), rest @ ..] if names.is_empty() && value.is_none() => {
                    value = Some(self.interpolated(text, level)?);
                    rest
                }
                [Word(name), rest @ ..] if value.is_none() => {
                    names.push(name.clone());
                    rest
                }
                _ => return None,
            };
        }
        value.or_else(|| match &names[..] {
            [literal] if literal.starts_with(|first: char| first.is_ascii_digit()) => {
                Some(literal.replace('_', ""))
            }
            [literal] if literal == "true" || literal == "false" => Some(literal.clone()),
            [root, folder] if root == "rootProject" && folder == "projectDir" => {
                self.get("rootDir").map(Into::into)
            }
            _ => self.get(&name_of(&names)).map(Into::into),
        })
    }

    fn interpolated(&self, mut text: &str, level: usize) -> Option<String> {
        let mut whole = String::new();
        while let Some((before, after)) = text.split_once('$').filter(|_| whole.len() <= MOST_BYTES) {
            whole += before;
            let (value, rest) = match after.strip_prefix('{') {
                Some(braced) => {
                    let (expression, rest) = braced.split_once('}')?;
                    (self.sum(&script::tokens(expression), level)?, rest)
                }
                None => {
                    // Groovy reads `$a.b` as a member of `a`, and Kotlin as `a` and then `.b`.
                    let end = |dot: bool| {
                        let ends =
                            |letter| letter == '$' || !(is_word_letter(letter) || dot && letter == '.');
                        after.find(ends).unwrap_or(after.len())
                    };
                    let value = |end| Some((self.sum(&script::tokens(&after[..end]), level)?, &after[end..]));
                    value(after[..end(true)].trim_end_matches('.').len()).or_else(|| value(end(false)))?
                }
            };
            whole += &value;
            text = rest;
        }
        Some(whole + text)
    }
}

fn name_of(path: &[String]) -> String {
    let names = path.iter().map(String::as_str).skip_while(|name| HOLDERS.contains(name));
    names.collect::<Vec<_>>().join(".")
}
