//! A `genrule` whose tools are scripts or the host's programs. The variables are those of Soong's `genrule.go`.

use std::path::{Path, PathBuf};

use super::{Module, Text, Tree};
use crate::base::source::Diagnostic;
use crate::base::text::shell_word;
use crate::project::graph::Generator;

pub const GENRULES: [&str; 2] = ["genrule", "cc_genrule"];

impl Tree {
    /// A resolved module's command, and the files that it reads.
    pub(super) fn generator(&self, module: &Module) -> Result<(Generator, Vec<PathBuf>), Diagnostic> {
        let properties = &module.properties;
        let absolute = |path: PathBuf| std::path::absolute(&path).unwrap_or(path);
        let inputs: Vec<_> =
            self.files(module, "srcs")?.into_iter().map(|file| absolute(file.path)).collect();
        let outputs = inside(properties.texts("out")?)?;
        // The files that each label of `$(location LABEL)` stands for. The first tool is the default.
        let mut labels = Vec::new();
        for tool in properties.texts("tools")? {
            labels.push((tool.text.clone(), vec![absolute(self.script_of(&tool)?)]));
        }
        for entry in properties.all_texts(&["tool_files", "srcs"])? {
            let files = self.expand(module, &entry, &[])?.into_iter().map(|file| absolute(file.path));
            labels.push((entry.text, files.collect()));
        }
        let read = labels.iter().flat_map(|(_, files)| files.clone()).collect();
        labels.extend(outputs.iter().map(|path| (path.display().to_string(), vec![path.clone()])));

        let written = properties.text("cmd")?.ok_or_else(|| module.mistake("has no `cmd`"))?;
        let value = |variable: &str| match variable.split_whitespace().collect::<Vec<_>>()[..] {
            ["in"] => Some(words(&inputs)),
            ["out"] => Some(words(&outputs)),
            ["genDir"] => Some(".".to_owned()),
            ["location" | "locations"] => labels.first().map(|(_, files)| words(files)),
            ["location" | "locations", label] => {
                labels.iter().find(|(known, _)| known == label).map(|(_, files)| words(files))
            }
            _ => None,
        };
        let command = expand(&written, value)?;
        let mut include = inside(properties.texts("export_include_dirs")?)?;
        include.extend(include.is_empty().then(PathBuf::new));
        Ok((Generator { command, outputs, include }, read))
    }

    fn script_of(&self, tool: &Text) -> Result<PathBuf, Diagnostic> {
        let module = self.find(&tool.text).ok_or_else(|| self.missing("tool", tool))?;
        let script = if module.kind.starts_with("sh_binary") { self.file(module, "src")? } else { None };
        script.ok_or_else(|| {
            module.mistake("is not a script, and no other tool is built on the host").at(&tool.span)
        })
    }
}

/// Paths that have to stay inside the generator's folder.
fn inside(paths: Vec<Text>) -> Result<Vec<PathBuf>, Diagnostic> {
    let check = |Text { text, span }: Text| {
        let leaves = Path::new(&text).is_absolute() || text.split('/').any(|part| part == "..");
        if leaves {
            Err(span.error(format!("{text} is outside the generator's folder")))
        } else {
            Ok(text.into())
        }
    };
    paths.into_iter().map(check).collect()
}

fn words(files: &[PathBuf]) -> String {
    Vec::from_iter(files.iter().map(|file| shell_word(&file.to_string_lossy()))).join(" ")
}

/// Replaces each `$(variable)` by its value, and `$$` by `$`.
fn expand(command: &Text, value: impl Fn(&str) -> Option<String>) -> Result<String, Diagnostic> {
    let (mut expanded, mut rest) = (String::new(), command.text.as_str());
    while let Some((before, after)) = rest.split_once('$') {
        expanded += before;
        if let Some(after) = after.strip_prefix('$') {
            expanded.push('$');
            rest = after;
            continue;
        }
        let (variable, after) = (after.strip_prefix('(').and_then(|after| after.split_once(')')))
            .ok_or_else(|| command.span.error("a `$` that is meant for the shell is written `$$`"))?;
        expanded +=
            &value(variable).ok_or_else(|| command.span.error(format!("`$({variable})` is not known")))?;
        rest = after;
    }
    Ok(expanded + rest)
}
