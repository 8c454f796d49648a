//! Rust programs and libraries.

use super::{Builder, Built, absolute, compile};
use crate::base::cache::{Key, tracked};
use crate::base::error::Result;
use crate::base::progress;
use crate::platform::rust::{Rlib, aidl_crate};
use crate::project::graph::{Crate, Kind, Role, Target, crate_name};

/// A panic aborts, so the harness runs each test in a process of its own, as with Soong (`rust/test.go`).
const AS_TEST: [&str; 2] = ["--test", "-Zpanic_abort_tests"];

pub fn build(builder: &Builder, target: &Target, settings: &Crate) -> Result<Built> {
    let Crate { name, root, edition, cfgs, has_test_harness } = settings;
    let runtime = builder.toolchain.rust()?;
    let libraries = libraries(builder, target)?;
    let generated = builder.generated(target)?;
    let source = absolute(root.iter().filter(|_| generated.is_none()))?.pop();
    if generated.is_none() && source.is_none() {
        return Err(target.span.error(format!("`{}` has no source file", target.name)).into());
    }
    let mut cfgs: Vec<_> = cfgs.iter().map(|cfg| format!("--cfg={cfg}")).collect();
    cfgs.extend(AS_TEST.iter().filter(|_| *has_test_harness).map(ToString::to_string));
    let (kind, output) = match target.role {
        Role::Program => ("bin", name.clone()),
        Role::Library => ("rlib", format!("lib{name}.rlib")),
    };
    let imports = target.stubs.iter().flat_map(|(library, _)| &library.imports);
    let imports: Vec<_> = imports.map(|import| crate_name(&import.name)).collect();

    let recipe = format!("{output} {edition} {cfgs:?} {libraries:?} {imports:?} {generated:?} {source:?}");
    let key =
        Key::default().with(&runtime.key).with(recipe).with(crate::base::assets::get(aidl_crate::TEMPLATE)?);
    let entry = tracked::entry(&builder.toolchain.cache, "crate", key, &[], |folder| {
        let _step = progress::step(format!("Compiling {}", target.name));
        let imports: Vec<_> = imports.iter().map(String::as_str).collect();
        let laid_out =
            generated.as_ref().map(|stubs| aidl_crate::lay_out(stubs, &imports, &folder.join("source")));
        let root = laid_out.transpose()?.or_else(|| source.clone()).unwrap_or_default();
        let mut rustc = runtime.rustc_in_edition(edition, name, &root);
        libraries.iter().for_each(|library| library.add_to(&mut rustc));
        rustc.args(&cfgs).args(["--crate-type", kind, "--out-dir=.", "--emit=link,dep-info"]);
        // Android's own rustc allows unstable features and flags too.
        compile(target, rustc.current_dir(folder).env("RUSTC_BOOTSTRAP", "1"))
    })?;
    Ok(Built::of(entry.join(output)))
}

/// All the crates that a target depends on, directly or not.
pub fn libraries(builder: &Builder, target: &Target) -> Result<Vec<Rlib>> {
    // Builds them side by side.
    builder.inherited(target)?;
    let mut libraries = Vec::new();
    for dependency in target.closure() {
        let Kind::Rust(Crate { name, .. }) = &dependency.kind else { continue };
        let files = builder.build(dependency)?.files;
        libraries.extend(files.into_iter().map(|path| Rlib { name: name.clone(), path }));
    }
    Ok(libraries)
}
