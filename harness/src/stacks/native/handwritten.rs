//! Compiles the user's own parcelables for a C++ peer.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use super::layout::Native;
use super::runtime::Runtime;
use super::{glue, trace};
use crate::base::cache::Key;
use crate::base::error::Result;
use crate::base::{assets, tool};
use crate::idl::model::{Decl, Model};
use crate::platform::supplied::cpp::system_folders;
use crate::platform::{Toolchain, native_window};
use crate::stacks::backend::{Job, Refusal, STUBS};
use crate::stacks::blame::of_handwritten;

const PROBE: &str = "cpp/peer/probe.cpp.jinja";

pub fn include_flags(job: &Job) -> Result<Vec<OsString>> {
    let folders = job.model.code_for(job.stack).flat_map(|(_, code)| &code.include_folders);
    let own = folders.flat_map(|folder| ["-I".into(), folder.into()]);
    Ok(own.chain(system_folders(&supplied_folders(job.toolchain, job.model, job.stack)?)).collect())
}

/// libnativewindow's header folders, if the stack is given one of its types.
pub fn supplied_folders(toolchain: &Toolchain, model: &Model, stack: &str) -> Result<Vec<PathBuf>> {
    let is_its_type = |decl: &Decl| native_window::TYPES.iter().any(|(name, _)| *name == decl.name);
    if !model.code_for(stack).any(|(decl, _)| is_its_type(decl)) {
        return Ok(Vec::new());
    }
    Ok(toolchain.native_window()?.include_folders.clone())
}

/// The objects, below [`Job::out`], or the types whose code does not compile.
pub fn compile(native: &Native, runtime: &Runtime, job: &Job) -> Result<Result<Vec<String>, Vec<Refusal>>> {
    let mut users = BTreeMap::<PathBuf, Vec<&Decl>>::new();
    for (decl, code) in job.model.code_for(job.stack).filter(|(_, code)| code.files().count() > 0) {
        code.sources.iter().for_each(|source| users.entry(source.clone()).or_default().push(decl));
        // What is wrong with a header would otherwise show up in the stubs, or in the standard library.
        let probe = job.out.join(format!("{}.cpp", decl.name));
        let class = decl.type_parameters.is_empty().then(|| glue::class_path(native, job.model, decl));
        let context = minijinja::context! { header => native.own_header(decl), class };
        tool::write(&probe, assets::render(PROBE, context)?)?;
        users.insert(probe, vec![decl]);
    }
    let compiled = tool::side_by_side(users.into_iter().enumerate(), |(index, (source, users))| {
        let object = format!("handwritten-{index}.o");
        let mut compile = runtime.compiler();
        compile.current_dir(job.out).args(["-I", STUBS]).args(include_flags(job)?);
        compile.args(trace::compile_flags(job));
        let depfile = job.depfiles.join(format!("{}.d", Key::default().with_entry(&source).digest()));
        compile.args(["-MMD", "-MF"]).arg(depfile);
        let output = tool::attempt(compile.arg("-c").arg(source).args(["-o", &object]))?;
        if output.status.success() {
            return Ok(Ok(object));
        }
        let complaint = first_error(&tool::printed(&output).replace(&format!("{}/", job.out.display()), ""));
        Ok(Err(users.iter().map(|decl| of_handwritten(&decl.name, &complaint)).collect::<Vec<_>>()))
    })?;
    let refusals: Vec<_> = compiled.iter().filter_map(|each| each.clone().err()).flatten().collect();
    Ok(if refusals.is_empty() { Ok(compiled.into_iter().flatten().collect()) } else { Err(refusals) })
}

/// The type to blame for a function that is declared and that none of the files found defines.
pub fn link_error(job: &Job, printed: &str) -> Option<Refusal> {
    let (before, missing) =
        printed.split_once("undefined reference to ").or_else(|| printed.split_once("undefined symbol: "))?;
    let missing = missing.lines().next()?;
    let types: Vec<_> = job.model.code_for(job.stack).map(|(decl, _)| decl).collect();
    let named_in = |text: &str| types.iter().find(|decl| text.contains(&format!("::{}", decl.simple_name())));
    let decl = named_in(missing).or_else(|| named_in(before)).or(types.first())?;
    Some(of_handwritten(&decl.name, &format!("no source file that was found defines {missing}")))
}

/// The compiler's first error, and any pure virtual functions that it says a class fails to override.
fn first_error(printed: &str) -> String {
    let error = printed.lines().find(|line| line.contains("error: ")).unwrap_or(printed);
    let pure = printed.lines().filter_map(|line| line.split_once("note: ")).map(|(_, note)| note.trim());
    let pure = pure.filter(|note| note.starts_with("'virtual ") || note.starts_with("unimplemented pure"));
    std::iter::once(error).chain(pure).collect::<Vec<_>>().join("; ")
}
