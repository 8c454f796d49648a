//! The state of one random source tree: what has been declared, and what the file being written calls it.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::names;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// What all five stacks take.
    Common,
    /// Also, now and then, an *oddity*: valid AIDL that some stack refuses or gets wrong.
    Whole,
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    Enum { members: Vec<String>, is_byte: bool },
    Record { parameters: usize },
    Interface,
}

/// An annotation that limits a type's fields to scalars and to other types that have it.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Any,
    FixedSize,
    /// What C++ can have in a `@FixedSize` union. No type is declared with it.
    FixedScalars,
    Immutable,
    RustDerived,
}

#[derive(Clone)]
pub struct Declared {
    /// The qualified name.
    pub name: String,
    pub package: String,
    pub kind: Kind,
    pub family: Family,
    pub vintf: bool,
    /// Whether the type contains an oddity, so that using it is an oddity too.
    pub is_odd: bool,
    /// About how many scalars a value has.
    pub weight: usize,
}

/// An integer constant that expressions may name.
#[derive(Clone)]
pub struct Constant {
    pub owner: String,
    pub name: String,
    pub value: i64,
    pub package: String,
    pub vintf: bool,
}

#[derive(Default)]
pub struct File {
    pub package: String,
    pub vintf: bool,
    /// The type that each simple name stands for here.
    pub meanings: BTreeMap<String, String>,
    imports: BTreeSet<String>,
}

pub struct Grammar {
    pub random: Rng,
    dialect: Dialect,
    /// Only these may be named, so that no type holds itself by accident.
    pub declared: Vec<Declared>,
    pub constants: Vec<Constant>,
    pub file: File,
    /// How many oddities have been made so far.
    pub oddities: usize,
    /// The text of each file, by its path.
    pub files: BTreeMap<String, String>,
}

impl Grammar {
    pub fn new(seed: u64, dialect: Dialect) -> Self {
        Self {
            random: Rng::with_seed(seed),
            dialect,
            declared: Vec::new(),
            constants: Vec::new(),
            file: File::default(),
            oddities: 0,
            files: BTreeMap::new(),
        }
    }

    pub fn chance(&mut self, one_in: u8) -> bool {
        self.random.u8(..one_in) == 0
    }

    /// Whether to make an oddity here.
    pub fn oddity(&mut self, one_in: u8) -> bool {
        let is_made = self.dialect == Dialect::Whole && self.chance(one_in);
        self.oddities += usize::from(is_made);
        is_made
    }

    pub fn at_times<'a>(&mut self, one_in: u8, text: &'a str) -> &'a str {
        if self.chance(one_in) { text } else { "" }
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    pub fn word(&mut self, words: &'static str) -> &'static str {
        self.one_of(&Vec::from_iter(words.split_whitespace()))
    }

    /// Picks a name that is not in `taken`, ignoring case, and adds it there.
    pub fn fresh(&mut self, usual: &'static str, clashing: &'static str, taken: &mut Vec<String>) -> String {
        let words = if self.oddity(16) { clashing } else { usual };
        let mut name = self.word(words).to_owned();
        while taken.contains(&name.to_lowercase()) {
            name += "2";
        }
        taken.push(name.to_lowercase());
        name
    }

    pub fn member_name(&mut self, taken: &mut Vec<String>) -> String {
        let usual = if self.chance(4) { names::RUST_KEYWORDS } else { names::MEMBERS };
        self.fresh(usual, names::CLASHING_MEMBERS, taken)
    }

    /// Java cannot name a type with no package from one that has a package.
    pub fn can_name(&self, package: &str, vintf: bool) -> bool {
        (vintf || !self.file.vintf) && (!package.is_empty() || self.file.package.is_empty())
    }

    /// A declaration as this file may write it: qualified, or from one of the types around it, with an import.
    pub fn spell(&mut self, name: &str, package: &str) -> String {
        let Some(nesting) = name.strip_prefix(&format!("{package}.")) else { return name.to_owned() };
        let outermost = nesting.split('.').next().unwrap();
        let qualified = format!("{package}.{outermost}");
        let is_global = self.files.contains_key(&format!("{outermost}.aidl"));
        if is_global || self.chance(3) || self.file.meanings.get(outermost).is_some_and(|it| *it != qualified)
        {
            return name.to_owned();
        }
        if self.file.meanings.insert(outermost.to_owned(), qualified.clone()).is_none() {
            self.file.imports.insert(qualified);
        }
        nesting.to_owned()
    }

    /// Starts a file, and gives the qualified name of its type.
    pub fn open_file(&mut self, usual_names: &'static str) -> String {
        let packages = if self.oddity(24) { names::CLASHING_PACKAGES } else { names::PACKAGES };
        let package = if self.chance(8) { "" } else { self.word(packages) };
        let folder: String = package.split_terminator('.').map(|part| format!("{part}/")).collect();
        let siblings = self.files.keys().filter_map(|path| path.strip_prefix(&folder)?.strip_suffix(".aidl"));
        let mut taken = siblings.map(str::to_lowercase).collect();
        let name = self.type_name(usual_names, &mut taken);
        let qualified = folder.replace('/', ".") + &name;
        self.file = File { package: package.to_owned(), vintf: self.chance(6), ..File::default() };
        self.file.meanings.insert(name, qualified.clone());
        self.files.insert(path_of(&qualified), String::new());
        qualified
    }

    /// `Manager` and `IManager` would be one class in C++, so they are never declared in the same scope.
    pub fn type_name(&mut self, usual_names: &'static str, taken: &mut Vec<String>) -> String {
        let twin = |name: &String| name.strip_prefix('i').map_or(format!("i{name}"), str::to_owned);
        taken.extend(Vec::from_iter(taken.iter().map(twin)));
        self.fresh(usual_names, names::CLASHING_TYPES, taken)
    }

    pub fn close_file(&mut self, name: &str, declaration: &str) {
        let File { package, vintf, imports, .. } = &self.file;
        let mut text = if package.is_empty() { String::new() } else { format!("package {package};\n") };
        text.extend(imports.iter().map(|name| format!("import {name};\n")));
        text += if *vintf { "@VintfStability " } else { "" };
        self.files.insert(path_of(name), text + declaration);
    }
}

fn path_of(name: &str) -> String {
    format!("{}.aidl", name.replace('.', "/"))
}
