//! Links a C++ peer so that the calls of hand-written parcelables on their parcel can be traced.

use std::collections::BTreeSet;
use std::process::Command;

use super::runtime::Runtime;
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{assets, tool};
use crate::platform::cpu::Cpu;
use crate::stacks::backend::Job;

pub const ASSETS: &str = "cpp/peer/trace";
/// `aidl_interop::reparcel(Call&, const Parcelled&)`.
const REPARCEL: &str = "_ZN12aidl_interop8reparcelERNS_4CallERKNS_9ParcelledE";
/// Below [`Job::out`].
const WRAPPERS: &str = "wrappers.s";
const RENAMES: &str = "renames";

/// The wrappers are written for one CPU.
pub fn is_wanted(job: &Job) -> bool {
    let has_code = job.model.code_for(job.stack).any(|(_, code)| code.files().next().is_some());
    has_code && job.toolchain.cpu == Cpu::X86_64
}

/// The compiler's flags for code whose lines a trace is to name.
pub fn compile_flags(job: &Job) -> Option<&'static str> {
    is_wanted(job).then_some("-g1")
}

/// Makes `objects` call the wrappers, and returns what the linker needs beside them. The linker's own `--wrap` would
/// also apply to the peers' runtime, a shared library to which a peer exports nothing.
pub fn redirect(job: &Job, runtime: &Runtime, objects: &[String]) -> Result<Vec<String>> {
    if !is_wanted(job) {
        return Ok(Vec::new());
    }
    let list = |which| tool::run(Command::new("nm").current_dir(job.out).arg(which).args(objects));
    let (undefined, defined) = (list("--undefined-only")?, list("--defined-only")?);
    let symbols = &parcel_functions(&undefined) - &parcel_functions(&defined);
    let wrappers = assets::render(&format!("{ASSETS}/{WRAPPERS}.jinja"), minijinja::context! { symbols })?;
    tool::write(&job.out.join(WRAPPERS), wrappers)?;
    let renames: String = symbols.iter().map(|symbol| format!("{symbol} traced_{symbol}\n")).collect();
    tool::write(&job.out.join(RENAMES), format!("{renames}{REPARCEL} aidl_interop_traced_reparcel\n"))?;
    for object in objects {
        tool::run(Command::new("objcopy").current_dir(job.out).args(["--redefine-syms", RENAMES, object]))?;
    }
    let key = Key::default().with_entry(&runtime.folder).with_assets(ASSETS);
    let built = job.toolchain.cache.entry(Area::Toolchain, "cpp-trace", &key, |folder| {
        assets::unpack(ASSETS, folder)?;
        tool::run(runtime.compiler().current_dir(folder).args(["-c", "trace.cpp"])).map(drop)
    })?;
    Ok(vec![WRAPPERS.to_owned(), built.join("trace.o").display().to_string()])
}

/// Of what nm printed.
fn parcel_functions(listing: &str) -> BTreeSet<&str> {
    listing
        .lines()
        .filter_map(|line| line.split_whitespace().last())
        .filter(|it| reads_or_writes(it))
        .collect()
}

/// Members of `android::Parcel` are mangled as `_ZN`, `K` if const, and then each name after its length.
fn reads_or_writes(symbol: &str) -> bool {
    let starts = ["AParcel_", "_ZN7android6Parcel", "_ZNK7android6Parcel"];
    let name = starts.iter().find_map(|start| symbol.strip_prefix(start)).unwrap_or_default();
    ["read", "write"].iter().any(|verb| name.trim_start_matches(char::is_numeric).starts_with(verb))
}
