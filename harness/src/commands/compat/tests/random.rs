//! Random edits of random interfaces, each checked against what it is known to do.

use fastrand::Rng;

use super::{compare, found_in};
use crate::report::changes::Both;

/// One for each of five edits of each of five kinds of member.
const INTERFACES: usize = 25;
/// `SEED=N cargo test --lib compat::tests::random -- --ignored` tries others.
const SEED: u64 = 1;
const PLAIN_TYPES: [&str; 10] =
    ["boolean", "byte", "char", "int", "long", "float", "double", "String", "int[]", "List<String>"];

#[derive(Clone)]
struct Variable {
    ty: String,
    name: String,
}

#[derive(Clone)]
struct Method {
    name: String,
    result: String,
    arguments: Vec<Variable>,
}

/// `IFoo`, whose methods use the enum `E` and the parcelable `P`, which holds the union `U`.
#[derive(Clone)]
struct Package {
    methods: Vec<Method>,
    fields: Vec<Variable>,
    members: Vec<Variable>,
    values: Vec<String>,
}

/// Two to four, one of which has the type `needed`.
fn variables(random: &mut Rng, prefix: &str, needed: &str, others: &[&str]) -> Vec<Variable> {
    let mut types: Vec<_> = (0..random.usize(1..4)).map(|_| *random.choice(others).unwrap()).collect();
    types.insert(random.usize(..=types.len()), needed);
    types.iter().enumerate().map(|(at, ty)| variable(ty, &format!("{prefix}{at}"))).collect()
}

fn variable(ty: &str, name: &str) -> Variable {
    Variable { ty: ty.to_owned(), name: name.to_owned() }
}

impl Package {
    fn random(random: &mut Rng) -> Self {
        let method = |at: usize, random: &mut Rng| Method {
            name: format!("m{at}"),
            result: random.choice(["void", "int", "String", "P", "E"]).unwrap().to_owned(),
            arguments: variables(random, "a", ["P", "E", "U"][at % 3], &PLAIN_TYPES),
        };
        Self {
            methods: (0..random.usize(2..4)).map(|at| method(at, random)).collect(),
            fields: variables(random, "f", "U", &PLAIN_TYPES),
            // An array may not come first in a union without a default.
            members: variables(random, "u", "long", &PLAIN_TYPES[..8]),
            values: (0..random.usize(2..6)).map(|at| format!("V{at}")).collect(),
        }
    }

    fn text(&self) -> String {
        let body = |all: &[Variable]| {
            all.iter().map(|Variable { ty, name }| format!("{ty} {name}; ")).collect::<String>()
        };
        let methods = self.methods.iter().map(|Method { name, result, arguments }| {
            let arguments: Vec<_> =
                arguments.iter().map(|Variable { ty, name }| format!("in {ty} {name}")).collect();
            format!("{result} {name}({}); ", arguments.join(", "))
        });
        format!(
            "interface IFoo {{ {}}}\nparcelable P {{ {}}}\nunion U {{ {}}}\nenum E {{ {} }}",
            methods.collect::<String>(),
            body(&self.fields),
            body(&self.members),
            self.values.join(", ")
        )
    }

    /// Makes edit number `kind` at a random place, and returns what `compat` should find.
    fn edit(&mut self, kind: usize, random: &mut Rng) -> Option<String> {
        let method = random.usize(..self.methods.len());
        let owner = format!("IFoo.{}", self.methods[method].name);
        let fresh = Method { name: "fresh".into(), result: "int".into(), arguments: Vec::new() };
        let (field, rename) = (variable("int", "fresh"), |each: &mut Variable| each.name = "fresh".into());
        let name = |each: &Variable| each.name.clone();
        match kind % 5 {
            0 => edit_list(
                &mut self.methods,
                ("method", "IFoo"),
                fresh,
                |each| each.name.clone(),
                |each| each.name = "fresh".into(),
                kind / 5,
                random,
            ),
            1 => edit_list(
                &mut self.methods[method].arguments,
                ("argument", &owner),
                field,
                name,
                rename,
                kind / 5,
                random,
            ),
            2 => edit_list(&mut self.fields, ("field", "P"), field, name, rename, kind / 5, random),
            3 => edit_list(&mut self.members, ("union-member", "U"), field, name, rename, kind / 5, random),
            _ => edit_list(
                &mut self.values,
                ("enum-member", "E"),
                "fresh".into(),
                String::clone,
                |each| *each = "fresh".into(),
                kind / 5,
                random,
            ),
        }
    }
}

fn edit_list<T>(
    list: &mut Vec<T>,
    (noun, owner): (&str, &str),
    fresh: T,
    name: impl Fn(&T) -> String,
    rename: impl Fn(&mut T),
    kind: usize,
    random: &mut Rng,
) -> Option<String> {
    let at = random.usize(..list.len() - 1);
    let (severity, rule, member) = match kind % 5 {
        0 => {
            list.insert(at, fresh);
            ("break", format!("{noun}-inserted"), name(&list[at]))
        }
        1 => {
            let at = random.usize(at..list.len());
            ("break", format!("{noun}-removed"), name(&list.remove(at)))
        }
        2 => {
            let other = random.usize(at + 1..list.len());
            list.swap(at, other);
            ("break", format!("{noun}s-swapped"), name(&list[other]))
        }
        3 => {
            rename(&mut list[at]);
            ("source", "renamed".to_owned(), name(&list[at]))
        }
        _ => {
            list.push(fresh);
            let severity = match noun {
                "field" => return None,
                "argument" => "break",
                _ => "hazard",
            };
            (severity, format!("{noun}-added"), "fresh".to_owned())
        }
    };
    Some(format!("{severity} {rule} {owner}.{member}"))
}

#[test]
#[ignore = "slow tier"]
fn a_random_edit_gives_what_it_is_known_to_do() {
    let seed = std::env::var("SEED").map_or(SEED, |seed| seed.parse().unwrap());
    let mut random = Rng::with_seed(seed);
    let (mut packages, mut expected) = (Vec::new(), Vec::new());
    for kind in 0..INTERFACES {
        let mut package = Package::random(&mut random);
        let old = package.text();
        expected.push(package.edit(kind, &mut random));
        packages.push((format!("random{kind}"), Both { old, new: package.text() }));
    }
    let report = compare(&packages);
    for ((package, Both { old, new }), expected) in packages.iter().zip(expected) {
        let found: Vec<_> = found_in(&report, package).into_iter().map(|(summary, _)| summary).collect();
        assert_eq!(found, expected.as_slice(), "seed {seed}, from\n{old}\nto\n{new}");
    }
}
