//! Finds each stack's code for the parcelables that AIDL only declares.

mod candidates;
mod cpp;
mod java;
mod rust;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use candidates::Candidates;

use crate::base::error::Result;
use crate::base::source::Source;
use crate::idl::model::{Code, Decl, DeclKind, Model, Opaque};
use crate::project::config::{self, Config, Written};
use crate::project::graph::AidlLibrary;
use crate::stacks::{Handwritten, Stack};

/// Fills in [`Opaque::code`] and [`Opaque::samples`]. `roots` are the include roots of the model's files.
pub fn attach(
    model: &mut Model,
    roots: &[PathBuf],
    library: Option<&AidlLibrary>,
    include: &[PathBuf],
) -> Result<()> {
    let needs_search = model.decls.values().any(Decl::is_hand_written);
    let folders = if needs_search { candidates::folders_with(roots, config::FILE_NAME) } else { Vec::new() };
    let configs = folders.iter().map(|folder| Config::load(folder)).collect::<Result<Vec<_>>>()?;
    let candidates = if needs_search {
        Candidates::gather(&configs, roots, library, include)
    } else {
        Candidates::default()
    };
    let generated = model.decls.values().filter(|decl| decl.opaque().is_none());
    let generated: BTreeSet<_> = generated.map(|decl| decl.name.clone()).collect();
    for decl in model.decls.values_mut() {
        let outermost = decl.nesting()[0].to_owned();
        let DeclKind::Opaque(opaque) = &mut decl.kind else { continue };
        if opaque.is_framework {
            attach_framework(&decl.name, opaque);
            continue;
        }
        let given = configs.iter().find_map(|config| config.samples.get(decl.name.as_str()));
        let scalars = |sample: &Vec<Written>| sample.iter().map(|written| written.0.clone()).collect();
        opaque.samples = given.into_iter().flatten().map(scalars).collect();
        let find = |stack: &Stack| match stack.facts().handwritten {
            Handwritten::CppHeader => cpp::find(&candidates, opaque.cpp_header.as_deref()?, false),
            Handwritten::NdkHeader => cpp::find(&candidates, opaque.ndk_header.as_deref()?, true),
            Handwritten::JavaClass => java::find(&candidates, &decl.package, &outermost, &generated),
            Handwritten::RustType { library } => {
                rust::find(&candidates, opaque.rust_type.as_deref()?, library)
            }
        };
        opaque.code = Stack::all().iter().filter_map(|stack| Some((stack.name(), find(stack)?))).collect();
    }
    Ok(())
}

/// Android 14's libbinder has one of the framework's types. Its NDK and libbinder_rs have none.
fn attach_framework(name: &str, opaque: &mut Opaque) {
    let is_in_libbinder = name == "android.os.PersistableBundle";
    if is_in_libbinder {
        opaque.cpp_header = Some("binder/PersistableBundle.h".into());
    }
    let has_it = |stack: &&Stack| match stack.facts().handwritten {
        Handwritten::JavaClass => true,
        Handwritten::CppHeader => is_in_libbinder,
        Handwritten::NdkHeader | Handwritten::RustType { .. } => false,
    };
    opaque.code.extend(Stack::all().iter().filter(has_it).map(|stack| (stack.name(), Code::default())));
}

/// An unreadable file counts as empty here, because its compiler will report the error.
fn text_of(file: &Path) -> String {
    Source::read(file).map(|source| source.text.clone()).unwrap_or_default()
}
