//! The `cpp` and `ndk` stacks. They differ in their generator and in one file of `cpp/peer/runtime/stacks`.

mod blame;
pub mod cpus;
mod glue;
mod handwritten;
mod layout;
pub mod runtime;
#[cfg(test)]
mod tests;
mod trace;
mod trim;

use std::path::Path;

use self::layout::Native;
use super::aosp;
use super::backend::{Backend, BuildOptions, Job, PROGRAM, Refusal, STUBS};
use super::facts::{Facts, Handwritten, Quirk};
use crate::base::cache::Key;
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, tool};
use crate::idl::aidl::Language;
use crate::idl::model::Model;
use crate::platform::Toolchain;
use crate::rules::Rule;
use crate::runtime::world::{self, Launch};

const TEMPLATE: &str = "cpp/peer/peer.cpp.jinja";

/// Below [`Job::out`].
const SOURCE: &str = "peer.cpp";
const OBJECT: &str = "peer.o";

const ON_LIBBINDER: Native = Native { language: Language::Cpp, outer_scope: &[] };
const ON_NDK: Native = Native { language: Language::Ndk, outer_scope: &["aidl"] };

pub static CPP: Facts = Facts {
    description: "`aidl --lang=cpp` on libbinder",
    has_raw_caller: true,
    quirks: &[Quirk::ThrowsOnNull, Quirk::FixedSizeHasVtable],
    shows: &[Rule::FileDescriptorCannotBeNull, Rule::OutArrayTooLong],
    ..Facts::new("cpp", &ON_LIBBINDER, Language::Cpp, Handwritten::CppHeader)
};
pub static NDK: Facts = Facts {
    description: "`aidl --lang=ndk` on libbinder_ndk",
    quirks: &[Quirk::NoMemoryForNullArrays],
    shows: &[Rule::NdkWidensFixedByteEnumArray, Rule::NdkConstantHidesStatusOk, Rule::OutArrayTooLong],
    ..Facts::new("ndk", &ON_NDK, Language::Ndk, Handwritten::NdkHeader)
};

impl Backend for Native {
    fn key(&self, toolchain: &Toolchain, _: &BuildOptions) -> Result<Key> {
        world::launcher(toolchain)?;
        Ok(Key::default().with_entry(&runtime::get(toolchain)?.folder).with(assets::get(TEMPLATE)?))
    }

    fn further_inputs(&self, toolchain: &Toolchain, model: &Model, stack: &str) -> Result<String> {
        let folders = handwritten::supplied_folders(toolchain, model, stack)?;
        let tracer = model.code_for(stack).next().map(|_| Key::default().with_assets(trace::ASSETS).digest());
        Ok(folders.iter().map(|folder| folder.display().to_string()).chain(tracer).collect())
    }

    fn generate(&self, job: &Job) -> Result<Vec<Refusal>> {
        let stubs = job.out.join(STUBS);
        let refusals = aosp::generate(job, self.language, &stubs)?;
        if !refusals.is_empty() {
            return Ok(refusals);
        }
        trim::headers(job.model, &stubs)?;
        Ok(blame::error_directives(self, job))
    }

    fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        let runtime = runtime::get(job.toolchain)?;
        let mut objects = match handwritten::compile(self, &runtime, job)? {
            Ok(objects) => objects,
            Err(refusals) => return Ok(refusals),
        };
        tool::write(&job.out.join(SOURCE), assets::render(TEMPLATE, glue::peer(self, job.model))?)?;
        let mut compile = runtime.compiler();
        // Stop at the first error. Later ones would blame every declaration that uses the faulty one.
        compile
            .args(["-Wfatal-errors", "-I", STUBS, "-c", SOURCE, "-o", OBJECT])
            // With no other object to call them, g++ compiles only the functions that the peer reaches.
            .args((objects.is_empty() && !trace::is_wanted(job)).then_some("-fwhole-program"))
            .args(trace::compile_flags(job))
            .args(handwritten::include_flags(job)?);
        let output = tool::attempt(compile.current_dir(job.out))?;
        if !output.status.success() {
            let printed = tool::printed(&output);
            let mut refusal = blame::compile_error(self, job, &printed);
            if refusal.is_none() {
                // The peer may only have been the first to instantiate a template that the stubs fail on too.
                let alone = tool::attempt(compile.args(["-fsyntax-only", "-DAIDL_INTEROP_STUBS_ALONE"]))?;
                refusal = blame::compile_error(self, job, &tool::printed(&alone));
            }
            let failure = || Error::environment(format!("cannot compile the {} peer:\n{printed}", job.stack));
            return Ok(vec![refusal.ok_or_else(failure)?]);
        }
        objects.push(OBJECT.to_owned());
        objects.extend(trace::redirect(job, &runtime, &objects)?);
        if let Err(error) = tool::run(runtime.linker(&objects).args(["-o", PROGRAM]).current_dir(job.out)) {
            return Ok(vec![handwritten::link_error(job, &error.to_string()).ok_or(error)?]);
        }
        std::fs::remove_file(job.out.join(OBJECT)).context(|| format!("tidy {}", job.out.display()))?;
        Ok(Vec::new())
    }

    fn launch(&self, toolchain: &Toolchain, out: &Path) -> Result<Launch> {
        Ok(Launch::by(world::launcher(toolchain)?, out.join(PROGRAM)))
    }
}
