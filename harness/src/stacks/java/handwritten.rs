//! Compiles the user's own classes with the stubs. The tools in `java/app` leave out what needs a missing library.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Output;

use super::{app, libraries, stand_ins};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Result};
use crate::base::source::Source;
use crate::base::{progress, tool};
use crate::platform::Toolchain;
use crate::platform::java::{Framework, class_path, unpack_sources};
use crate::stacks::backend::{Job, Refusal};
use crate::stacks::blame::{of_handwritten, read};

pub const TOOLS: &str = "java/app";

// Below `Job::out`.
const SOURCES: &str = "handwritten";
const REQUEST: &str = "request";
const REFUSALS: &str = "refusals";

/// A copy of one of the user's files.
pub struct Copy<'a> {
    pub original: &'a Path,
    /// The parcelables that need it.
    pub users: Vec<&'a str>,
}

/// Copies the sources of the job's types, and returns them by their path below [`Job::out`].
pub fn copy<'a>(job: &Job<'a>) -> Result<BTreeMap<PathBuf, Copy<'a>>> {
    let mut users = BTreeMap::<_, Vec<_>>::new();
    for (decl, code) in job.model.code_for(job.stack) {
        code.sources.iter().for_each(|file| users.entry(file).or_default().push(decl.name.as_str()));
    }
    let mut copies = BTreeMap::new();
    for (index, (original, users)) in users.into_iter().enumerate() {
        let path = Path::new(SOURCES).join(index.to_string()).join(original.file_name().unwrap_or_default());
        // Before Kotlin 1.4.20, Parcelize had its annotations in another package. What it writes has not changed.
        let text = Source::read(original)?.text.replace("kotlinx.android.parcel.", "kotlinx.parcelize.");
        tool::write(&job.out.join(&path), text)?;
        copies.insert(path, Copy { original, users });
    }
    Ok(copies)
}

/// Compiles `copies` and `generated` into the folder `classes`. Returns javac's errors, and the unusable types.
pub fn compile(
    job: &Job,
    copies: &BTreeMap<PathBuf, Copy>,
    generated: &[PathBuf],
    runtime: &Path,
    classes: &str,
) -> Result<(Output, Vec<Refusal>)> {
    let toolchain = &job.toolchain.for_compiling_java();
    let (java, has_kotlin) = (toolchain.java()?, libraries::has_kotlin(job.model, job.stack));
    let mut request = format!("classes\t{classes}\nrefusals\t{REFUSALS}\n");
    let mut add = |key: &str, value: &Path| request += &format!("{key}\t{}\n", one_line(value));
    java.framework_jars().iter().for_each(|jar| add("framework", jar));
    add("framework", runtime);
    libraries::copy(job)?;
    libraries::copies(job.out).iter().for_each(|library| add("library", library));
    generated.iter().chain(&stand_ins::write(job)?).for_each(|file| add("generated", file));
    for (path, copy) in copies {
        add("copy", path);
        add("original", copy.original);
    }
    for (decl, code) in job.model.code_for(job.stack).filter(|(decl, _)| decl.is_hand_written()) {
        add("parcelable", decl.name.as_ref());
        add("declared-in", code.sources.first().map_or(Path::new(""), PathBuf::as_path));
    }
    let processors = job.model.code_for(job.stack).flat_map(|(_, code)| &code.jvm.processors);
    for (class, code) in BTreeMap::from_iter(processors.map(|(class, code)| (class, code))) {
        // What a processor that does not compile would have written is reported as missing.
        match app::compile(job.toolchain, class, vec![(class.clone(), code.clone())]) {
            Ok(path) => {
                add("processor", class.as_ref());
                add("processor-path", class_path(&path)?.as_ref());
            }
            Err(error) if error.exit_code() == 2 => progress::detail(|| error.to_string()),
            Err(error) => return Err(error),
        }
    }
    if has_kotlin {
        add("plugin", &job.toolchain.kotlin()?.parcelize_plugin);
    }
    tool::write(&job.out.join(REQUEST), request)?;
    fs::create_dir_all(job.out.join(classes)).context(|| "create the folder of a peer's classes".into())?;

    let mut vm = java.tool_vm();
    vm.current_dir(job.out).arg("-Xss16m").arg("-cp").arg(class_path(&tools(toolchain, has_kotlin)?)?);
    vm.arg(if has_kotlin { "aidlinterop.app.KotlinSources" } else { "aidlinterop.app.JavaSources" });
    let output = tool::attempt(vm.arg(REQUEST))?;
    let refusal = |(name, cause): (&str, &str)| match cause {
        "" => of_handwritten(name, "it is in no source or library that was found; add its code to `sources`"),
        cause => of_handwritten(name, cause),
    };
    let refusals = read(&job.out.join(REFUSALS));
    Ok((output, refusals.lines().filter_map(|line| line.split_once('\t')).map(refusal).collect()))
}

fn one_line(path: &Path) -> String {
    path.to_string_lossy().replace(['\n', '\r'], " ")
}

/// The class path of the tool that compiles Java, or Kotlin too.
fn tools(toolchain: &Toolchain, has_kotlin: bool) -> Result<Vec<PathBuf>> {
    let java = toolchain.java()?;
    let needs = if has_kotlin { toolchain.kotlin()?.compiler.clone() } else { Vec::new() };
    let key =
        needs.iter().fold(Key::default().with(&java.key).with_assets(TOOLS), |key, jar| key.with_entry(jar));
    let built = toolchain.cache.entry(Area::Toolchain, "app-compiler", &key, |folder| {
        let mut javac = java.javac(Framework::Core, &needs)?;
        for part in ["compiler"].into_iter().chain(has_kotlin.then_some("kotlin")) {
            javac.args(unpack_sources(&format!("{TOOLS}/{part}"), &folder.join("source"))?);
        }
        tool::run(javac.arg("-d").arg(folder.join("classes"))).map(drop)
    })?;
    Ok([vec![built.join("classes")], needs].concat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::files::with_extension;

    #[test]
    #[ignore = "a linter, run by .ci/lint-java"]
    fn linters_accept_the_java_runtime_of_apps() {
        let (toolchain, out) = (Toolchain::open().unwrap(), tempfile::tempdir().unwrap());
        unpack_sources(TOOLS, out.path()).unwrap();
        let mut javac =
            std::process::Command::new(toolchain.java().unwrap().as_shipped().0.join("bin/javac"));
        javac.args(["-proc:none", "-Xlint:all,-classfile", "-Werror", "-d"]).arg(out.path());
        javac.arg("-cp").arg(class_path(&toolchain.kotlin().unwrap().compiler).unwrap());
        tool::run(javac.args(with_extension(out.path(), "java"))).unwrap_or_else(|error| panic!("{error}"));
    }
}
