//! Compiles classes of an app that are no parcelables, such as its Services, in the way that parcelables are.

use std::path::{Path, PathBuf};

use super::{CLASSES, FACTS, handwritten, libraries};
use crate::base::cache::{Area, Key};
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::base::source::Span;
use crate::idl::model::{Code, Decl, DeclKind, Model, Opaque};
use crate::platform::Toolchain;
use crate::stacks::backend::{BuildOptions, Job};
use crate::stacks::build::code_digest;

/// Returns the class path. `classes` has the code that each class needs, by its name.
pub fn compile(toolchain: &Toolchain, folder: &str, classes: Vec<(String, Code)>) -> Result<Vec<PathBuf>> {
    // The compiler takes its input from a model's opaque types. It asks a `CREATOR` only of hand-written ones.
    let span = Span::of_file(folder);
    let decl = |(class, code): (String, Code)| {
        let opaque = Opaque { is_framework: true, code: [(FACTS.name, code)].into(), ..Opaque::default() };
        (class.clone(), Decl::new(&class, "", DeclKind::Opaque(opaque), &span))
    };
    let model = Model { decls: classes.into_iter().map(decl).collect() };
    let key = Key::default().with(&toolchain.java()?.key).with(code_digest(&model, FACTS.name)?);
    let key = key.with(FACTS.backend.further_inputs(toolchain, &model, FACTS.name)?);
    let built = toolchain.cache.entry(Area::Builds, "app", &key, |out| {
        let _step = progress::step(format!("Compiling the code of {folder}"));
        let (options, unused) = (&BuildOptions::default(), Path::new(""));
        let job = Job {
            stack: FACTS.name,
            toolchain,
            options,
            model: &model,
            aidl_root: unused,
            aidl_files: &[],
            out,
            depfiles: unused,
        };
        let copies = handwritten::copy(&job)?;
        if copies.is_empty() {
            return libraries::copy(&job);
        }
        let (compilation, _) = handwritten::compile(&job, &copies, &[], None)?;
        if compilation.is_accepted {
            return Ok(());
        }
        let printed = copies.iter().fold(compilation.printed, |text, (path, copy)| {
            text.replace(&*path.to_string_lossy(), &copy.original.to_string_lossy())
        });
        Err(Error::input(format!("the app in {folder} does not compile\n{printed}")))
    })?;
    Ok([vec![built.join(CLASSES)], libraries::copies(&built)].concat())
}
