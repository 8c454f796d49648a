//! Random valid AIDL from the whole grammar has to check: no crash, no error in our generated code, and no failure
//! but the traced faults of a stack.
//!
//! `RANDOM_SEEDS=1..40 cargo test --test cli random_interfaces` tries more, [`INTERFACES`] to a seed.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::support::{folder_with, run_in};

const INTERFACES: usize = 6;
const TYPES: usize = 8;
const PRIMITIVES: [&str; 7] = ["boolean", "byte", "char", "int", "long", "float", "double"];
/// Keywords of one target language or another, and names that runtimes or our templates may use.
const NAMES: [&str; 16] = [
    "value", "type", "data", "reply", "result", "match", "loop", "status", "args", "len", "name", "ref",
    "size", "binder", "peer", "stdin",
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Enum,
    Record,
    Interface,
}

struct Grammar {
    random: Rng,
    /// Only earlier types are used, so none holds itself by accident.
    declared: Vec<(String, Kind)>,
    files: Vec<(String, String)>,
}

struct RandomType {
    text: String,
    can_be_out: bool,
}

impl Grammar {
    fn chance(&mut self, one_in: u8) -> bool {
        self.random.u8(..one_in) == 0
    }

    fn names(&mut self, least: usize, most: usize) -> Vec<&'static str> {
        let mut names = NAMES.to_vec();
        self.random.shuffle(&mut names);
        names.truncate(self.random.usize(least..=most));
        names
    }

    fn ty(&mut self) -> RandomType {
        let declared = self.random.choice(self.declared.clone()).filter(|_| self.random.bool());
        let (base, kind) = match (declared, self.random.u8(..12)) {
            (Some((name, kind)), _) => (name, Some(kind)),
            (_, 0..=5) => (self.random.choice(PRIMITIVES).unwrap().to_owned(), Some(Kind::Enum)),
            (_, 6..=9) => ("String".to_owned(), None),
            (_, 10) => ("IBinder".to_owned(), None),
            _ => ("ParcelFileDescriptor".to_owned(), None),
        };
        let is_scalar = kind == Some(Kind::Enum);
        let text = match self.random.u8(..10) {
            0 | 1 => format!("{base}[]"),
            2 => format!("{base}[{}]", self.random.u8(1..4)),
            3 if self.chance(2) => format!("{base}[2][{}]", self.random.u8(1..4)),
            4 if !is_scalar => format!("List<{base}>"),
            _ => base.clone(),
        };
        let is_container = text != base;
        let nullable = if (is_container || !is_scalar) && self.chance(3) { "@nullable " } else { "" };
        let utf8 = if base == "String" && self.chance(2) { "@utf8InCpp " } else { "" };
        RandomType {
            text: format!("{nullable}{utf8}{text}"),
            can_be_out: is_container || kind == Some(Kind::Record),
        }
    }

    fn fields(&mut self, least: usize) -> String {
        let names = self.names(least, 5);
        let field = |name| {
            let ty = self.ty().text;
            let default = match ty.as_str() {
                _ if least > 0 || self.chance(2) => "",
                "int" | "long" => " = -(1 << 20) | 5",
                "String" => " = \"text\"",
                "int[]" => " = {1, -2}",
                "boolean" => " = true",
                _ => "",
            };
            format!("    {ty} {name}{default};\n")
        };
        names.into_iter().map(field).collect()
    }

    /// A declaration named `name`, with at times another nested in it.
    fn declaration(&mut self, name: &str, may_nest: bool) -> (String, Kind) {
        match self.random.u8(..4) {
            0 => {
                let backing = self.random.choice(["byte", "int", "long"]).unwrap();
                let first = self.random.i8(-100..100);
                (
                    format!("@Backing(type=\"{backing}\") enum {name} {{ A = {first}, B, C = 1 << 6, }}\n"),
                    Kind::Enum,
                )
            }
            1 => (format!("union {name} {{\n    int first;\n{}}}\n", self.fields(1)), Kind::Record),
            _ => {
                let nested = (may_nest && self.chance(2)).then(|| self.declaration("Inner", false));
                let inner =
                    nested.as_ref().map_or(String::new(), |(text, _)| format!("{text}    Inner inner;\n"));
                let next = if may_nest && self.chance(4) {
                    format!("    @nullable(heap=true) {name} next;\n")
                } else {
                    String::new()
                };
                let holder = if self.chance(6) { "    ParcelableHolder extension;\n" } else { "" };
                let fields = self.fields(0);
                self.declared.extend(nested.map(|(_, kind)| (format!("{name}.Inner"), kind)));
                (format!("parcelable {name} {{\n{fields}{inner}{next}{holder}}}\n"), Kind::Record)
            }
        }
    }

    fn method(&mut self, name: &str) -> String {
        let is_oneway = self.chance(5);
        let result = if is_oneway {
            "oneway void".into()
        } else if self.chance(4) {
            "void".into()
        } else {
            self.ty().text
        };
        let mut arguments = Vec::new();
        for name in self.names(0, 4) {
            let ty = self.ty();
            let directions =
                if ty.can_be_out && !is_oneway { &["in", "in", "out", "inout"][..] } else { &["in"] };
            arguments.push(format!("{} {} {name}", self.random.choice(directions).unwrap(), ty.text));
        }
        format!("    {result} {name}({})", arguments.join(", "))
    }

    fn interface(&mut self, name: &str) -> String {
        let (has_ids, mut id) = (self.chance(3), 0);
        let mut text = format!("interface {name} {{\n    const int LIMIT = {};\n", self.random.i32(-99..99));
        for name in self.names(1, 4) {
            id += self.random.u32(1..1000);
            text += &self.method(&format!("{name}_"));
            text += &if has_ids { format!(" = {id};\n") } else { ";\n".into() };
        }
        text + "}\n"
    }

    fn add_file(&mut self, name: String, (text, kind): (String, Kind)) {
        let imports: String =
            self.files.iter().map(|(other, _)| format!("import random.{other};\n")).collect();
        self.files.push((name.clone(), format!("package random;\n{imports}{text}")));
        self.declared.push((name, kind));
    }
}

fn files(seed: u64) -> Vec<(String, String)> {
    let mut grammar = Grammar { random: Rng::with_seed(seed), declared: Vec::new(), files: Vec::new() };
    for index in 0..TYPES.max(INTERFACES) {
        let name = format!("Type{index}");
        let declaration = grammar.declaration(&name, true);
        grammar.add_file(name, declaration);
        if index + INTERFACES >= TYPES {
            let name = format!("IRandom{index}");
            let text = grammar.interface(&name);
            grammar.add_file(name, (text, Kind::Interface));
        }
    }
    grammar.files.into_iter().map(|(name, text)| (format!("random/{name}.aidl"), text)).collect()
}

#[test]
fn random_interfaces_fail_only_for_traced_faults() {
    let seeds = std::env::var("RANDOM_SEEDS").unwrap_or("0..1".into());
    let (first, end) = seeds.split_once("..").expect("RANDOM_SEEDS is a range, such as 1..40");
    let traced = std::fs::read_to_string("harness/assets/rules/6-faults.toml").unwrap();
    let mut problems = Vec::new();
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        let files = files(seed);
        let folder =
            folder_with(&Vec::from_iter(files.iter().map(|(name, text)| (name.as_str(), text.as_str()))));
        let run = run_in(folder.path(), "check", &["--quiet"]);
        let is_untraced = |rule: &&str| !traced.contains(&format!("name = \"{rule}\""));
        let is_sound = run.code < 2 && run.report["findings"] == serde_json::json!([]) && {
            let rules: BTreeSet<_> =
                run.with_status("fail").filter_map(|result| result["findings"][0]["rule"].as_str()).collect();
            rules.iter().copied().find(is_untraced).is_none() && run.with_status("pass").count() > 0
        };
        if !is_sound {
            problems.push(format!(
                "seed {seed}, kept in {}:\n{}{}",
                folder.keep().display(),
                run.stdout,
                run.stderr
            ));
        }
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}
