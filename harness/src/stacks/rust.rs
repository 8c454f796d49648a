//! The `rust` stack: `aidl --lang=rust` on libbinder_rs.

use super::aosp;
use super::backend::{Backend, BuildOptions, Job, Refusal, STUBS};
use super::facts::{Facts, Handwritten, Quirk};
use super::rust_peer::{Library, RustPeer};
use crate::base::cache::Key;
use crate::base::error::Result;
use crate::idl::aidl::Language;
use crate::platform::Toolchain;
use crate::platform::rust::aidl_crate;
use crate::rules::Rule;

const GENERATED: &str = "generated";

pub static FACTS: Facts = Facts {
    description: "`aidl --lang=rust` on libbinder_rs",
    quirks: &[Quirk::FixedSizeIsReordered, Quirk::ThrowsOnNull],
    shows: &[
        Rule::RustGarblesReplyWithUnsetField,
        Rule::RustCannotReadVintfHolder,
        Rule::RustMistypesArrayOfGenerics,
    ],
    ..Facts::new("rust", &Rust, Language::Rust, Handwritten::RustType { library: None })
};

struct Rust;

impl Backend for Rust {
    fn key(&self, toolchain: &Toolchain, _: &BuildOptions) -> Result<Key> {
        let key = RustPeer::set_up(toolchain, Library::AOSP, &*toolchain.rust()?)?.key();
        Ok(key.with(&toolchain.aidl()?.key))
    }

    fn generate(&self, job: &Job) -> Result<Vec<Refusal>> {
        aosp::generate(job, Language::Rust, &job.out.join(GENERATED))
    }

    fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        aidl_crate::lay_out(
            &job.out.join(GENERATED),
            &[],
            aidl_crate::AsyncHalf::Dropped,
            &job.out.join(STUBS),
        )?;
        RustPeer::set_up(job.toolchain, Library::AOSP, &*job.toolchain.rust()?)?.compile(job)
    }
}
