//! Compiles the crates of the user's own parcelables.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::blame;
use crate::base::error::Result;
use crate::base::source::Source;
use crate::base::source::c_like::words;
use crate::base::{assets, tool};
use crate::idl::model::{Code, Decl};
use crate::platform::rust::{AS_LIBRARY, Rlib, RustRuntime};
use crate::stacks::backend::{Job, Refusal};
use crate::stacks::blame::of_handwritten;

const TEMPLATE: &str = "rust/peer/templates/handwritten_crate.rs.jinja";

/// The type's path, from its crate's name on.
pub fn path(decl: &Decl) -> Option<&str> {
    Some(decl.opaque()?.rust_type.as_deref()?.trim_start_matches("::"))
}

/// The libraries, or the types whose crates do not compile.
pub fn compile(binder: &RustRuntime, runtime: &Rlib, job: &Job) -> Result<Result<Vec<Rlib>, Vec<Refusal>>> {
    let mut crates = BTreeMap::<_, (_, Vec<&Decl>)>::new();
    for (decl, code) in job.model.code_for(job.stack) {
        let name = path(decl).and_then(|path| words(path).next()).unwrap_or_default();
        crates.entry(name).or_insert((code, Vec::new())).1.push(decl);
    }
    let (mut libraries, mut refusals) = (Vec::new(), Vec::new());
    for (name, (code, types)) in crates {
        let folder = job.out.join("handwritten").join(name);
        let mut rustc = binder.rustc(name, &copy(name, code, &types, &folder)?);
        runtime.add_to(&mut rustc);
        let output =
            tool::attempt(rustc.args(AS_LIBRARY).args(["--error-format=json", "--out-dir"]).arg(job.out))?;
        if output.status.success() {
            libraries.push(Rlib::in_folder(name, job.out));
            continue;
        }
        let printed = tool::printed(&output);
        let complaint = blame::errors(&printed).first().map_or(printed, blame::Message::located);
        let complaint = complaint.replace(&*folder.to_string_lossy(), &home(code).to_string_lossy());
        refusals.extend(types.iter().map(|decl| of_handwritten(&decl.name, &complaint)));
    }
    Ok(if refusals.is_empty() { Ok(libraries) } else { Err(refusals) })
}

/// The folder of the crate's root.
fn home(code: &Code) -> &Path {
    code.sources[0].parent().unwrap_or(&code.sources[0])
}

/// Copies a crate into `folder`, with what the runtime needs of `types`. Returns its root.
fn copy(name: &str, code: &Code, types: &[&Decl], folder: &Path) -> Result<PathBuf> {
    let paths: Vec<_> = types.iter().filter_map(|decl| path(decl)).collect();
    let impls = assets::render(TEMPLATE, minijinja::context! { name, paths })?;
    let place = |file: &Path| {
        folder.join(file.strip_prefix(home(code)).unwrap_or(file.file_name().unwrap_or_default().as_ref()))
    };
    code.other_files.iter().try_for_each(|file| tool::write(&place(file), &Source::read(file)?.text))?;
    let root = place(&code.sources[0]);
    tool::write(&root, Source::read(&code.sources[0])?.text.clone() + &impls)?;
    Ok(root)
}
