//! The `cpp` and `ndk` stacks. They differ in their generator and in one file of `cpp/peer/runtime/stacks`.

mod blame;
mod glue;
mod handwritten;
pub mod runtime;
#[cfg(test)]
mod tests;
mod trim;

use std::path::Path;

use super::aosp;
use super::{Backend, BuildOptions, Facts, Handwritten, Job, Refusal, Stack};
use crate::base::cache::Key;
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, tool};
use crate::idl::aidl::Language;
use crate::idl::model::{Decl, DeclKind};
use crate::platform::Toolchain;
use crate::rules::Rule;
use crate::runtime::world::Launch;

const TEMPLATE: &str = "cpp/peer/peer.cpp.jinja";

/// Below [`Job::out`].
const STUBS: &str = "stubs";
const SOURCE: &str = "peer.cpp";
const OBJECT: &str = "peer.o";
const PROGRAM: &str = "peer";

pub struct Native {
    stack: Stack,
    language: Language,
    /// What the generator puts around the package, in namespaces and in the paths of headers.
    outer_scope: &'static [&'static str],
}

pub static CPP: Native = Native { stack: Stack::Cpp, language: Language::Cpp, outer_scope: &[] };
pub static NDK: Native = Native { stack: Stack::Ndk, language: Language::Ndk, outer_scope: &["aidl"] };

pub static CPP_FACTS: Facts = Facts {
    shows: &[Rule::FileDescriptorCannotBeNull, Rule::OutArrayTooLong],
    ..Facts::new(&CPP, Language::Cpp, Handwritten::CppHeader)
};
pub static NDK_FACTS: Facts = Facts {
    shows: &[Rule::NdkWidensFixedByteEnumArray, Rule::NdkConstantHidesStatusOk, Rule::OutArrayTooLong],
    ..Facts::new(&NDK, Language::Ndk, Handwritten::NdkHeader)
};

impl Native {
    /// The generated header and source of an outermost declaration, below [`STUBS`].
    fn files(&self, decl: &Decl) -> [String; 2] {
        let stem = decl.name.replace('.', "/");
        let header = [self.outer_scope, &[stem.as_str()]].concat().join("/");
        [format!("{header}.h"), format!("{stem}.cpp")]
    }

    /// The header that this stack has a hand-written parcelable from.
    fn own_header<'a>(&self, decl: &'a Decl) -> Option<&'a str> {
        let DeclKind::Opaque(opaque) = &decl.kind else { return None };
        if self.stack == Stack::Cpp { opaque.cpp_header.as_deref() } else { opaque.ndk_header.as_deref() }
    }
}

/// Whether the generator writes files for it.
fn has_stubs(decl: &Decl) -> bool {
    decl.parent.is_none() && !matches!(decl.kind, DeclKind::Opaque(_))
}

impl Backend for Native {
    fn key(&self, toolchain: &Toolchain, options: &BuildOptions) -> Result<Key> {
        let key = Key::default().with_entry(&runtime::get(toolchain)?.folder).with(assets::get(TEMPLATE)?);
        Ok(key.with(self.stack.name()).with(options.min_sdk.to_le_bytes()))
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
        tool::write(&job.out.join(SOURCE), assets::render(TEMPLATE, glue::Peer::new(self, job.model))?)?;
        let mut compile = runtime.compiler();
        // Errors after the first would blame all that uses the culprit.
        compile
            .args(["-Wfatal-errors", "-I", STUBS, "-c", SOURCE, "-o", OBJECT])
            .args(handwritten::include_flags(self, job));
        let output = tool::attempt(compile.current_dir(job.out))?;
        if !output.status.success() {
            let printed = tool::printed(&output);
            let mut refusal = blame::compile_error(self, job, &printed);
            if refusal.is_none() {
                // The peer may only have been the first to instantiate a template that the stubs fail on too.
                let alone = tool::attempt(compile.args(["-fsyntax-only", "-DAIDL_INTEROP_STUBS_ALONE"]))?;
                refusal = blame::compile_error(self, job, &tool::printed(&alone));
            }
            return match refusal {
                Some(refusal) => Ok(vec![refusal]),
                None => {
                    Err(Error::environment(format!("cannot compile the {} peer:\n{printed}", self.stack)))
                }
            };
        }
        objects.push(OBJECT.to_owned());
        if let Err(error) = tool::run(runtime.linker(&objects).args(["-o", PROGRAM]).current_dir(job.out)) {
            return handwritten::link_error(self, job, &error.to_string())
                .map(|refusal| vec![refusal])
                .ok_or(error);
        }
        std::fs::remove_file(job.out.join(OBJECT)).context(|| format!("tidy {}", job.out.display()))?;
        Ok(Vec::new())
    }

    fn launch(&self, _toolchain: &Toolchain, _options: &BuildOptions, out: &Path) -> Result<Launch> {
        Ok(Launch { program: out.join(PROGRAM), ..Launch::default() })
    }
}
