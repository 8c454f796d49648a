//! The `rsbinder` stack: rsbinder-aidl on rsbinder.

mod set_up;

use std::path::Path;
use std::process::Output;

use self::set_up::{Rsbinder, RsbinderSource};
use super::backend::{Backend, BuildOptions, Culprit, Job, Refusal, STUBS};
use super::facts::{Facts, Handwritten, Quirk, VersionOption};
use super::rust_peer::{Library, RustPeer};
use crate::base::cache::Key;
use crate::base::error::Result;
use crate::base::tool;
use crate::idl::aidl::Language;
use crate::idl::model::{Model, Version};
use crate::platform::Toolchain;
use crate::rules::Rule;

pub static FACTS: Facts = Facts {
    description: "rsbinder-aidl on rsbinder",
    version_option: Some(VersionOption {
        help: "The rsbinder to check: a published version, or the folder of a checkout",
        verify: |choice| RsbinderSource::new(Some(choice)).dependency(NAME).map(drop),
    }),
    is_on_libbinder: false,
    has_aosp_generator: false,
    quirks: &[Quirk::HasOneWireFormat, Quirk::FixedSizeIsReordered, Quirk::RefusesLoneSurrogates],
    shows: &[
        Rule::RsbinderNullBinderFlags,
        Rule::RsbinderReadsEmptyArrayAsNull,
        Rule::OutArrayTooLong,
        Rule::AidlRoundsFloatingPointLiterals,
    ],
    ..Facts::new(NAME, &RsbinderBackend, Language::Rust, Handwritten::RustType { library: Some(NAME) })
};

/// The name of the stack, of its crate, and of the feature with which the peers' runtime is built on that crate.
const NAME: &str = "rsbinder";
const LIBRARY: Library = Library { feature: Some(NAME), takes_binder_features: false };

fn chosen(toolchain: &Toolchain, options: &BuildOptions) -> Result<Rsbinder> {
    let choice = options.versions.0.iter().find(|(stack, _)| stack.name() == NAME);
    Rsbinder::set_up(toolchain, &RsbinderSource::new(choice.map(|(_, version)| version.as_str())))
}

struct RsbinderBackend;

impl Backend for RsbinderBackend {
    fn key(&self, toolchain: &Toolchain, options: &BuildOptions) -> Result<Key> {
        Ok(RustPeer::set_up(toolchain, LIBRARY, &chosen(toolchain, options)?.runtime)?.key())
    }

    fn generate(&self, job: &Job) -> Result<Vec<Refusal>> {
        let stubs = job.out.join(STUBS);
        tool::write(&stubs.join("lib.rs"), "pub mod aidl;\n")?;
        // Everything has been left out, and the generator takes that for a mistake.
        if job.aidl_files.is_empty() {
            return tool::write(&stubs.join("aidl.rs"), "").map(|()| Vec::new());
        }
        let mut generator = chosen(job.toolchain, job.options)?.generator();
        generator.env("OUT_DIR", &stubs).arg(job.aidl_root).arg("aidl.rs");
        for file in job.aidl_files {
            let version =
                version_of(job.model, &declared_in(file.strip_prefix(job.aidl_root).unwrap_or(file)));
            generator
                .arg(file)
                .args(version.map_or_else(Default::default, |it| [it.number.to_string(), it.hash.clone()]));
        }
        let output = tool::attempt(&mut generator)?;
        Ok(if output.status.success() { Vec::new() } else { refusals(&output, job) })
    }

    fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        RustPeer::set_up(job.toolchain, LIBRARY, &chosen(job.toolchain, job.options)?.runtime)?.compile(job)
    }
}

/// The outermost declaration of `file`, which is counted from the include root.
fn declared_in(file: &Path) -> String {
    file.with_extension("").to_string_lossy().replace('/', ".")
}

/// A version is given for a whole file, so any of its interfaces has it.
fn version_of<'a>(model: &'a Model, outermost: &str) -> Option<&'a Version> {
    let mut interfaces = model.interfaces().filter(|(decl, _)| model.outermost(&decl.name).name == outermost);
    interfaces.find_map(|(_, interface)| interface.version.as_deref())
}

fn refusals(output: &Output, job: &Job) -> Vec<Refusal> {
    let printed = String::from_utf8_lossy(&output.stdout);
    let reported: Vec<_> = printed.lines().filter_map(reported_error).collect();
    if !reported.is_empty() {
        return reported;
    }
    // It panicked, on the file that `Builder::generate` named last.
    let stem = printed.lines().rev().find_map(|line| line.strip_prefix("Generating: "));
    let mut suspects =
        job.model.decls.values().filter(|decl| decl.parent.is_none() && Some(decl.simple_name()) == stem);
    let culprit = match (suspects.next(), suspects.next()) {
        (Some(only), None) => Culprit::Decl(only.name.clone()),
        _ => Culprit::Unknown,
    };
    let complaint = String::from_utf8_lossy(&output.stderr);
    let said = complaint.lines().filter(|line| !line.starts_with("thread '") && !line.starts_with("note:"));
    vec![Refusal { quote: format!("rsbinder-aidl crashed: {}", said.collect::<String>()), culprit }]
}

fn reported_error(line: &str) -> Option<Refusal> {
    let ["error", file, line, message] = line.splitn(4, '\t').collect::<Vec<_>>()[..] else { return None };
    let culprit = match line.parse() {
        Ok(line @ 1..) => Culprit::Line { file: file.into(), line },
        _ => Culprit::Unknown,
    };
    Some(Refusal { quote: format!("rsbinder-aidl: {message}"), culprit })
}

#[test]
#[ignore = "a linter, run by .ci/lint-rust-peer"]
fn clippy_accepts_the_runtime_and_the_generator() {
    let toolchain = Toolchain::open().unwrap();
    let rsbinder = chosen(&toolchain, &BuildOptions::default()).unwrap();
    super::rust_peer::tests::lint_runtime(LIBRARY, &rsbinder.runtime);
    let linted = toolchain.cargo_build(&rsbinder.folder.join("package"), crate::platform::cargo::as_clippy);
    linted.unwrap_or_else(|error| panic!("{error}"));
}
