//! Holds the table of modules in `docs/architecture.md` to the code.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use walkdir::WalkDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// From the lowest to the highest.
fn documented_modules() -> Vec<String> {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with("Layers")).unwrap();
    let cells = section.lines().filter_map(|row| row.split('|').nth(1));
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect()
}

/// The first name of each path that starts with `crate::`, outside comments and tests.
fn imports(source: &str) -> Vec<&str> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    let paths =
        paths.flat_map(|path| path.strip_prefix('{').map_or(vec![path], |list| list.split(", ").collect()));
    paths.filter_map(|path| path.split(|each: char| !each.is_alphanumeric() && each != '_').next()).collect()
}

#[test]
fn a_module_imports_only_those_that_are_listed_before_it() {
    let (order, sources) = (documented_modules(), Path::new(ROOT).join("harness/src"));
    let rank = |name: &str| order.iter().position(|listed| listed == name);
    let (mut modules, mut upwards) = (BTreeSet::new(), Vec::new());
    for file in WalkDir::new(&sources).into_iter().map(Result::unwrap) {
        let path = file.path().strip_prefix(&sources).unwrap().to_str().unwrap();
        let Some(path) = path.strip_suffix(".rs") else { continue };
        if ["lib", "main"].contains(&path) || path.split('/').any(|part| part == "tests") {
            continue;
        }
        let module = path.split('/').next().unwrap();
        modules.insert(module.to_owned());
        let source = fs::read_to_string(file.path()).unwrap();
        let higher = imports(&source).into_iter().filter(|used| rank(used) > rank(module));
        upwards.extend(higher.map(|used| format!("{path}.rs imports {used}")));
    }
    assert_eq!(modules, BTreeSet::from_iter(order.iter().cloned()), "the page lists other modules");
    assert!(upwards.is_empty(), "move what these share down:\n{}", upwards.join("\n"));
}

#[test]
fn imports_are_found_in_each_form() {
    let source = "use crate::a::B;\nuse crate::{c, d::E};\n// crate::no\nfn f() { crate::g::h() }";
    assert_eq!(imports(source), ["a", "c", "d", "g"]);
}
