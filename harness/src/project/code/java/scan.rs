//! The names that a Java or Kotlin file declares and uses, by a rough scan that needs no compiler.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::base::source::c_like::{code_only, is_word_letter, words};
use crate::project::code::text_of;

const DECLARERS: [&str; 6] = ["class", "interface", "enum", "record", "object", "typealias"];
const PARCEL_WORDS: [&str; 4] = ["writeToParcel", "createFromParcel", "Parcelize", "Parcel"];

#[derive(Default)]
pub struct Scan {
    pub package: String,
    /// Its classes at any depth, and Kotlin's top-level functions and properties.
    pub declared: BTreeSet<String>,
    pub words: BTreeSet<String>,
    /// Each run of names with dots between them, as in an import. A wildcard import ends in `.*`.
    pub dotted: BTreeSet<String>,
}

/// A cache, so that each file is scanned once.
#[derive(Default)]
pub struct Scans(RefCell<HashMap<PathBuf, Rc<Scan>>>);

impl Scans {
    pub fn of(&self, file: &Path) -> Rc<Scan> {
        self.0
            .borrow_mut()
            .entry(file.to_owned())
            .or_insert_with(|| Rc::new(Scan::of(&text_of(file))))
            .clone()
    }
}

impl Scan {
    pub fn of(text: &str) -> Self {
        let code = code_only(text).replace('`', "");
        let mut scan = Self { words: words(&code).map(str::to_owned).collect(), ..Self::default() };
        let mut previous = "";
        for run in code.split(|letter| !is_word_letter(letter) && letter != '.' && letter != '*') {
            let run = run.trim_matches('.');
            if previous == "package" && scan.package.is_empty() {
                scan.package = run.to_owned();
            } else if run.contains('.') {
                scan.dotted.insert(run.to_owned());
            } else if DECLARERS.contains(&previous) && !run.is_empty() && !DECLARERS.contains(&run) {
                scan.declared.insert(run.to_owned());
            }
            previous = if run.is_empty() { previous } else { run };
        }
        for line in code.lines().filter(|line| !line.starts_with(char::is_whitespace)) {
            let head = line.split(['(', '=', '{']).next().unwrap_or_default();
            if words(head).any(|word| word == "fun") {
                scan.declared.extend(words(head).last().map(str::to_owned));
            } else if words(head).any(|word| word == "val" || word == "var") {
                let name = head.split(" by ").next().and_then(|head| words(head.split(':').next()?).last());
                scan.declared.extend(name.map(str::to_owned));
            }
        }
        scan
    }

    pub fn has_parcel_code(&self) -> bool {
        PARCEL_WORDS.iter().any(|word| self.words.contains(*word))
    }

    /// Whether `name` here may mean the one in `package`.
    pub fn sees(&self, package: &str, name: &str) -> bool {
        let qualified = format!("{package}.{name}");
        let mut longer = self.dotted.range(qualified.clone()..).map_while(|run| run.strip_prefix(&qualified));
        package == self.package
            || self.dotted.contains(&format!("{package}.*"))
            || longer.any(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}
