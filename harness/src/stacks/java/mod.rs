//! The `java` stack: AOSP's Java stubs on the framework's own classes, started by `app_process`.
//!
//! The peer's runtime is built once and works by reflection. Only a subclass of each stub is generated.

pub mod app;
mod blame;
pub mod compiled;
mod compiler;
mod glue;
mod handwritten;
mod libraries;
pub mod releases;
mod stand_ins;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use self::compiler::{Compilation, Request};
use super::aosp;
use super::backend::{Backend, BuildOptions, Job, Refusal, STUBS};
use super::facts::{Facts, Handwritten, Quirk};
use crate::base::cache::{Area, Key};
use crate::base::error::{Error, Result};
use crate::base::{files, tool};
use crate::idl::aidl::Language;
use crate::idl::model::{Decl, Model};
use crate::platform::java::{Framework, Jdk, PREREQUISITES, class_path, unpack_sources};
use crate::platform::release::Release;
use crate::platform::{Toolchain, machine};
use crate::rules::Rule;
use crate::runtime::peer::frame;
use crate::runtime::world::Launch;

const RUNTIME: &str = "java/peer/runtime";
const MAIN_CLASS: &str = "aidlinterop.peer.Main";
/// A peer runs most of its code too few times to make up for compiling it, or for generating a class to reflect on it.
const VM_OPTIONS: &[&str] = &["-XX:CompileThresholdScaling=4", "-Dsun.reflect.inflationThreshold=2000"];

// What a build's folder holds.
const SERVERS: &str = "servers";
const SCHEMA: &str = "schema";
const CLASSES: &str = "classes";

pub static FACTS: Facts = Facts {
    description: "`aidl --lang=java` on the framework's classes and their JNI",
    quirks: &[Quirk::JavaObjects],
    shows: &[
        Rule::JavaCannotParcelFixedStringArray,
        Rule::JavaClientDropsInoutFile,
        Rule::JavaNamesNestedTypeDifferently,
        Rule::JavaClientDropsOutMap,
        Rule::JavaClientAppendsToInoutList,
        Rule::FileDescriptorCannotBeNull,
    ],
    prerequisites: PREREQUISITES,
    check_machine: |release| Jdk::find(release).map(drop),
    ..Facts::new("java", &Java, Language::Java, Handwritten::JavaClass)
};

struct Java;

impl Backend for Java {
    fn key(&self, toolchain: &Toolchain, options: &BuildOptions) -> Result<Key> {
        let ((runtime, _), aidl) = tool::both(
            || tool::both(|| runtime(toolchain), || compiler::compiler(toolchain, false)),
            || toolchain.aidl(),
        )?;
        let key = Key::default().with(&aidl.key).with_entry(&runtime);
        options.compiled.add_to(key.with(&toolchain.java()?.key).with_assets("java/peer"))
    }

    fn further_inputs(&self, toolchain: &Toolchain, model: &Model, stack: &str) -> Result<String> {
        let stamps =
            libraries::outside(toolchain, model, stack)?.into_iter().map(|file| machine::stamp(&file));
        Ok(Key::default().with_assets(compiler::TOOLS).with(stamps.collect::<String>()).digest())
    }

    fn generate(&self, job: &Job) -> Result<Vec<Refusal>> {
        aosp::generate(job, Language::Java, &job.out.join(STUBS))
    }

    fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        let mut servers = Vec::new();
        for (index, source) in glue::servers(job.model)?.into_iter().enumerate() {
            servers.push(Path::new(SERVERS).join(format!("{index}.java")));
            tool::write(&job.out.join(&servers[index]), source)?;
        }
        tool::write(&job.out.join(SCHEMA), frame::encode(&glue::schema(job.model)))?;
        let stubs = files::with_extension(&job.out.join(STUBS), "java").into_iter();
        let mut generated = servers;
        generated.extend(stubs.map(|file| file.strip_prefix(job.out).unwrap_or(&file).to_owned()));
        let (copies, runtime) = (handwritten::copy(job)?, runtime(job.toolchain)?);
        // All of a model of hand-written types may have been left out, or be compiled already.
        if generated.is_empty() && copies.is_empty() {
            return libraries::copy(job).map(|()| Vec::new());
        }
        let Compilation { is_accepted, printed } = if job.model.decls.values().any(Decl::is_hand_written) {
            let (compilation, refusals) = handwritten::compile(job, &copies, &generated, Some(&runtime))?;
            if !refusals.is_empty() {
                return Ok(refusals);
            }
            if compilation.is_accepted
                && !generated.is_empty()
                && job.toolchain.release.api < Release::DEFAULT.api
            {
                // Stubs do not ask for `SDK_INT`, so they have to compile against the release's own classes too.
                compile_stubs(job, Framework::Whole, &runtime, &generated)?
            } else {
                compilation
            }
        } else {
            let has_only_aidl = job.model.decls.values().all(|decl| decl.opaque().is_none());
            let framework = if has_only_aidl { Framework::Core } else { Framework::Whole };
            compile_stubs(job, framework, &runtime, &generated)?
        };
        if is_accepted {
            return job.options.compiled.install(job, &job.out.join(CLASSES)).map(|()| Vec::new());
        }
        match blame::refusals(job, &copies, &printed) {
            refusals if refusals.is_empty() => {
                Err(Error::environment(format!("the java peer does not compile:\n{printed}")))
            }
            refusals => Ok(refusals),
        }
    }

    fn launch(&self, toolchain: &Toolchain, out: &Path) -> Result<Launch> {
        let classes = [vec![out.join(CLASSES)], libraries::copies(out)].concat();
        let words = VM_OPTIONS.iter().chain(&["/", MAIN_CLASS]);
        Ok(Launch {
            program: toolchain.java()?.app_process.clone(),
            args: words.map(OsString::from).chain([out.join(SCHEMA).into()]).collect(),
            env: vec![
                ("CLASSPATH".into(), class_path(&[runtime(toolchain)?])?),
                ("PEER_CLASSES".into(), class_path(&classes)?),
            ],
        })
    }
}

fn compile_stubs(job: &Job, framework: Framework, runtime: &Path, stubs: &[PathBuf]) -> Result<Compilation> {
    let mut request = Request::new(job.out);
    request.files(
        "framework",
        job.toolchain.java()?.jars(framework).iter().map(PathBuf::as_path).chain([runtime]),
    );
    request.files("library", libraries::copies(job.out));
    request.files("generated", stubs);
    request.carry_out(job.toolchain, false)
}

/// The folder of the runtime's classes.
fn runtime(toolchain: &Toolchain) -> Result<PathBuf> {
    // It names `PermissionEnforcer`, which older releases lack, but loads that class only for stubs that use it.
    let toolchain = &toolchain.for_compiling_java();
    struct Runtime(PathBuf);
    let runtime = toolchain.once(|| {
        let java = toolchain.java()?;
        let key = Key::default().with(&java.key).with_assets(RUNTIME);
        let built = toolchain.cache.entry(Area::Toolchain, "java-peer", &key, |folder| {
            let sources = unpack_sources(RUNTIME, &folder.join("source"))?;
            let mut javac = java.javac(Framework::Whole, &[])?;
            tool::run(javac.arg("-d").arg(folder.join(CLASSES)).args(sources)).map(drop)
        })?;
        Ok(Runtime(built.join(CLASSES)))
    })?;
    Ok(runtime.0.clone())
}
