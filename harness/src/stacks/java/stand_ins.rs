//! Stand-ins for `R` and `BuildConfig`, the classes that only an Android build can generate.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use minijinja::context;
use sha2::{Digest, Sha256};

use crate::base::error::Result;
use crate::base::{assets, tool};
use crate::stacks::backend::Job;

/// Below [`Job::out`].
const FOLDER: &str = "stand-ins";

/// Writes those that the job's types use, and returns their paths below [`Job::out`].
pub fn write(job: &Job) -> Result<Vec<PathBuf>> {
    let mut resources = BTreeMap::<_, BTreeMap<_, BTreeMap<_, _>>>::new();
    let mut build_configs = BTreeMap::new();
    for (_, code) in job.model.code_for(job.stack) {
        for (package, kind, name) in &code.jvm.resources {
            resources.entry(package).or_default().entry(kind).or_default().insert(name, number(kind, name));
        }
        build_configs.extend(&code.jvm.build_configs);
    }
    let resources = resources.into_iter().map(|(package, kinds)| (package, "R", context! { package, kinds }));
    let build_configs = build_configs
        .into_iter()
        .map(|(package, fields)| (package, "BuildConfig", context! { package, fields }));
    let write = |(package, class, context): (&String, &str, _)| {
        let path = Path::new(FOLDER).join(package.replace('.', "/")).join(format!("{class}.java"));
        tool::write(&job.out.join(&path), assets::render(&format!("java/app/{class}.java.j2"), context)?)?;
        Ok(path)
    };
    resources.chain(build_configs).map(write).collect()
}

/// An app's resource numbers start with 0x7f. The rest comes from the name, so that two versions agree on it.
fn number(kind: &str, name: &str) -> u32 {
    let digest = Sha256::digest(format!("{kind}.{name}"));
    u32::from_be_bytes([0x7f, digest[0], digest[1], digest[2]])
}
