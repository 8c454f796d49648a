//! The source files of libbinder and its NDK that set-up's units do not include, such as those that a vendor added.

use std::fs;
use std::path::{Path, PathBuf};

use super::release::BINDER;
use crate::base::files;

/// Each file, with its text.
pub struct FurtherSources(Vec<(PathBuf, String)>);

impl FurtherSources {
    /// `units` is the folder of the files of `cpp/host/units`.
    pub fn find(tree: &Path, units: &Path) -> Self {
        let text = |file: &PathBuf| String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned();
        let included: String = files::with_extension(units, "cpp").iter().map(text).collect();
        let is_further = |file: &PathBuf| {
            let inside = file.strip_prefix(tree).unwrap_or(file);
            !is_of_tests(inside)
                && !inside.starts_with(format!("{BINDER}/trusty"))
                && !included.contains(&format!("{inside:?}"))
        };
        let sources = files::with_extension(&tree.join(BINDER), "cpp").into_iter().filter(is_further);
        Self(sources.map(|file| (file.clone(), text(&file))).collect())
    }

    /// Removes and returns the files that name a symbol which the linker says is undefined.
    pub fn take_those_for(&mut self, link_errors: &str) -> Vec<PathBuf> {
        let is_in_name = |it: char| it.is_ascii_alphanumeric() || it == '_';
        let symbols = link_errors.lines().filter_map(|line| line.split_once("undefined reference to `"));
        // Of `android::Vendor::tag[abi:cxx11](int)`, this is `Vendor` and `tag`.
        let names = symbols.map(|(_, symbol)| {
            let qualified = symbol.split(['(', '[', '<', '\'']).next().unwrap_or_default();
            let qualified = qualified.rsplit(' ').next().unwrap_or_default();
            Vec::from_iter(qualified.rsplit("::").take(2).map(|name| name.trim_start_matches('~')))
        });
        let names: Vec<_> = names.collect();
        let is_wanted = |(_, text): &mut (PathBuf, String)| {
            let has = |name: &&str| text.split(|it| !is_in_name(it)).any(|word| word == *name);
            names.iter().any(|parts| parts.iter().all(has))
        };
        self.0.extract_if(.., is_wanted).map(|(file, _)| file).collect()
    }
}

/// Whether a word of the path is as in `tests`, `binderLibTest.cpp` or `parcel_unittest.cpp`.
fn is_of_tests(path: &Path) -> bool {
    let path = path.to_string_lossy();
    let is_mark =
        |word: &str| word.starts_with("test") || word.ends_with("unittest") || word.contains("Test");
    path.split(|letter: char| !letter.is_ascii_alphabetic()).any(is_mark)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vendors_file_is_not_taken_for_a_test_by_a_part_of_its_name() {
        let tree = tempfile::tempdir().unwrap();
        for name in ["Attestation.cpp", "latest/Tag.cpp", "ndk/tests/iface.cpp", "TagTest.cpp"] {
            crate::base::tool::write(&tree.path().join(BINDER).join(name), name).unwrap();
        }
        let FurtherSources(found) = FurtherSources::find(tree.path(), &tree.path().join("units"));
        assert_eq!(Vec::from_iter(found.iter().map(|(_, text)| text)), ["Attestation.cpp", "latest/Tag.cpp"]);
    }

    #[test]
    fn a_file_is_taken_once_and_only_for_a_whole_name() {
        let texts = ["Tag::text() {}", "Other::text() {}", "Tags::texts() {}", "Hook::~Hook() {}"];
        let mut sources = FurtherSources(texts.map(|text| (text.into(), text.into())).into());
        let errors = "a.o: undefined reference to `android::Tag::text[abi:cxx11](int)'\n\
                      undefined reference to `vtable for Hook'";
        assert_eq!(sources.take_those_for(errors), [texts[0], texts[3]].map(PathBuf::from));
        assert_eq!(sources.take_those_for(errors), [""; 0].map(PathBuf::from));
    }
}
