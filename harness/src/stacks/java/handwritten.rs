//! The user's own classes, made ready to be compiled with the stubs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::base::error::{Context, Result};
use crate::base::source::Source;
use crate::base::source::c_like::{blank, code_only, is_word_letter};
use crate::base::{files, tool};
use crate::stacks::backend::Job;

/// Below [`Job::out`].
const SOURCES: &str = "handwritten";
const JARS: &str = "jars";

/// A copy of one of the user's files.
pub struct Copy<'a> {
    pub original: &'a Path,
    /// The parcelables that need it.
    pub users: Vec<&'a str>,
}

/// Copies the sources and jars of the job's types. Returns the sources by their path below [`Job::out`].
pub fn copy<'a>(job: &Job<'a>) -> Result<BTreeMap<PathBuf, Copy<'a>>> {
    let mut users = BTreeMap::<_, Vec<_>>::new();
    for (decl, code) in job.model.code_for(job.stack) {
        code.sources.iter().for_each(|file| users.entry(file).or_default().push(decl.name.as_str()));
    }
    let mut copies = BTreeMap::new();
    for (index, (original, users)) in users.into_iter().enumerate() {
        if files::has_extension(original, "jar") {
            let bytes = fs::read(original).context(|| format!("read {}", original.display()))?;
            tool::write(&job.out.join(format!("{JARS}/{index}.jar")), bytes)?;
            continue;
        }
        let path = Path::new(SOURCES).join(index.to_string()).join(original.file_name().unwrap_or_default());
        tool::write(&job.out.join(&path), without_library_annotations(&Source::read(original)?.text))?;
        copies.insert(path, Copy { original, users });
    }
    Ok(copies)
}

/// The jars that [`copy`] put in `out`.
pub fn jars(out: &Path) -> Vec<PathBuf> {
    files::with_extension(&out.join(JARS), "jar")
}

/// Most apps' classes carry `@NonNull` and the like, from libraries that are not here and that do nothing at run
/// time. Lines keep their numbers.
fn without_library_annotations(text: &str) -> String {
    let code = code_only(text);
    let (mut names, mut cuts, mut start) = (Vec::new(), Vec::new(), 0);
    for statement in code.split_inclusive(';') {
        let imported = statement.trim().strip_prefix("import ").unwrap_or_default().trim_end_matches(';');
        if imported.contains(".annotation") && !imported.contains("java.lang.") {
            names.extend(imported.rsplit('.').next());
            cuts.push(start + statement.len() - statement.trim_start().len()..start + statement.len());
        }
        start += statement.len();
    }
    for (at, _) in code.match_indices('@') {
        let rest = &code[at + 1..];
        let name = rest.split(|letter| !is_word_letter(letter) && letter != '.').next().unwrap_or_default();
        let is_imported = names.contains(&name) || (names.contains(&"*") && name != "interface");
        if is_imported || (name.contains(".annotation") && !name.starts_with("java.lang.")) {
            cuts.push(at..at + 1 + name.len() + arguments_length(&rest[name.len()..]));
        }
    }
    let mut kept = text.to_owned();
    cuts.into_iter().for_each(|cut| kept.replace_range(cut.clone(), &blank(&text[cut])));
    kept
}

/// Up to the end of the parentheses with which `code` starts, if it does.
fn arguments_length(code: &str) -> usize {
    let mut depth = 0;
    for (at, letter) in code.char_indices() {
        match letter {
            '(' => depth += 1,
            ')' if depth == 1 => return at + 1,
            ')' if depth > 1 => depth -= 1,
            _ if depth == 0 && !letter.is_whitespace() => break,
            _ => {}
        }
    }
    0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn annotations_of_libraries_go_and_the_rest_stays() {
        let text = "import androidx.annotation.IntDef;\nimport java.util.List;\n\
                    @IntDef({f(\")é\"),\n2}) @Override @javax.annotation.Nonnull int x; // @IntDef";
        let kept = without_library_annotations(text);
        let lines: Vec<_> =
            kept.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        assert_eq!(lines, ["", "import java.util.List;", "", "@Override int x; // @IntDef"]);
    }
}
