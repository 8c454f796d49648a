//! Builds a Rust peer around generated stubs. The `rust` and `rsbinder` stacks share all of this.

mod blame;
mod glue;
mod handwritten;
mod outline;
#[cfg(test)]
pub mod tests;

use std::fs;
use std::path::Path;
use std::process::Command;

use minijinja::context;

use self::outline::Outline;
use super::backend::{Job, PROGRAM, Refusal, STUBS};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, progress, tool};
use crate::idl::model::TypeKind;
use crate::platform::Toolchain;
use crate::platform::rust::{AS_LIBRARY, LIGHT_OPTIMISATION, Rlib, RustRuntime, aidl_crate};

const RUNTIME: &str = "rust/peer/src";
const TEMPLATES: &str = "rust/peer/templates";

/// How the peer is fitted to one Binder library.
#[derive(Clone, Copy)]
pub struct Library {
    /// The feature that selects the library's file in `rust/peer/src/stack`.
    pub feature: Option<&'static str>,
    /// Whether `BnFoo::new_binder` takes a `BinderFeatures`.
    pub takes_binder_features: bool,
}

impl Library {
    pub const AOSP: Self = Self { feature: None, takes_binder_features: true };
}

pub struct RustPeer<'a> {
    library: Library,
    binder: &'a RustRuntime,
    runtime: Rlib,
}

impl<'a> RustPeer<'a> {
    /// Builds the runtime on `binder`, unless that has been done.
    pub fn set_up(toolchain: &Toolchain, library: Library, binder: &'a RustRuntime) -> Result<Self> {
        let key = Key::default().with(&binder.key).with_assets(RUNTIME);
        let folder = toolchain.cache.entry(Area::Toolchain, "rust-peer", &key, |folder| {
            let _step = progress::step("Building the runtime of the Rust peers");
            assets::unpack(RUNTIME, folder)?;
            tool::run(&mut compile_runtime(library, binder, folder, folder)).map(drop)
        })?;
        Ok(Self { library, binder, runtime: Rlib::in_folder("peer", &folder) })
    }

    pub fn key(&self) -> Key {
        Key::default().with_entry(&self.runtime.path).with_assets(TEMPLATES)
    }

    /// Expects the stubs in [`STUBS`], with a `lib.rs` that declares the module `aidl`.
    pub fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        let outline = outline(&job.out.join(STUBS))?;
        let types = outline.as_ref().map_err(ToString::to_string).and_then(|it| glue::types(job.model, it));
        // If the stubs cannot be parsed, they are compiled alone, so that rustc says whether the fault is in them.
        let refusals = self.compile_with(job, types.as_deref().unwrap_or_default())?;
        match types {
            Err(cause) if refusals.is_empty() => Err(cause).context(|| "read the generated Rust".into()),
            _ => Ok(refusals),
        }
    }

    fn compile_with(&self, job: &Job, types: &[minijinja::Value]) -> Result<Vec<Refusal>> {
        let libraries = match handwritten::compile(self.binder, &self.runtime, job)? {
            Ok(libraries) => libraries,
            Err(refusals) => return Ok(refusals),
        };
        let mut fields = job.model.decls.values().flat_map(|decl| decl.fields());
        let has_holders = fields.any(|field| field.ty.kind == TypeKind::ParcelableHolder);
        let takes_features = self.library.takes_binder_features;
        let main = assets::render(
            &format!("{TEMPLATES}/main.rs.jinja"),
            context! { types, has_holders, takes_features },
        )?;
        tool::write(&job.out.join("main.rs"), main)?;

        let mut rustc = self.binder.rustc("main", Path::new("main.rs"));
        libraries.iter().chain([&self.runtime]).for_each(|library| library.add_to(&mut rustc));
        // One codegen unit takes the least CPU time, and the other stacks keep the other cores busy.
        rustc.current_dir(job.out).args(["-Ccodegen-units=1", "--error-format=json", "-o", PROGRAM]);
        let output = tool::attempt(&mut rustc)?;
        if output.status.success() {
            return Ok(Vec::new());
        }
        let printed = tool::printed(&output);
        let errors = blame::errors(&printed);
        let refusals = blame::refusals(&errors, job.model, job.out);
        if refusals.is_empty() {
            let rendered: String = errors.into_iter().filter_map(|error| error.rendered).take(5).collect();
            let said = if rendered.is_empty() { printed } else { rendered };
            return Err(Error::environment(format!("rustc failed on a peer ({}):\n{said}", output.status)));
        }
        Ok(refusals)
    }
}

fn compile_runtime(library: Library, binder: &RustRuntime, sources: &Path, out: &Path) -> Command {
    let mut rustc = binder.rustc_in_edition("2024", "peer", &sources.join("lib.rs"));
    rustc.args(library.feature.map(|feature| format!("--cfg=feature={feature:?}")));
    rustc.args(binder.dumps_to_writer.then_some("--cfg=dumps_to_writer"));
    rustc.args(AS_LIBRARY).args([LIGHT_OPTIMISATION, "--out-dir"]).arg(out);
    rustc
}

/// The inner error is a syntax error in the stubs.
fn outline(stubs: &Path) -> Result<syn::Result<Outline>> {
    let mut outline = Outline::default();
    for (file, path) in aidl_crate::modules(stubs) {
        let text = fs::read_to_string(&file).context(|| format!("read {}", file.display()))?;
        if let Err(cause) = outline.add_file(path, &text) {
            return Ok(Err(cause));
        }
    }
    Ok(Ok(outline))
}
