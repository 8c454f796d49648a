//! Links a C++ program, so that it holds the same objects as on a device.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashSet};
use std::ffi::OsString;
use std::path::PathBuf;

use crate::base::cache::Area;
use crate::base::error::Result;
use crate::base::{progress, tool};
use crate::platform::supplied::Supplied;
use crate::platform::supplied::cpp::thin_archive;
use crate::project::graph::{Cc, Kind, Target};
use crate::project::host_build::{Builder, Built, lacking};

/// What a program is linked from.
#[derive(Debug, Default)]
struct Inputs {
    objects: Vec<PathBuf>,
    /// Objects that are linked only if a symbol of theirs is needed.
    archived: Vec<PathBuf>,
    /// Set-up's libraries, and the flags that they need.
    supplied: Vec<OsString>,
}

/// `own` are the program's objects, and `libraries` all that it depends on.
pub fn program(
    builder: &Builder,
    target: &Target,
    own: Vec<PathBuf>,
    libraries: &[(&Target, Built)],
) -> Result<PathBuf> {
    let toolchain = builder.toolchain;
    let all = target.with_closure();
    let whole = with_whole_libraries(&all, [&target.name]);
    let shared =
        with_whole_libraries(&all, all.iter().filter_map(|it| settings(it)).flat_map(|it| &it.shared));
    let (mut inputs, mut uncompiled) = (Inputs { objects: own, ..Inputs::default() }, Vec::new());
    for (library, built) in libraries {
        let is_whole = whole.contains(&library.name);
        if is_whole && !built.uncompiled.is_empty() {
            return Err(lacking::headers(target, &built.uncompiled));
        }
        // Stubs have no constructor that matters, so a program that calls none of them can do without.
        let is_loaded = is_whole || (shared.contains(&library.name) && !library.sources.is_empty());
        if is_loaded { &mut inputs.objects } else { &mut inputs.archived }.extend(built.files.clone());
        uncompiled.extend(built.uncompiled.clone());
    }
    if let Some(sanitizer) = builder.variant.sanitizer {
        inputs.supplied.extend(sanitizer.link_flags(&*toolchain.compiler()?).iter().map(OsString::from));
    }
    if target.uses(Supplied::Googletest) {
        let googletest = toolchain.googletest()?;
        inputs.archived.push(googletest.main.clone());
        inputs.supplied.push(googletest.library.clone().into());
    }
    if target.has_vendor_libbinder && target.uses(Supplied::Libbinder) {
        inputs.supplied.extend(toolchain.vendor_binder()?.link_flags());
    }

    let linked = match link(builder, target, &inputs)? {
        Err(_) => {
            inputs.supplied.push(toolchain.rest_of_core()?.into());
            link(builder, target, &inputs)?
        }
        linked => linked,
    };
    let program = linked.map_err(|symbols| lacking::symbols(target, &symbols, &uncompiled))?;
    for left_out in uncompiled {
        progress::notice_once(&format!("{} is linked without {left_out}", target.name));
    }
    Ok(program)
}

fn settings(target: &Target) -> Option<&Cc> {
    if let Kind::Cc(settings) = &target.kind { Some(settings) } else { None }
}

/// `names`, and the names of the libraries that those hold whole, directly or not.
fn with_whole_libraries<'a>(
    all: &[&'a Target],
    names: impl IntoIterator<Item = &'a String>,
) -> HashSet<&'a String> {
    let (mut found, mut pending) = (HashSet::new(), Vec::from_iter(names));
    while let Some(name) = pending.pop() {
        if found.insert(name) {
            let holder = all.iter().find(|target| target.name == *name).and_then(|target| settings(target));
            pending.extend(holder.into_iter().flat_map(|holder| &holder.whole));
        }
    }
    found
}

/// The program, or else the symbols that it needs and that nothing defines.
fn link(builder: &Builder, target: &Target, inputs: &Inputs) -> Result<Result<PathBuf, BTreeSet<String>>> {
    let toolchain = builder.toolchain;
    let key = toolchain.cxx_flags()?.key.clone().with(format!("{inputs:?}"));
    let undefined = RefCell::new(BTreeSet::new());
    let entry = toolchain.cache.entry(Area::Builds, "program", &key, |folder| {
        let mut linker = toolchain.compiler()?.cxx();
        linker.current_dir(folder).env("LC_ALL", "C").args(&inputs.objects);
        if !inputs.archived.is_empty() {
            thin_archive(&folder.join("libraries.a"), &inputs.archived)?;
            linker.arg("libraries.a");
        }
        linker.args(&inputs.supplied).args(toolchain.native()?.link_flags());
        let output = tool::attempt(linker.args(["-pthread", "-ldl", "-Wl,--gc-sections", "-o", "program"]))?;
        if output.status.success() {
            return Ok(());
        }
        let printed = tool::printed(&output);
        undefined.replace(printed.lines().filter_map(undefined_symbol).collect());
        Err(lacking::refused(target, &printed))
    });
    match undefined.into_inner() {
        symbols if symbols.is_empty() => Ok(Ok(entry?.join("program"))),
        symbols => Ok(Err(symbols)),
    }
}

/// GNU's linkers say "undefined reference to `name'", and lld and mold "undefined symbol: name".
fn undefined_symbol(line: &str) -> Option<String> {
    let (_, name) =
        line.split_once(": undefined reference to ").or_else(|| line.split_once("undefined symbol: "))?;
    Some(name.trim_matches(['`', '\'']).to_owned())
}
