//! Compiles the user's own classes with the stubs. The tools in `java/app` leave out what needs a missing library.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::compiler::{Compilation, Request};
use super::{app, libraries, stand_ins};
use crate::base::error::Result;
use crate::base::source::Source;
use crate::base::{progress, tool};
use crate::platform::java::{Framework, class_path};
use crate::stacks::backend::{Job, Refusal};
use crate::stacks::blame::{of_handwritten, read};

// Below `Job::out`.
const SOURCES: &str = "handwritten";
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

/// Compiles `copies` and `generated` on `runtime`. Returns what javac said, and the unusable types.
pub fn compile(
    job: &Job,
    copies: &BTreeMap<PathBuf, Copy>,
    generated: &[PathBuf],
    runtime: Option<&Path>,
) -> Result<(Compilation, Vec<Refusal>)> {
    libraries::copy(job)?;
    let framework = job.toolchain.for_compiling_java().java()?.jars(Framework::Whole);
    let mut request = Request::new(job.out);
    request.files("refusals", [REFUSALS]);
    request.files("framework", framework.iter().map(PathBuf::as_path).chain(runtime));
    request.files("library", libraries::copies(job.out));
    request.files("generated", generated.iter().chain(&stand_ins::write(job)?));
    request.files("copy", copies.keys());
    copies.values().for_each(|copy| request.add("original", copy.original));
    for (decl, code) in job.model.code_for(job.stack).filter(|(decl, _)| decl.is_hand_written()) {
        request.add("parcelable", &decl.name);
        request.add("declared-in", code.sources.first().map_or(Path::new(""), PathBuf::as_path));
    }
    let processors = job.model.code_for(job.stack).flat_map(|(_, code)| &code.jvm.processors);
    for (class, code) in BTreeMap::from_iter(processors.map(|(class, code)| (class, code))) {
        // What a processor that does not compile would have written is reported as missing.
        match app::compile(job.toolchain, class, vec![(class.clone(), code.clone())]) {
            Ok(path) => {
                request.add("processor", class);
                request.add("processor-path", class_path(&path)?);
            }
            Err(error) if error.exit_code() == 2 => progress::detail(|| error.to_string()),
            Err(error) => return Err(error),
        }
    }
    let compilation = request.carry_out(job.toolchain, libraries::has_kotlin(job.model, job.stack))?;
    let refusal = |(name, cause): (&str, &str)| match cause {
        "" => of_handwritten(name, "it is in no source or library that was found; add its code to `sources`"),
        cause => of_handwritten(name, cause),
    };
    let refusals = read(&job.out.join(REFUSALS));
    Ok((compilation, refusals.lines().filter_map(|line| line.split_once('\t')).map(refusal).collect()))
}
