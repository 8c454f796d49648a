//! C and C++ targets. A library is built as object files, which are linked into each program that needs them.

mod link;
mod object;

use std::path::{Path, PathBuf};

use self::object::Compilation;
use super::lacking::{self, Uncompiled};
use super::{Builder, Built, absolute};
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{assets, files, tool};
use crate::project::graph::{Cc, Kind, Role, Target};

pub fn build(builder: &Builder, target: &Target, settings: &Cc) -> Result<Built> {
    if target.role == Role::Library {
        return objects(builder, target, settings);
    }
    let own = || match objects(builder, target, settings)? {
        Built { uncompiled, .. } if !uncompiled.is_empty() => Err(lacking::headers(target, &uncompiled)),
        built => Ok(built.files),
    };
    let libraries = || {
        let libraries = target.closure().into_iter().filter(|library| matches!(library.kind, Kind::Cc(_)));
        tool::side_by_side(libraries, |library| Ok((library, builder.build(library)?)))
    };
    // A program that names a missing library often needs its headers. It should say so before its libraries are built.
    let (own, libraries) = if lacking::missing(target).is_empty() {
        tool::both(own, libraries)?
    } else {
        (own()?, libraries()?)
    };
    Ok(Built::of(link::program(builder, target, own, &libraries)?))
}

/// Compiles a target's own sources. That needs the headers of its dependencies, and not their objects.
fn objects(builder: &Builder, target: &Target, settings: &Cc) -> Result<Built> {
    let mut sources = absolute(&target.sources)?;
    for dependency in target.dependencies.iter().filter(|each| settings.whole.contains(&each.name)) {
        if let (Kind::Generator(rule), Some(folder)) = (&dependency.kind, builder.generated(dependency)?) {
            sources.extend(rule.outputs.iter().map(|output| folder.join(output)));
        }
    }
    sources.retain(|path| !files::has_extension(path, "h"));
    sources.extend(builder.generated(target)?.map(|folder| single_source(builder, &folder)).transpose()?);
    if sources.is_empty() {
        return Ok(Built::default());
    }
    let compilation = Compilation::new(builder, target, settings)?;
    let mut built = Built::default();
    for (source, outcome) in
        sources.iter().zip(tool::side_by_side(&sources, |source| compilation.object(source))?)
    {
        match outcome {
            Ok(object) => built.files.push(object),
            Err(headers) => built.uncompiled.push(Uncompiled { source: source.clone(), headers }),
        }
    }
    Ok(built)
}

/// The header folders that a target and its dependencies export.
pub fn exported_folders(builder: &Builder, target: &Target) -> Result<Vec<PathBuf>> {
    let of_each = tool::side_by_side(target.with_closure(), |each| {
        let generated = builder.generated(each)?;
        match (&each.kind, &generated) {
            (Kind::Cc(settings), _) => absolute(settings.exported_include.iter().chain(&generated)),
            (Kind::Generator(rule), Some(folder)) => {
                Ok(rule.include.iter().map(|it| folder.join(it)).collect())
            }
            _ => Ok(Vec::from_iter(generated)),
        }
    })?;
    Ok(of_each.concat())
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
