//! The `rust` stack: `aidl --lang=rust` on libbinder_rs.

use std::path::Path;

use super::aosp;
use super::rust_peer::{self, Library, RustPeer, STUBS};
use super::{Backend, BuildOptions, Facts, Handwritten, Job, Refusal};
use crate::base::cache::Key;
use crate::base::error::Result;
use crate::idl::aidl::Language;
use crate::platform::Toolchain;
use crate::platform::rust::aidl_crate;
use crate::rules::Rule;
use crate::runtime::world::Launch;

const GENERATED: &str = "generated";

pub static FACTS: Facts = Facts {
    shows: &[
        Rule::RustGarblesReplyWithUnsetField,
        Rule::RustCannotReadVintfHolder,
        Rule::RustMistypesArrayOfGenerics,
    ],
    ..Facts::new(&Rust, Language::Rust, Handwritten::RustType { library: None })
};

struct Rust;

impl Backend for Rust {
    fn key(&self, toolchain: &Toolchain, _: &BuildOptions) -> Result<Key> {
        let key = RustPeer::set_up(toolchain, Library::Aosp, &*toolchain.rust()?)?.key();
        Ok(key.with(&toolchain.aidl()?.key))
    }

    fn generate(&self, job: &Job) -> Result<Vec<Refusal>> {
        aosp::generate(job, Language::Rust, &job.out.join(GENERATED))
    }

    fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        aidl_crate::lay_out(&job.out.join(GENERATED), &[], &job.out.join(STUBS))?;
        RustPeer::set_up(job.toolchain, Library::Aosp, &*job.toolchain.rust()?)?.compile(job)
    }

    fn launch(&self, _: &Toolchain, _: &BuildOptions, out: &Path) -> Result<Launch> {
        Ok(rust_peer::launch(out))
    }
}
