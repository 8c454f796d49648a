//! Runs AOSP's `aidl` for the four stacks that it generates, and reads its errors.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::backend::{Culprit, DEFAULT_MIN_SDK, Job, Refusal};
use crate::base::error::{Context, Result};
use crate::base::source::Diagnostic;
use crate::base::tool;
use crate::idl::aidl::{self, Language, Printed};
use crate::idl::model::Version;

/// Files that take the same flags.
#[derive(Default)]
struct Batch<'a> {
    vintf: bool,
    version: Option<&'a Version>,
    files: Vec<&'a Printed>,
}

/// Generates the job's stubs into `out`, sources and headers alike, in their packages' folders.
///
/// What the compiler refuses in the same words in every language is the user's mistake, and an `Err`.
pub fn generate(job: &Job, language: Language, out: &Path) -> Result<Vec<Refusal>> {
    std::fs::create_dir_all(out).context(|| format!("create {}", out.display()))?;
    let printed = aidl::print(job.model);
    let (mut refusals, mut mistakes) = (Vec::<Refusal>::new(), Vec::new());
    for batch in batches(job, &printed) {
        // The compiler stops at the first file that it refuses, so those after it are compiled in another run.
        let mut waiting = &batch.files[..];
        while !waiting.is_empty() {
            let found = compile(job, language, &batch, waiting, out)?;
            let Some(Refusal { quote, culprit: Culprit::Line { file, line } }) = found.first() else {
                refusals.extend(found);
                break;
            };
            let path = file.strip_prefix(job.aidl_root).unwrap_or(file);
            let position = waiting.iter().position(|each| each.path == path);
            if let Some(position) = position
                && is_refused_everywhere(job, language, &batch, waiting[position], quote)?
            {
                let mistake =
                    Diagnostic::new(format!("AOSP's compiler refuses this in every language: {quote}"));
                mistakes.push(mistake.at(&waiting[position].origin(*line).1));
            }
            let is_named = |each: &&Printed| {
                found.iter().any(|refusal| matches!(&refusal.culprit, Culprit::Line { file, .. } if *file == job.aidl_root.join(&each.path)))
            };
            waiting = waiting.iter().rposition(is_named).map_or(&[], |last| &waiting[last + 1..]);
            refusals.extend(found);
        }
    }
    job.toolchain.aidl()?.adapt(out)?;
    if mistakes.is_empty() { Ok(refusals) } else { Err(mistakes.into()) }
}

/// `--stability=vintf` is both needed for such types and refused for all others. Only interfaces use a version.
fn batches<'a>(job: &Job<'a>, printed: &'a [Printed]) -> Vec<Batch<'a>> {
    let (mut batches, mut plain_data) = (BTreeMap::<_, Batch>::new(), Vec::new());
    for file in printed {
        let decl = job.model.decl(&file.decl);
        if !job.aidl_files.contains(&job.aidl_root.join(&file.path)) {
            continue;
        }
        let Some(interface) = job.model.with_nested(decl).find_map(|each| each.interface()) else {
            plain_data.push((decl.vintf, file));
            continue;
        };
        let version = interface.version.as_deref();
        let flags = (decl.vintf, version.map(|version| (version.number, &version.hash)));
        batches
            .entry(flags)
            .or_insert(Batch { vintf: decl.vintf, version, files: Vec::new() })
            .files
            .push(file);
    }
    for (vintf, file) in plain_data {
        let flags = batches.keys().find(|flags| flags.0 == vintf).copied().unwrap_or((vintf, None));
        batches.entry(flags).or_insert(Batch { vintf, ..Batch::default() }).files.push(file);
    }
    batches.into_values().collect()
}

fn compile(
    job: &Job,
    language: Language,
    batch: &Batch,
    files: &[&Printed],
    out: &Path,
) -> Result<Vec<Refusal>> {
    let mut command = job.toolchain.aidl()?.command();
    command.current_dir(job.aidl_root).args(["-I.", "-w", "--omit_invocation"]).arg("--out").arg(out);
    command.arg(format!("--lang={language}"));
    if matches!(language, Language::Cpp | Language::Ndk) {
        command.arg("--header_out").arg(out);
    }
    // Stubs for a later minimum SDK would call methods that an older release's classes lack.
    let newest = Some(job.toolchain.release.api).filter(|api| *api < DEFAULT_MIN_SDK).unwrap_or(u32::MAX);
    command.arg(format!("--min_sdk_version={}", job.options.min_sdk.min(newest)));
    if batch.vintf {
        command.args(["--structured", "--stability=vintf"]);
    }
    if let Some(Version { number, hash }) = batch.version {
        command.arg(format!("--version={number}")).arg(format!("--hash={hash}"));
    }
    let output = tool::attempt(command.args(files.iter().map(|file| &file.path)))?;
    if output.status.success() {
        return Ok(Vec::new());
    }
    let printed = tool::printed(&output);
    let mut refusals: Vec<_> = printed.lines().filter_map(|line| located(line, job.aidl_root)).collect();
    let Some(first) = refusals.first().map(|first| first.quote.clone()) else {
        let words = printed.lines().next().map(|line| line.trim_start_matches("ERROR: ").to_owned());
        let quote = words.unwrap_or_else(|| output.status.to_string());
        if !printed.contains("usage:") {
            return Ok(vec![Refusal { quote, culprit: Culprit::Unknown }]);
        }
        // It refuses the flags, such as a minimum SDK older than the back end, and so every file.
        let whole = |file: &&Printed| Culprit::Line { file: job.aidl_root.join(&file.path), line: 1 };
        return Ok(files.iter().map(|file| Refusal { quote: quote.clone(), culprit: whole(file) }).collect());
    };
    // Later errors with another message may only be consequences of the first.
    refusals.retain(|refusal| refusal.quote == first);
    Ok(refusals)
}

/// Reads `ERROR: ./a/IFoo.aidl:7.12-16: Words.`
fn located(printed: &str, root: &Path) -> Option<Refusal> {
    let (file, rest) = printed.strip_prefix("ERROR: ")?.split_once(".aidl:")?;
    let (place, quote) = rest.split_once(": ")?;
    let line = place.split('.').next()?.parse().ok()?;
    let file: PathBuf = root.join(format!("{}.aidl", file.trim_start_matches("./")));
    Some(Refusal { quote: quote.to_owned(), culprit: Culprit::Line { file, line } })
}

fn is_refused_everywhere(
    job: &Job,
    tried: Language,
    batch: &Batch,
    file: &Printed,
    quote: &str,
) -> Result<bool> {
    let scratch =
        tempfile::tempdir_in(job.out).context(|| format!("create a folder in {}", job.out.display()))?;
    for language in [Language::Java, Language::Cpp, Language::Ndk, Language::Rust] {
        let agrees = |refusals: Vec<Refusal>| refusals.iter().any(|refusal| refusal.quote == quote);
        if language != tried && !agrees(compile(job, language, batch, &[file], scratch.path())?) {
            return Ok(false);
        }
    }
    Ok(true)
}
