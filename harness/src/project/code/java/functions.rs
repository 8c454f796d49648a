//! The words of a Kotlin file by the function that they are in. A function that parcel code cannot reach need not
//! compile, and so neither need the files that it uses.

use std::collections::{BTreeSet, HashSet};

use crate::base::source::c_like::{blank, is_word_letter, words};

/// A function with one of these words may run though nothing names it.
const UNNAMED_USE: [&str; 8] =
    ["Parcel", "operator", "equals", "hashCode", "compareTo", "writeObject", "readObject", "readResolve"];

#[derive(Default)]
pub struct Functions {
    /// The words outside of functions and imports, as in constructors and initialisers.
    outside: BTreeSet<String>,
    /// Each function's name and words.
    inside: Vec<(String, BTreeSet<String>)>,
}

impl Functions {
    /// `code` has no comments or literals. Where a function's end is unclear, its rest counts as outside.
    pub fn of(code: &str) -> Self {
        let is_import = |line: &str| line.trim_start().starts_with("import ") && !line.contains(" as ");
        let lines =
            code.split_inclusive('\n').map(|line| if is_import(line) { blank(line) } else { line.into() });
        let code: String = lines.collect();
        let (mut functions, mut rest) = (Self::default(), code.as_str());
        while let Some(line) = rest.split_inclusive('\n').next() {
            let name = name_of_function(line);
            let (text, after) = rest.split_at(name.map_or(line.len(), |_| length_of_declaration(rest)));
            let own = words(text).map(str::to_owned);
            match name {
                Some(name) => functions.inside.push((name.to_owned(), own.collect())),
                None => functions.outside.extend(own),
            }
            rest = after;
        }
        functions
    }

    /// The words of the code that may run, if the code that runs elsewhere has the words `named`.
    pub fn reached<'a>(&'a self, named: &'a HashSet<String>) -> impl Iterator<Item = &'a String> {
        let may_run = |(name, words): &&(String, BTreeSet<String>)| {
            named.contains(name) || UNNAMED_USE.iter().any(|word| words.contains(*word))
        };
        self.outside.iter().chain(self.inside.iter().filter(may_run).flat_map(|(_, words)| words))
    }
}

/// The name of the function with which `line` starts, after its modifiers.
fn name_of_function(line: &str) -> Option<&str> {
    let (head, _) = line.split_once('(')?;
    let is_function = words(head).any(|word| word == "fun") && !head.contains(['=', '{']);
    words(head)
        .last()
        .filter(|name| is_function && *name != "fun" && head.trim_end().ends_with(is_word_letter))
}

/// Up to the first end of a line at which all brackets are closed.
fn length_of_declaration(code: &str) -> usize {
    let mut depth = 0;
    let is_end = |&(_, letter): &(usize, char)| {
        depth += i32::from("({".contains(letter)) - i32::from(")}".contains(letter));
        depth < 0 || (depth == 0 && letter == '\n')
    };
    code.char_indices().find(is_end).map_or(code.len(), |(at, _)| at + 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::mangle;

    const CODE: &str = "import ui.Screen\nclass Größe(val tag: Tag) {\n  fun show(on: Screen) {\n Dialog.open()\n }
  private fun Int.packed() = Packer.of(this)\n  override fun write(out: Parcel) { out.put(size.packed()) }\n}";

    #[test]
    fn a_function_counts_if_it_takes_a_parcel_or_is_named() {
        let classes = |named: &[&str]| {
            let named = named.iter().map(|name| (*name).to_owned()).collect();
            let all: BTreeSet<_> = Functions::of(CODE).reached(&named).cloned().collect();
            Vec::from_iter(all.into_iter().filter(|word| word.starts_with(char::is_uppercase)))
        };
        assert_eq!(classes(&[]), ["Größe", "Parcel", "Tag"]);
        assert_eq!(classes(&["packed"]), ["Größe", "Int", "Packer", "Parcel", "Tag"]);
    }

    #[test]
    fn no_word_of_a_damaged_file_is_lost() {
        for text in mangle::text(&CODE.replace("import", ""), 2000) {
            let all: HashSet<_> = words(&text).map(str::to_owned).collect();
            assert_eq!(Functions::of(&text).reached(&all).cloned().collect::<HashSet<_>>(), all, "{text}");
        }
    }
}
