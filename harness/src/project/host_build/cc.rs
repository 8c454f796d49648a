//! C and C++ targets. A library is built as object files, which are linked into each program that needs it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Builder, Built, absolute, compile, stubs};
use crate::base::cache::{Area, Key, tracked};
use crate::base::error::Result;
use crate::base::{assets, files, progress, tool};
use crate::project::graph::{Cc, Role, Target};
use crate::stacks::native::runtime;

/// The flags that change what code means. Other flags are warnings and tuning for clang, and are dropped.
const MEANINGFUL_FLAGS: [&str; 4] = ["-D", "-U", "-fexceptions", "-funsigned-char"];

/// What Soong gives all platform code. That code is written for clang, so g++ is asked to be lenient.
const PLATFORM_FLAGS: [&str; 5] =
    ["-DBINDER_STABILITY_SUPPORT", "-fno-exceptions", "-fno-rtti", "-w", "-fpermissive"];

const OBJECT: &str = "object.o";

pub fn build(builder: &Builder, target: &Target, settings: &Cc) -> Result<Built> {
    let inherited = builder.inherited(target)?;
    let generated = stubs::generate(builder, target)?;
    let exported = absolute(settings.exported_include.iter().chain(&generated))?;
    let include = [&settings.local_include, &exported, &inherited.include, &settings.fallback_include];
    let include = absolute(include.into_iter().flatten())?;

    let mut flags: Vec<OsString> = include.iter().flat_map(|folder| ["-I".into(), folder.into()]).collect();
    let is_meaningful = |flag: &&String| MEANINGFUL_FLAGS.iter().any(|start| flag.starts_with(start));
    flags.extend(settings.flags.iter().filter(is_meaningful).map(OsString::from));
    flags.extend(settings.rtti.then(|| "-frtti".into()));

    let mut sources = absolute(&target.sources)?;
    sources.extend(generated.map(|folder| single_source(builder, &folder)).transpose()?);
    let objects = tool::side_by_side(&sources, |source| object(builder, target, source, &flags, &include))?;
    if target.role == Role::Library {
        return Ok(Built { files: objects, include: exported });
    }
    let program = link(builder, target, &[objects, inherited.files].concat())?;
    Ok(Built { files: vec![program], include: Vec::new() })
}

/// One source file that includes all the generated ones, so that their headers are parsed only once.
fn single_source(builder: &Builder, generated: &Path) -> Result<PathBuf> {
    let sources = files::with_extension(generated, "cpp");
    let inside: Vec<_> = sources.iter().filter_map(|source| source.strip_prefix(generated).ok()).collect();
    let text =
        assets::render("harness/assets/programs/stubs.cpp.jinja", minijinja::context! { sources => inside })?;
    let key = Key::default().with(&text);
    let write = |folder: &Path| tool::write(&folder.join("stubs.cpp"), &text);
    let entry = builder.toolchain.cache.entry(Area::Builds, "unit", &key, write)?;
    Ok(entry.join("stubs.cpp"))
}

fn object(
    builder: &Builder,
    target: &Target,
    source: &Path,
    flags: &[OsString],
    include: &[PathBuf],
) -> Result<PathBuf> {
    let runtime = runtime::get(builder.toolchain)?;
    let key = Key::default().with_entry(&runtime.folder).with_entry(source).with(format!("{flags:?}"));
    let entry = tracked::entry(&builder.toolchain.cache, "object", key, include, |folder| {
        let _step = progress::step(format!(
            "Compiling {} of {}",
            source.file_name().unwrap_or_default().display(),
            target.name
        ));
        let with = |mut compiler: Command| {
            compiler.args(flags).arg("-c").arg(source).arg("-o").arg(folder.join(OBJECT));
            compile(target, compiler.args(["-MMD", "-MT", OBJECT, "-MF"]).arg(folder.join("object.d")))
        };
        if files::has_extension(source, "c") {
            let mut compiler = builder.toolchain.compiler()?.c();
            for folder in &builder.toolchain.native()?.include_folders {
                compiler.arg("-isystem").arg(folder);
            }
            return with(compiler);
        }
        // The peers' precompiled header saves most of the time. Code that sets macros for libbinder's headers, or that
        // reuses a name from the header, fails with it and is compiled again without it.
        with(runtime.compiler()).or_else(|_| {
            let mut compiler = builder.toolchain.native()?.cxx();
            compiler.args(PLATFORM_FLAGS).arg(builder.toolchain.release.api_flag());
            with(compiler)
        })
    })?;
    Ok(entry.join(OBJECT))
}

fn link(builder: &Builder, target: &Target, objects: &[PathBuf]) -> Result<PathBuf> {
    let native = builder.toolchain.native()?;
    let key = objects.iter().fold(Key::default().with(&native.key), |key, object| key.with_entry(object));
    let entry = builder.toolchain.cache.entry(Area::Builds, "program", &key, |folder| {
        let mut linker = builder.toolchain.compiler()?.cxx();
        compile(target, linker.args(objects).arg("-o").arg(folder.join("program")).args(native.link_flags()))
    })?;
    Ok(entry.join("program"))
}
