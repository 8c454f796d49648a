//! Asks `aidl --checkapi` about the same two versions.

use std::path::Path;

use crate::base::error::{Context, Result};
use crate::base::interrupt::TempFolder;
use crate::base::tool;
use crate::idl::aidl;
use crate::platform::Toolchain;
use crate::project::Unit;
use crate::report::changes::{Age, Both, CheckApi};

/// The verdict, and its reasons. As in a build, it is shown each version's own files, and imports only by `-I`.
pub fn verdict(toolchain: &Toolchain, units: Both<&Unit>) -> Result<(CheckApi, Vec<String>)> {
    let folder = TempFolder::new().context(|| "create a temporary folder".into())?;
    for age in Age::BOTH {
        let (unit, own) = (units[age], folder.path().join(age.to_string()));
        std::fs::create_dir(&own).context(|| format!("create {}", own.display()))?;
        for file in aidl::print(&unit.model) {
            let is_own = unit.interfaces.contains(&file.decl) || unit.types.contains(&file.decl);
            let root = if is_own { own.clone() } else { folder.path().join("imports") };
            tool::write(&root.join(&file.path), &file.text)?;
        }
    }
    let is_vintf =
        units.old.model.decls.values().chain(units.new.model.decls.values()).any(|decl| decl.vintf);
    let objections = |ages| objections(toolchain, folder.path(), is_vintf, ages);
    let Some(says) = objections(Age::BOTH)? else {
        return Ok((CheckApi::Accepted, Vec::new()));
    };
    let can_compare = objections([Age::Old; 2])?.is_none() && objections([Age::New; 2])?.is_none();
    Ok((if can_compare { CheckApi::Rejected } else { CheckApi::Inapplicable }, says))
}

/// What it holds against the second version as the successor of the first, if it rejects it.
fn objections(
    toolchain: &Toolchain,
    folder: &Path,
    is_vintf: bool,
    ages: [Age; 2],
) -> Result<Option<Vec<String>>> {
    let mut command = toolchain.aidl()?.command();
    command.args(is_vintf.then_some("--stability=vintf"));
    command
        .current_dir(folder)
        .args(["--checkapi=compatible", "-Iimports"])
        .args(ages.map(|age| age.to_string()));
    let output = tool::attempt(&mut command)?;
    let printed = tool::printed(&output);
    // The places are those of the normalised copies, which the user never sees.
    let errors = printed.lines().filter_map(|line| line.strip_prefix("ERROR: "));
    let words =
        errors.map(|error| error.split_once(": ").map_or(error, |(_, words)| words).trim().to_owned());
    Ok((!output.status.success()).then(|| words.collect()))
}
