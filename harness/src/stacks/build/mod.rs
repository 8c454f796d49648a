//! Builds a stack's peer for a model, without whatever that stack does not support.

mod attempts;
mod greeting;
mod missing;
mod prune;
mod self_check;
#[cfg(test)]
mod tests;

use attempts::{Attempts, OUT_FOLDER};
use prune::Exclusions;
pub use prune::{LeftOut, Reason};
pub use self_check::self_check;

use super::backend::{Backend, BuildOptions};
use super::facts::Handwritten;
use crate::base::cache::{Key, tracked};
use crate::base::error::{Context, Error, Result};
use crate::base::{progress, tool};
use crate::idl::aidl::{self, Element};
use crate::idl::model::{Decl, Model, Stack};
use crate::platform::Toolchain;
use crate::runtime::world::Launch;

const EXCLUSIONS_FILE: &str = "left-out.json";

/// A built program that is client or server for a model.
#[derive(Debug, Clone)]
pub struct Peer {
    pub launch: Launch,
    /// What it was built from. A method that is left out is `void name()` here, so that no code changes.
    pub model: Model,
    pub left_out: LeftOut,
}

/// The peer for `model`. Builds, and what they had to leave out, are cached by the normalised AIDL.
pub fn build_peer(
    toolchain: &Toolchain,
    options: &BuildOptions,
    stack: Stack,
    model: &Model,
) -> Result<Peer> {
    self_check(toolchain, stack)?;
    greeting::learn_support(toolchain, stack)?;
    let (facts, mut options) = (stack.facts(), options.clone());
    let toolchain = &toolchain.targeting(facts.release, facts.cpu);
    if facts.handwritten == Handwritten::JavaClass {
        options.min_sdk = options.app_min_sdk.unwrap_or(options.min_sdk);
    }
    options.edits.retain(|edit| edit.stack == stack);
    let peer = build_with(facts.backend, stack.name(), toolchain, &options, model)?;
    // What an edit breaks must not be reported as refused by the generator, or a planted fault would go unchecked.
    if !options.edits.is_empty() && peer.left_out.refusals().next().is_some() {
        options.edits.clear();
        let unedited = build_with(facts.backend, stack.name(), toolchain, &options, model)?.left_out;
        let is_new =
            |(element, _): &(&Element, &str)| unedited.refusals().all(|(other, _)| other != *element);
        if let Some((_, quote)) = peer.left_out.refusals().find(is_new) {
            return Err(Error::input(format!(
                "the {stack} stubs do not compile after --edit-stubs: {quote}"
            )));
        }
    }
    Ok(peer)
}

fn build_with(
    backend: &dyn Backend,
    name: &str,
    toolchain: &Toolchain,
    options: &BuildOptions,
    model: &Model,
) -> Result<Peer> {
    let exclusions = Exclusions::of(missing::all(model, name));
    let key = with_model(backend.key(toolchain, options)?, model)
        .with(code_digest(model, name)?)
        .with(backend.further_inputs(toolchain, model, name)?)
        .with(options.min_sdk.to_le_bytes())
        .with(exclusions.to_json()?);
    let key = options.edits.iter().fold(key, |key, edit| edit.add_to(key));
    // The compilers may read more of the user's files than the search for them found.
    let searched: Vec<_> = model.code_for(name).flat_map(|(_, code)| code.include_folders.clone()).collect();
    let folder = tracked::entry(&toolchain.cache, name, key, &searched, |folder| {
        let _step = progress::step(format!("Building the {name} peer for {}", subject(model)));
        let exclusions = Attempts { stack: name, backend, toolchain, options, folder }
            .until_accepted(model, exclusions.clone())?;
        tool::write(&folder.join(EXCLUSIONS_FILE), exclusions.to_json()?)
    })?;
    let reading = || format!("read {}", folder.join(EXCLUSIONS_FILE).display());
    let exclusions: Exclusions =
        serde_json::from_slice(&std::fs::read(folder.join(EXCLUSIONS_FILE)).context(reading)?)
            .context(reading)?;
    let (model, left_out) = exclusions.apply(model);
    Ok(Peer { launch: backend.launch(toolchain, &folder.join(OUT_FOLDER))?, model, left_out })
}

/// A digest of the user's own code that a peer is built with.
pub(super) fn code_digest(model: &Model, stack: &str) -> Result<String> {
    let (mut key, mut seen) = (Key::default(), std::collections::HashSet::new());
    for (_, code) in model.code_for(stack) {
        key = key.with(format!("{code:?}"));
        for file in code.files().filter(|file| seen.insert(*file)) {
            key = key.with(tool::read(file)?);
        }
    }
    Ok(key.digest())
}

pub(super) fn with_model(key: Key, model: &Model) -> Key {
    let key = aidl::print(model).iter().fold(key, |key, file| key.with(&file.text));
    model.interfaces().fold(key, |key, (_, interface)| key.with(format!("{:?}", interface.version)))
}

fn subject(model: &Model) -> String {
    let first = model.interfaces().map(|(decl, _)| decl).chain(model.decls.values()).next();
    let first = first.map_or("no types", Decl::simple_name);
    match model.interfaces().count() {
        0 | 1 => first.to_owned(),
        count => format!("{first} and {} more", count - 1),
    }
}
