//! Tries a build, finds what each refusal is about, and tries again without it.

use std::collections::BTreeMap;
use std::path::Path;

use super::prune::Exclusions;
use crate::base::error::{Error, Result};
use crate::base::{cache, progress, tool};
use crate::idl::aidl::{self, Element};
use crate::idl::model::{Decl, DeclKind, Model};
use crate::platform::Toolchain;
use crate::stacks::backend::{Backend, BuildOptions, Culprit, Job};

pub const OUT_FOLDER: &str = "out";

pub struct Attempts<'a> {
    pub stack: &'a str,
    pub backend: &'a dyn Backend,
    pub toolchain: &'a Toolchain,
    pub options: &'a BuildOptions,
    /// The cache entry. Each attempt replaces the one before.
    pub folder: &'a Path,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum BuildStep {
    Generate,
    Compile,
}

/// What a refusal points at, from the narrowest to the widest.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Suspect {
    Exactly(Element),
    Within(String),
    Anything,
}

/// How far an attempt got, and the first error message about each suspect. No refusals means success.
struct AttemptResult {
    step: BuildStep,
    refusals: BTreeMap<Suspect, String>,
}

impl Attempts<'_> {
    /// Leaves out more and more of `model` until the build in the folder succeeds, and returns what it left out.
    pub fn until_accepted(&self, model: &Model, exclusions: Exclusions) -> Result<Exclusions> {
        self.until_step_passes(BuildStep::Compile, model, exclusions)
    }

    fn until_step_passes(
        &self,
        last: BuildStep,
        model: &Model,
        mut exclusions: Exclusions,
    ) -> Result<Exclusions> {
        loop {
            let (pruned, left_out) = exclusions.apply(model);
            let AttemptResult { step, refusals } = self.attempt(&pruned, last)?;
            let Some((narrowest, quote)) = refusals.first_key_value() else { return Ok(exclusions) };
            // A vague refusal may share its cause with a precise one, so it waits for the next round.
            let mut culprits = Vec::new();
            for (suspect, quote) in &refusals {
                if std::mem::discriminant(suspect) == std::mem::discriminant(narrowest) {
                    culprits.extend(self.culprit(model, &exclusions, suspect, quote, step)?);
                }
            }
            let at_fault = model.closure(culprits.iter().map(|(element, _)| element.decl()));
            let mut progressed = false;
            for (mut element, mut quote) in culprits {
                // Not even a placeholder compiles, so the cause is elsewhere in its file: a nested type's name, say.
                if !is_in(model, &element) {
                    let file = Suspect::Within(model.outermost(element.decl()).name.clone());
                    (element, quote) =
                        self.culprit(model, &exclusions, &file, &quote, step)?.unwrap_or((element, quote));
                }
                progress::detail(|| format!("Leaving out {element}: {quote}"));
                progressed |= is_in(model, &element) && exclusions.exclude(element, quote, &left_out);
            }
            if !progressed {
                return Err(Error::environment(format!(
                    "a peer does not build, whatever is left out: {quote}"
                )));
            }
            // A generator names one mistake of a file at a time, so repeat with only the files at fault.
            if step == BuildStep::Generate && at_fault.decls.len() < model.decls.len() {
                exclusions = self.until_step_passes(BuildStep::Generate, &at_fault, exclusions)?;
            }
        }
    }

    fn attempt(&self, model: &Model, last: BuildStep) -> Result<AttemptResult> {
        let (aidl_root, out) = (&self.folder.join("aidl"), &self.folder.join(OUT_FOLDER));
        cache::empty_folder(aidl_root).and_then(|()| cache::empty_folder(out))?;
        let printed = aidl::print(model);
        printed.iter().try_for_each(|file| tool::write(&aidl_root.join(&file.path), &file.text))?;
        let generated =
            printed.iter().filter(|file| !matches!(model.decl(&file.decl).kind, DeclKind::Opaque(_)));
        let aidl_files = &generated.map(|file| aidl_root.join(&file.path)).collect::<Vec<_>>();
        let Self { stack, toolchain, options, folder: depfiles, .. } = *self;
        let job = Job { stack, toolchain, options, model, aidl_root, aidl_files, out, depfiles };
        let (mut step, mut found) = (BuildStep::Generate, self.backend.generate(&job)?);
        if found.is_empty() && last == BuildStep::Compile {
            self.options.edits.iter().try_for_each(|edit| edit.apply(out))?;
            (step, found) = (BuildStep::Compile, self.backend.compile(&job)?);
        }
        let mut refusals = BTreeMap::new();
        for refusal in found {
            let suspect = match refusal.culprit {
                Culprit::Line { file, line } => (printed.iter())
                    .find(|each| aidl_root.join(&each.path) == aidl_root.join(&file))
                    .map(|file| Suspect::Exactly(file.origin(line).0.clone())),
                Culprit::Decl(name) => model.decls.get(&name).map(|decl| match &decl.parent {
                    Some(union) if decl.is_union_tag() => Suspect::Within(union.clone()),
                    _ => Suspect::Within(name),
                }),
                Culprit::Unknown => None,
            };
            refusals.entry(suspect.unwrap_or(Suspect::Anything)).or_insert(refusal.quote);
        }
        Ok(AttemptResult { step, refusals })
    }

    /// Bisects a refusal that names no exact element. The suspect's parts are put back in order, and the culprit is the
    /// first one with which the refusal returns.
    fn culprit(
        &self,
        model: &Model,
        exclusions: &Exclusions,
        suspect: &Suspect,
        quote: &str,
        step: BuildStep,
    ) -> Result<Option<(Element, String)>> {
        let model = &match suspect {
            Suspect::Exactly(element) => return Ok(Some((element.clone(), quote.to_owned()))),
            Suspect::Within(name) => model.closure([name.as_str()]),
            Suspect::Anything => model.clone(),
        };
        let pruned = exclusions.apply(model).0;
        let (whole, mut parts) = match suspect {
            // A tool may name only the file, which the nested types share.
            Suspect::Within(name) => (Some(name), parts(&pruned, pruned.with_nested(pruned.decl(name)))),
            _ => (None, parts(&pruned, pruned.decls.values())),
        };
        parts
            .retain(|part| is_in(model, part) && !matches!(part, Element::Decl(name) if Some(name) == whole));
        let (mut accepted_below, mut refused_at, mut quote) = (0, parts.len(), quote.to_owned());
        while accepted_below < refused_at {
            let kept = accepted_below.midpoint(refused_at);
            let refusals = self.attempt(&exclusions.without(&parts[kept..]).apply(model).0, step)?.refusals;
            match refusals.get(suspect).or_else(|| refusals.values().next().filter(|_| whole.is_none())) {
                Some(words) => (refused_at, quote) = (kept, words.clone()),
                None => accepted_below = kept + 1,
            }
        }
        let part = refused_at.checked_sub(1).map(|last| parts[last].clone());
        Ok(part.or_else(|| whole.cloned().map(Element::Decl)).map(|element| (element, quote)))
    }
}

/// The parts of `decls`, each after those that it needs.
fn parts<'a>(model: &Model, decls: impl Iterator<Item = &'a Decl>) -> Vec<Element> {
    let mut decls: Vec<_> = decls.filter(|decl| !decl.is_union_tag()).collect();
    decls.sort_by_cached_key(|decl| model.reached_from([decl.name.as_str()]).len());
    let (enums, others) =
        decls.iter().partition::<Vec<&Decl>, _>(|decl| matches!(decl.kind, DeclKind::Enum(_)));
    let whole = |decl: &Decl| Element::Decl(decl.name.clone());
    let mut parts: Vec<_> = enums.into_iter().map(whole).collect();
    for decl in &decls {
        parts.extend(
            decl.constants.iter().map(|each| Element::Constant(decl.name.clone(), each.name.clone())),
        );
    }
    parts.extend(others.into_iter().map(whole));
    for decl in &decls {
        parts.extend(decl.methods().iter().map(|each| Element::Method(decl.name.clone(), each.name.clone())));
    }
    parts
}

/// False for the placeholder of an erased method, which has a generated name.
fn is_in(model: &Model, element: &Element) -> bool {
    let Element::Method(interface, name) = element else { return true };
    model.decl(interface).methods().iter().any(|method| method.name == *name)
}
