//! A `cpp_header` or `ndk_header`, the project's other headers that it needs, and their source files.

use std::path::{Path, PathBuf};

use super::{Candidates, text_of};
use crate::base::files::real;
use crate::base::reachable;
use crate::idl::model::Code;

const SOURCES: &[&str] = &["cpp", "cc", "cxx"];

/// Finds the code behind `header`. A project may have a header of that name for libbinder and another for the NDK.
pub fn find(candidates: &Candidates, header: &str, is_for_ndk: bool) -> Option<Code> {
    let is_for_other_stack = |file: &&PathBuf| text_of(file).contains("AParcel") != is_for_ndk;
    let first = candidates.ending_with(header).min_by_key(is_for_other_stack)?;
    let mut folders = vec![folder_for(first, header)];
    let files = reachable([first.clone()], |file| {
        let mut needed = if is_source(file) { Vec::new() } else { definitions(candidates, file) };
        for name in includes(&text_of(file)) {
            let mut known = file.parent().into_iter().chain(folders.iter().map(PathBuf::as_path));
            if let Some(found) =
                known.find_map(|folder| Some(folder.join(name)).filter(|path| path.is_file()))
            {
                needed.push(real(&found));
            } else if let Some(found) =
                candidates.ending_with(name).next().filter(|_| !is_platform_header(name))
            {
                folders.push(folder_for(found, name));
                needed.push(found.clone());
            }
        }
        needed
    });
    let (sources, other_files) = files.partition(|file| is_source(file));
    Some(Code { sources, other_files, include_folders: folders, ..Code::default() })
}

fn is_source(file: &Path) -> bool {
    file.extension().is_some_and(|extension| SOURCES.iter().any(|source| extension == *source))
}

/// Whether `name` is one of the platform's headers. The harness's copy is used even if the user's tree has one.
fn is_platform_header(name: &str) -> bool {
    ["binder/", "utils/", "cutils/", "log/", "android-base/", "android/binder_"]
        .iter()
        .any(|start| name.starts_with(start))
}

/// The include folder in which `#include <name>` finds `file`.
fn folder_for(file: &Path, name: &str) -> PathBuf {
    file.ancestors().nth(Path::new(name).iter().count()).unwrap_or(file).to_owned()
}

fn includes(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| {
        let named = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?;
        named.trim_start().strip_prefix(['"', '<'])?.split(['"', '>']).next()
    })
}

/// The source files for a header: the nearest one with the same name, or else those that define a `writeToParcel` of
/// one of its classes.
fn definitions(candidates: &Candidates, header: &Path) -> Vec<PathBuf> {
    let includes_header = |source: &&PathBuf| {
        includes(&text_of(source)).any(|name| {
            let beside = source.with_file_name(name);
            if beside.is_file() { real(&beside) == header } else { header.ends_with(name) }
        })
    };
    let distance = |source: &&PathBuf| header.ancestors().position(|folder| source.starts_with(folder));
    let namesakes =
        candidates.with_extension(SOURCES).filter(|source| source.file_stem() == header.file_stem());
    if let Some(namesake) = namesakes.filter(includes_header).min_by_key(distance) {
        return vec![namesake.clone()];
    }
    let declared = text_of(header);
    let defines_writer = |source: &&PathBuf| {
        let text = text_of(source);
        let mut classes = text.match_indices("::writeToParcel").filter_map(|(at, _)| {
            text[..at].rsplit(|letter: char| !letter.is_alphanumeric() && letter != '_').next()
        });
        classes
            .any(|class| ["class", "struct"].iter().any(|kind| declared.contains(&format!("{kind} {class}"))))
    };
    let others = candidates.with_extension(SOURCES).filter(|_| declared.contains("writeToParcel"));
    others.filter(includes_header).filter(defines_writer).cloned().collect()
}
