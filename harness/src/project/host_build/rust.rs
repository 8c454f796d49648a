//! Rust programs and libraries.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::{Builder, Built, absolute, compile};
use crate::base::cache::{Key, tracked};
use crate::base::error::Result;
use crate::base::{progress, tool};
use crate::platform::rust::aidl_crate::{self, AsyncHalf};
use crate::platform::rust::{Rlib, RustRuntime, VENDOR_CFGS};
use crate::platform::supplied::Supplied;
use crate::platform::supplied::crates::{ASYNC_TRAIT, BINDER_TOKIO};
use crate::project::graph::{Crate, Kind, Role, Target, crate_name};

/// A panic aborts, so the harness runs each test in a process of its own, as with Soong (`rust/test.go`).
const AS_TEST: [&str; 2] = ["--test", "-Zpanic_abort_tests"];

pub fn build(builder: &Builder, target: &Target, settings: &Crate) -> Result<Built> {
    let Crate { name, root, edition, cfgs, has_test_harness } = settings;
    let (runtime, libraries) = (runtime(builder, target)?, libraries(builder, target)?);
    let generated = builder.generated(target)?;
    let source = absolute(root.iter().filter(|_| generated.is_none()))?.pop();
    if generated.is_none() && source.is_none() {
        return Err(target.span.error(format!("`{}` has no source file", target.name)).into());
    }
    let mut flags: Vec<_> = cfgs.iter().map(|cfg| format!("--cfg={cfg}")).collect();
    flags.extend(VENDOR_CFGS.iter().filter(|_| target.is_vendor).map(ToString::to_string));
    flags.extend(AS_TEST.iter().filter(|_| *has_test_harness).map(ToString::to_string));
    let (kind, output) = match target.role {
        Role::Program => ("bin", name.clone()),
        Role::Library => ("rlib", format!("lib{name}.rlib")),
    };
    let imports = target.stubs.iter().flat_map(|(library, _)| &library.imports);
    let imports: Vec<_> = imports.map(|import| crate_name(&import.name)).collect();
    let kept = AsyncHalf::Kept { dumps_to_writer: runtime.dumps_to_writer };
    let async_half = if builder.crates.contains(ASYNC_TRAIT) { kept } else { AsyncHalf::Dropped };
    let out_dir = generator_folder(builder, target)?;

    let recipe = format!("{output} {edition} {flags:?} {libraries:?} {imports:?} {generated:?} {source:?}");
    let key = Key::default().with(&runtime.key).with(recipe).with(format!("{async_half:?} {out_dir:?}"));
    let key = key.with(crate::base::assets::get(aidl_crate::TEMPLATE)?);
    let entry = tracked::entry(&builder.toolchain.cache, "crate", key, &[], |folder| {
        let _step = progress::step(format!("Compiling {}", target.name));
        let imports: Vec<_> = imports.iter().map(String::as_str).collect();
        let lay_out = |stubs| aidl_crate::lay_out(stubs, &imports, async_half, &folder.join("source"));
        let root =
            generated.as_deref().map(lay_out).transpose()?.or_else(|| source.clone()).unwrap_or_default();
        let mut rustc = runtime.rustc_in_edition(edition, name, &root);
        libraries.iter().for_each(|library| library.add_to(&mut rustc));
        rustc.args(&flags).args(["--crate-type", kind, "--out-dir=.", "--emit=link,dep-info"]);
        rustc.envs(out_dir.iter().map(|folder| ("OUT_DIR", folder)));
        // Android's own rustc allows unstable features and flags too.
        compile(target, rustc.current_dir(folder).env("RUSTC_BOOTSTRAP", "1"))
    })?;
    Ok(Built::of(entry.join(output)))
}

fn runtime(builder: &Builder, target: &Target) -> Result<Arc<RustRuntime>> {
    if target.is_vendor { builder.toolchain.vendor_rust() } else { builder.toolchain.rust() }
}

/// Where the crate finds generated files with `env!("OUT_DIR")`.
fn generator_folder(builder: &Builder, target: &Target) -> Result<Option<PathBuf>> {
    let generators: Vec<_> =
        target.dependencies.iter().filter(|it| matches!(it.kind, Kind::Generator(_))).collect();
    match generators[..] {
        [] => Ok(None),
        [generator] => builder.generated(generator),
        _ => Err(target
            .span
            .error(format!("`{}` may have only one generator on the host", target.name))
            .into()),
    }
}

/// The crates of set-up's that these targets or their dependencies name.
///
/// The async half of stubs needs `async-trait` and is slow to compile, so only a project that can use it has it.
pub fn supplied_crates<'a>(targets: impl IntoIterator<Item = &'a Target>) -> BTreeSet<&'static str> {
    let supplied = targets.into_iter().flat_map(Target::with_closure).flat_map(|target| &target.supplied);
    let mut names: BTreeSet<_> =
        supplied.filter_map(|it| if let Supplied::Crate(name) = it { Some(*name) } else { None }).collect();
    names.extend(names.contains(BINDER_TOKIO).then_some(ASYNC_TRAIT));
    names
}

/// All the crates that a target depends on, directly or not.
pub fn libraries(builder: &Builder, target: &Target) -> Result<Vec<Rlib>> {
    let crates = target.closure().into_iter().filter_map(|dependency| match &dependency.kind {
        Kind::Rust(Crate { name, .. }) => Some((dependency, name.clone())),
        _ => None,
    });
    let mut libraries = tool::side_by_side(crates, |(dependency, name)| {
        Ok(Rlib { name, path: builder.build(dependency)?.files.remove(0) })
    })?;
    let mut supplied = supplied_crates([target]);
    supplied.extend(builder.crates.get(ASYNC_TRAIT));
    if !supplied.is_empty() {
        let (runtime, folder) = (runtime(builder, target)?, builder.toolchain.crates(&builder.crates)?);
        for name in supplied {
            libraries.push(builder.toolchain.supplied_crate(&runtime, &folder, name)?);
        }
    }
    Ok(libraries)
}
