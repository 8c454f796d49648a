//! Runs AOSP's AIDL compiler for one library, with the flags of Soong's `aidl_gen_rule.go`.

use std::path::PathBuf;

use super::{Builder, compile};
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{files, tool};
use crate::idl::aidl;
use crate::idl::model::DeclKind;
use crate::project::Loader;
use crate::project::graph::{Kind, Target};

/// The folder of a target's generated sources and headers, if it has any AIDL.
pub fn generate(builder: &Builder, target: &Target) -> Result<Option<PathBuf>> {
    let Some((library, backend)) = &target.stubs else { return Ok(None) };
    let unit = Loader::new(builder.include)?.library(library)?;
    // Normalised, so that a change to a comment compiles nothing.
    let printed = aidl::print(&unit.model);
    let is_compiled = |name: &String| {
        (unit.interfaces.contains(name) || unit.types.contains(name))
            && !matches!(unit.model.decl(name).kind, DeclKind::Opaque(_))
    };
    let compiled: Vec<_> =
        printed.iter().filter(|file| is_compiled(&file.decl)).map(|file| &file.path).collect();
    if compiled.is_empty() {
        return Ok(None);
    }
    let mut flags =
        vec![format!("--lang={backend}"), format!("--min_sdk_version={}", builder.variant.min_sdk)];
    if let Some(version) = &library.version {
        flags.extend([
            "--structured".into(),
            format!("--version={}", version.number),
            format!("--hash={}", version.hash),
        ]);
    }
    let mut previous_files = Vec::new();
    if let Some((folder, previous)) = &library.acts_as {
        let folder = files::real(folder);
        flags.extend([
            format!("--previous_api_dir={}", folder.display()),
            format!("--previous_hash={}", previous.hash),
        ]);
        previous_files = files::with_extension(&folder, "aidl");
    }
    flags.extend(library.vintf.then(|| "--stability=vintf".to_owned()));
    if matches!(target.kind, Kind::Cc(_)) {
        flags.push("--header_out=../generated".to_owned());
    }

    let aidl = builder.toolchain.aidl()?;
    let key = Key::default().with(&aidl.key).with(format!("{flags:?} {compiled:?}"));
    let key = printed.iter().fold(key, |key, file| key.with(&file.text));
    let key = previous_files.iter().fold(key, |key, file| key.with(std::fs::read(file).unwrap_or_default()));
    let entry = builder.toolchain.cache.entry(Area::Builds, "stubs", &key, |folder| {
        let root = folder.join("aidl");
        for file in &printed {
            // The previous version must find the imports, and none of this version's own files.
            let is_import = library.acts_as.is_some() && !compiled.contains(&&file.path);
            tool::write(
                &if is_import { folder.join("imports") } else { root.clone() }.join(&file.path),
                &file.text,
            )?;
        }
        let include: &[_] = if library.acts_as.is_some() { &["-N.", "-I../imports"] } else { &["-I."] };
        compile(
            target,
            aidl.command()
                .current_dir(root)
                .args(&flags)
                .args(include)
                .arg("--out=../generated")
                .args(&compiled),
        )?;
        aidl.adapt(&folder.join("generated"))
    })?;
    Ok(Some(entry.join("generated")))
}
