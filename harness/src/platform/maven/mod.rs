//! Jars from the machine's Maven repositories.

mod batch;
mod fetched;
pub mod libraries;
mod pom;

use std::cell::LazyCell;
use std::fs;
use std::path::PathBuf;

use self::batch::Batch;
use self::pom::Coordinates;
use super::machine::{Prerequisite, packaged};
use super::release::Pinned;
use super::toolchain::Toolchain;
use super::{download, machine};
use crate::base::cache::{Area, Cache};
use crate::base::error::{Error, Result};
use crate::base::files;

const MIRROR: &str = "AIDL_INTEROP_MAVEN_MIRROR";

pub const PREREQUISITE: Prerequisite = Prerequisite { is_unneeded, ..packaged("mvn", "maven") };

impl Toolchain {
    /// The jar at `group:artifact:version`, which has to have the pinned hash.
    pub fn maven_artifact(&self, pin: &Pinned) -> Result<PathBuf> {
        Ok(self.maven_artifacts(&[*pin])?.remove(0))
    }

    /// If one of the jars is not in the cache, all are fetched together.
    pub fn maven_artifacts(&self, pins: &[Pinned]) -> Result<Vec<PathBuf>> {
        let parse = |pin: &Pinned| {
            Coordinates::parse(pin.id)
                .ok_or_else(|| Error::environment(format!("{} is not group:artifact:version", pin.id)))
        };
        let all = pins.iter().map(parse).collect::<Result<Vec<_>>>()?;
        let batch = LazyCell::new(|| Batch::fetch(&Vec::from_iter(all.iter().map(|each| (each, "jar")))));
        let jar = |(index, pin): (usize, &Pinned)| {
            download::pinned(&self.cache, &all[index].file_name("jar"), pin.sha256, |file| {
                batch.as_ref().map_err(Error::clone)?.copy(index, file.parent().unwrap_or(file))
            })
        };
        pins.iter().enumerate().map(jar).collect()
    }
}

/// Whether Maven is not needed: there is a mirror to fetch from, or its jar is in the cache already.
fn is_unneeded(cache: &Cache) -> bool {
    let mut folders = fs::read_dir(cache.area(Area::Toolchain)).into_iter().flatten().flatten();
    let has_jar = |folder: fs::DirEntry| {
        folder.file_name().to_string_lossy().starts_with("download-")
            && !files::with_extension(&folder.path(), "jar").is_empty()
    };
    machine::variable(MIRROR).is_some() || folders.any(has_jar)
}
