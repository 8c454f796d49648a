//! The errors that Android's own code throws and logs, and what usually causes each. `explain` looks them up.

use std::sync::LazyLock;

use serde::Deserialize;

use super::Rule;
use crate::base::assets;

const TABLE: &str = "harness/assets/errors.toml";

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub title: String,
    /// The fixed parts of its messages, and its names.
    phrases: Vec<String>,
    /// Whether it is a status or an exception class, which says less than any message that comes with it.
    #[serde(default)]
    is_general: bool,
    pub meaning: String,
    pub causes: Vec<String>,
    /// The command that tells the causes apart.
    pub check: String,
    /// Where in AOSP it is raised.
    pub source: String,
    #[serde(default)]
    pub see: Vec<Rule>,
}

static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    #[derive(Deserialize)]
    struct Table {
        error: Vec<Entry>,
    }
    let table = toml::from_slice::<Table>(&assets::get(TABLE).expect("the table is embedded"));
    table.unwrap_or_else(|cause| panic!("{TABLE} is malformed: {cause}")).error
});

/// Lower-case words with one space around each, so that neither punctuation nor a wrapped line spoils a match.
fn words(text: &str) -> String {
    let words =
        text.split(|each: char| !each.is_alphanumeric() && each != '_').filter(|word| !word.is_empty());
    words.fold(" ".to_owned(), |all, word| all + &word.to_lowercase() + " ")
}

/// The errors that `text` has a phrase of. If there is none, `text` may be some words of a phrase.
pub fn mentioned_in(text: &str) -> impl Iterator<Item = &'static Entry> + use<> {
    // The NDK spells a status with this prefix.
    let text = words(text).replace(" status_", " ");
    let having = |matches: &dyn Fn(&str) -> bool| -> Vec<_> {
        ENTRIES.iter().filter(|entry| entry.phrases.iter().any(|phrase| matches(&words(phrase)))).collect()
    };
    let mut found = having(&|phrase| text.contains(phrase));
    if found.is_empty() && text.trim().contains(' ') && text.len() > 12 {
        found = having(&|phrase| phrase.contains(&text));
    }
    let has_message = found.iter().any(|entry| !entry.is_general);
    found.into_iter().filter(move |entry| !(has_message && entry.is_general))
}

/// The negative 32-bit numbers in `text`, whether they are printed signed, unsigned or in hex.
pub fn numbers_in(text: &str) -> Vec<i32> {
    let mut numbers = Vec::new();
    for word in text.split(|each: char| !each.is_alphanumeric() && each != '-') {
        let digits = word.trim_start_matches("0x");
        let digits = digits.strip_prefix("ffffffff").filter(|low| low.len() == 8).unwrap_or(digits);
        let unsigned = if digits.len() == 8 { u32::from_str_radix(digits, 16) } else { word.parse() };
        let number = unsigned.map(u32::cast_signed).ok().filter(|number| *number < 0).or(word.parse().ok());
        numbers.extend(number.filter(|number| *number < 0 && !numbers.contains(number)));
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::mangle;

    #[test]
    fn each_phrase_and_title_finds_its_own_entry() {
        for entry in ENTRIES.iter() {
            for phrase in entry.phrases.iter().chain([&entry.title]) {
                assert!(mentioned_in(phrase).any(|found| found.title == entry.title), "{phrase}");
            }
            assert!(!entry.causes.is_empty() && entry.check.contains("`aidl-interop "), "{}", entry.title);
        }
    }

    #[test]
    fn a_status_is_found_however_it_is_printed() {
        for text in
            ["-2147483647", "2147483649", "0x80000001", "80000001", "err=0xffffffff80000001, pid 12-34"]
        {
            assert_eq!(numbers_in(text), [i32::MIN + 1], "{text}");
        }
    }

    #[test]
    fn mangled_text_finds_only_what_it_mentions() {
        let sound = "é Status(-129, EX_TRANSACTION_FAILED): 'DEAD_OBJECT: ' 0xffffffe0";
        let mut found = 0;
        for text in mangle::text(sound, 100) {
            assert!(numbers_in(&text).iter().all(|number| *number < 0), "{text}");
            if mentioned_in(&text).any(|entry| entry.title.contains("DEAD_OBJECT")) {
                assert!(text.contains("DEAD_OBJECT"), "{text}");
                found += 1;
            }
        }
        assert!((20..100).contains(&found), "{found}");
    }
}
