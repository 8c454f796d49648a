//! Checks that `harness/src` has the structure that `docs/architecture.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use aidl_interop::Stack;
use walkdir::WalkDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A file of `harness/src` that is not a test.
struct Module {
    /// From the crate's root. The first part is the layer.
    path: Vec<String>,
    /// Without comments and tests.
    code: String,
}

impl Module {
    fn new(path: &str, source: &str) -> Self {
        let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
        let path = path.split('/').filter(|part| *part != "mod").map(str::to_owned).collect();
        Self { path, code: Vec::from_iter(lines).join("\n") }
    }

    fn name(&self) -> String {
        self.path.join("::")
    }

    /// Each path in the code that starts with `crate::` or `super::`, made absolute.
    fn imports(&self) -> Vec<Vec<String>> {
        let starts = ["crate::", "super::"].into_iter().flat_map(|start| self.code.match_indices(start));
        let starts = starts.filter(|(at, _)| !self.code[..*at].ends_with("::"));
        let absolute = |written: Vec<&str>| {
            let mut path = self.path.clone();
            for part in written {
                match part {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    _ => path.push(part.to_owned()),
                }
            }
            path
        };
        starts.flat_map(|(at, _)| read_paths(&mut &self.code[at..])).map(absolute).collect()
    }
}

/// Reads a path from the start of `text`, and expands its braces: `a::{b, c::D}` is `a::b` and `a::c::D`.
fn read_paths<'a>(text: &mut &'a str) -> Vec<Vec<&'a str>> {
    *text = text.trim_start();
    if text.starts_with('{') {
        let mut paths = Vec::new();
        while !text.starts_with('}') {
            *text = &text[1..];
            paths.extend(read_paths(text));
            *text = &text[text.find([',', '}']).unwrap()..];
        }
        *text = &text[1..];
        return paths;
    }
    let name;
    (name, *text) = text.split_at(text.find(|each| !is_in_name(each)).unwrap_or(text.len()));
    let Some(rest) = text.strip_prefix("::") else { return vec![vec![name]] };
    *text = rest;
    read_paths(text).into_iter().map(|rest| [vec![name], rest].concat()).collect()
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn modules() -> Vec<Module> {
    let sources = Path::new(ROOT).join("harness/src");
    let read = |file: walkdir::DirEntry| {
        let path = file.path().strip_prefix(&sources).unwrap().to_str()?.strip_suffix(".rs")?;
        let is_left_out = ["lib", "main"].contains(&path) || path.split('/').any(|part| part == "tests");
        (!is_left_out).then(|| Module::new(path, &fs::read_to_string(file.path()).unwrap()))
    };
    WalkDir::new(&sources).sort_by_file_name().into_iter().map(Result::unwrap).filter_map(read).collect()
}

/// From the lowest to the highest.
fn documented_layers() -> Vec<String> {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with("Layers")).unwrap();
    let cells = section.lines().filter_map(|row| row.split('|').nth(1));
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect()
}

/// The imports between the modules directly inside one layer that are part of a cycle.
fn cyclic_imports(modules: &[Module]) -> Vec<String> {
    // An item that a layer's `mod.rs` re-exports counts as an item of the module that it comes from.
    let mut owners = BTreeMap::new();
    for module in modules {
        match &module.path[..] {
            [layer] => {
                for (at, start) in module.code.match_indices("use self::") {
                    for path in read_paths(&mut &module.code[at + start.len()..]) {
                        owners.insert(
                            format!("{layer}::{}", path[path.len() - 1]),
                            format!("{layer}::{}", path[0]),
                        );
                    }
                }
            }
            path => drop(owners.insert(path[..2].join("::"), path[..2].join("::"))),
        }
    }
    let owner = |path: &[String]| owners.get(&path.get(..2)?.join("::"));
    let mut edges = BTreeMap::new();
    for module in modules {
        for import in module.imports().iter().filter(|import| import.first() == module.path.first()) {
            if let Some(edge) = owner(&module.path).zip(owner(import)).filter(|(from, to)| from != to) {
                edges.insert(edge, format!("{} imports {}", module.name(), import.join("::")));
            }
        }
    }
    let leads_back = |(from, to): (&String, &String)| {
        let (mut reached, mut next) = (BTreeSet::new(), vec![to]);
        while let Some(module) = next.pop() {
            if reached.insert(module) {
                next.extend(edges.keys().filter(|edge| edge.0 == module).map(|edge| edge.1));
            }
        }
        reached.contains(from)
    };
    edges.iter().filter(|(edge, _)| leads_back(**edge)).map(|(_, example)| example.clone()).collect()
}

/// The places where a module outside `stacks` and `platform` names a stack or an Android release.
fn named_stacks(module: &Module) -> Vec<String> {
    if ["stacks", "platform"].contains(&&*module.path[0]) {
        return Vec::new();
    }
    // In these, "cpp" or "java" is a file's extension, or a back end as Android.bp and `aidl --lang` spell it.
    let names_languages = module.path[0] == "project" || module.name() == "idl::aidl::language";
    let variants = Stack::ALL.iter().map(|stack| format!("Stack::{stack:?}"));
    let texts = Stack::ALL.iter().filter(|_| !names_languages).map(|stack| format!("\"{stack}\""));
    let names = variants.chain(texts).chain(["Android 14".to_owned()]);
    names
        .filter(|name| module.code.contains(name))
        .map(|name| format!("{} has {name}", module.name()))
        .collect()
}

#[test]
fn a_layer_imports_only_those_that_are_listed_before_it() {
    let (order, modules) = (documented_layers(), modules());
    let rank = |path: &[String]| order.iter().position(|listed| Some(listed) == path.first());
    let mut upwards = Vec::new();
    for module in &modules {
        let higher = module.imports().into_iter().filter(|import| rank(import) > rank(&module.path));
        upwards.extend(higher.map(|import| format!("{} imports {}", module.name(), import.join("::"))));
    }
    let layers = BTreeSet::from_iter(modules.iter().map(|module| &module.path[0]));
    assert_eq!(layers, BTreeSet::from_iter(&order), "the page lists other layers");
    assert!(upwards.is_empty(), "move what these share into a lower layer:\n{}", upwards.join("\n"));
}

#[test]
fn the_modules_of_a_layer_have_no_import_cycle() {
    let cyclic = cyclic_imports(&modules());
    assert!(cyclic.is_empty(), "move what these share into a module of its own:\n{}", cyclic.join("\n"));
}

#[test]
fn only_stacks_and_platform_name_a_stack_or_a_release() {
    let named = Vec::from_iter(modules().iter().flat_map(named_stacks));
    assert!(named.is_empty(), "ask the registry of stacks instead:\n{}", named.join("\n"));
}

#[test]
fn imports_are_found_in_each_form() {
    let source =
        "use crate::a::B;\nuse crate::{c, d::{E as F, G}};\n// crate::no\nfn f() { super::super::h::i() }";
    let found = Module::new("x/y/z", source).imports();
    assert_eq!(Vec::from_iter(found.iter().map(|path| path.join(" "))), ["a B", "c", "d E", "d G", "x h i"]);
}

#[test]
fn a_cycle_is_found_through_submodules_and_re_exports() {
    let cycle_with = |last: &str| {
        let files = [
            ("x/mod", "pub use self::a::Thing;"),
            ("x/a/mod", ""),
            ("x/a/inner", "use super::super::b::B;"),
            ("x/b", "use crate::x::{c, d};"),
            ("x/c", last),
            ("x/d", ""),
        ];
        cyclic_imports(&files.map(|(path, source)| Module::new(path, source)))
    };
    assert_eq!(cycle_with("use super::d;"), [""; 0]);
    let expected = ["x::a::inner imports x::b::B", "x::b imports x::c", "x::c imports x::Thing"];
    assert_eq!(cycle_with("use super::Thing;"), expected);
}

#[test]
fn a_stack_or_a_release_is_found_in_each_form() {
    let source = r#"if stack == Stack::Ndk || name == "java" { say("Android 14") }"#;
    let count = |path| named_stacks(&Module::new(path, source)).len();
    assert_eq!(["judge/call", "project/code", "stacks/java"].map(count), [3, 2, 0]);
}
