//! The names that a Java or Kotlin file declares and uses, by a rough scan that needs no compiler.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::functions::Functions;
use crate::base::reachable;
use crate::base::source::c_like::{code_only, is_word_letter, words};
use crate::project::code::text_of;
use crate::project::outline;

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
    /// Only of a Kotlin file.
    pub functions: Option<Functions>,
}

/// A cache, so that each file is scanned once.
#[derive(Default)]
pub struct Scans(RefCell<HashMap<PathBuf, Rc<Scan>>>);

impl Scans {
    pub fn of(&self, file: &Path) -> Rc<Scan> {
        let scan = || {
            let text = text_of(file);
            let functions = super::is_kotlin(file).then(|| Functions::of(&code_only(&text)));
            Rc::new(Scan { functions, ..Scan::of(&text) })
        };
        self.0.borrow_mut().entry(file.to_owned()).or_insert_with(scan).clone()
    }
}

/// The words of the class `name`, such as `Outer.Inner`, and of those beside it that it names. `None` if that leads to
/// the file's main class or to a top-level function. An app's screens often hold the classes of their saved state and
/// their arguments, which need little of what the screens do.
pub fn words_of_guest(file: &Path, scan: &Scan, name: &str) -> Option<BTreeSet<String>> {
    let text = text_of(file);
    let (code, classes) = (code_only(&text), outline::of(&text).classes);
    let simple = |index: usize| classes[index].name.rsplit('.').next().unwrap_or_default();
    let words_of = |index: usize| {
        let outline::Class { offset, end, .. } = classes[index];
        let before = code[..offset].lines().rev().enumerate();
        let annotations =
            before.take_while(|(index, line)| *index == 0 || line.trim_start().starts_with('@'));
        annotations.map(|(_, line)| line).chain([&code[offset..end]]).flat_map(words).collect::<BTreeSet<_>>()
    };
    let named = |&index: &usize| {
        let own = words_of(index);
        Vec::from_iter((0..classes.len()).filter(|other| own.contains(simple(*other))))
    };
    let parts = reachable([classes.iter().position(|class| class.name == name)?], named);
    let own: BTreeSet<_> = parts.flat_map(words_of).map(str::to_owned).collect();
    let is_host = |name: &String| {
        file.file_stem().is_some_and(|stem| stem == name.as_str())
            || (scan.declared.contains(name) && !(0..classes.len()).any(|index| simple(index) == name))
    };
    (!own.iter().any(is_host)).then_some(own)
}

impl Scan {
    pub fn of(text: &str) -> Self {
        let code = code_only(text).replace('`', "");
        let mut scan = Self { words: words(&code).map(str::to_owned).collect(), ..Self::default() };
        let (mut previous, is_in_run) =
            ("", |letter| is_word_letter(letter) || letter == '.' || letter == '*');
        for piece in code.split_inclusive(|letter| !is_in_run(letter)) {
            let run = piece.trim_end_matches(|letter| !is_in_run(letter)).trim_matches('.');
            if previous == "package" && scan.package.is_empty() {
                scan.package = run.to_owned();
            } else if run.contains('.') {
                scan.dotted.insert(run.to_owned());
            } else if DECLARERS.contains(&previous) && !run.is_empty() && !DECLARERS.contains(&run) {
                scan.declared.insert(run.to_owned());
            }
            // A sign ends a declaration, as in `companion object {` and `object : Base`.
            previous = match piece.ends_with(char::is_whitespace) {
                true if run.is_empty() => previous,
                true => run,
                false => "",
            };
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::mangle;

    const KOTLIN: &str = "@file:JvmName(\"Café\")\npackage a.`in`\nimport b.*\nimport c.Déjà.vu /* class No */
typealias Id = Long\nfun <T> List<T>.pack(out: Parcel) = d.e.Packer.of(\"class Nor\", '\"')
val Id.short: Int by lazy { 1 }\nenum class Side { TOP; companion object { val all = object : Base {} } }\nobject Pool { val raw = \"\"\"\n/* object Never\"\"\" }";

    #[test]
    fn declarations_and_qualified_names_are_found_outside_comments_and_strings() {
        let scan = Scan::of(KOTLIN);
        assert_eq!(scan.package, "a.in");
        assert_eq!(Vec::from_iter(&scan.declared), ["Id", "Pool", "Side", "pack", "short"]);
        assert!(scan.sees("b", "Any") && scan.sees("c", "Déjà") && scan.sees("d.e", "Packer"));
        assert!(!scan.sees("d.e", "Pack") && scan.has_parcel_code());
    }

    #[test]
    fn a_damaged_file_gives_only_names_that_are_in_it() {
        for text in mangle::text(KOTLIN, 3000) {
            let (scan, plain) = (Scan::of(&text), text.replace('`', ""));
            let mut names = scan.declared.iter().chain(&scan.words).chain(&scan.dotted);
            assert!(names.all(|name| !name.is_empty() && plain.contains(name)), "{text}");
        }
    }
}
