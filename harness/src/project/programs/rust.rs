//! `rust_binary` and `rust_library`.

use std::path::PathBuf;

use super::plan::Target;
use super::{Builder, Built, absolute, compile, strings, stubs};
use crate::base::cache::{Key, tracked};
use crate::base::error::Result;
use crate::base::progress;
use crate::base::source::Diagnostic;
use crate::platform::rust::{Rlib, aidl_crate};

/// `DefaultEdition` in Soong's `rust/config/global.go`.
const DEFAULT_EDITION: &str = "2021";

pub fn build(builder: &Builder, target: &Target) -> Result<Built> {
    let runtime = builder.toolchain.rust()?;
    let name = crate_name(target)?;
    let libraries = libraries(builder, target)?;
    let generated = stubs::generate(builder, target)?;
    let source = if generated.is_some() { None } else { Some(root(target)?) };
    let edition =
        target.module.properties.text("edition")?.map_or(DEFAULT_EDITION.into(), |edition| edition.text);
    let features =
        strings(&target.module, "features")?.into_iter().map(|feature| format!("feature={feature:?}"));
    let cfgs: Vec<_> =
        features.chain(strings(&target.module, "cfgs")?).map(|cfg| format!("--cfg={cfg}")).collect();
    let (kind, output) =
        if target.is_program { ("bin", name.clone()) } else { ("rlib", format!("lib{name}.rlib")) };
    let imports = imported_crates(target);

    let recipe = format!("{output} {edition} {cfgs:?} {libraries:?} {imports:?} {generated:?} {source:?}");
    let key =
        Key::default().with(&runtime.key).with(recipe).with(crate::base::assets::get(aidl_crate::TEMPLATE)?);
    let entry = tracked::entry(&builder.toolchain.cache, "crate", key, &[], |folder| {
        let _step = progress::step(format!("Compiling {}", target.name));
        let imports: Vec<_> = imports.iter().map(String::as_str).collect();
        let laid_out =
            generated.as_ref().map(|stubs| aidl_crate::lay_out(stubs, &imports, &folder.join("source")));
        let root = laid_out.transpose()?.or_else(|| source.clone()).unwrap_or_default();
        let mut rustc = runtime.rustc_in_edition(&edition, &name, &root);
        libraries.iter().for_each(|library| library.add_to(&mut rustc));
        rustc.args(&cfgs).args(["--crate-type", kind, "--out-dir=.", "--emit=link,dep-info"]);
        compile(target, rustc.current_dir(folder))
    })?;
    Ok(Built { files: vec![entry.join(output)], include: Vec::new() })
}

/// All the crates that a target depends on, directly or not.
pub fn libraries(builder: &Builder, target: &Target) -> Result<Vec<Rlib>> {
    let mut libraries = Vec::new();
    for dependency in target.closure() {
        let name = crate_name(dependency)?;
        libraries.extend(
            builder.build(dependency)?.files.into_iter().map(|path| Rlib { name: name.clone(), path }),
        );
    }
    Ok(libraries)
}

/// `crate_root`, or else the first of `srcs`.
fn root(target: &Target) -> Result<PathBuf> {
    let module = &target.module;
    match (module.properties.text("crate_root")?, target.sources.first()) {
        (Some(root), _) => absolute(&module.folder().join(root.text)),
        (None, Some(first)) => absolute(first),
        (None, None) => Err(Diagnostic::new(format!("`{}` has no `srcs`", target.name))
            .at(&module.properties.span)
            .into()),
    }
}

fn crate_name(target: &Target) -> Result<String> {
    let written = target.module.properties.text("crate_name")?;
    Ok(identifier(&written.map_or_else(|| target.module.name.clone(), |name| name.text)))
}

fn imported_crates(target: &Target) -> Vec<String> {
    target
        .stubs
        .iter()
        .flat_map(|(library, _)| &library.imports)
        .map(|import| identifier(&import.name))
        .collect()
}

/// Soong's `fixRustName`.
fn identifier(name: &str) -> String {
    name.replace(|each: char| !each.is_ascii_alphanumeric(), "_")
}
