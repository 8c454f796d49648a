//! Jars from the machine's Maven repositories.

pub mod libraries;
mod pom;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use self::pom::Coordinates;
use super::release::Pinned;
use super::toolchain::Toolchain;
use super::{download, machine};
use crate::base::cache::{Area, Cache};
use crate::base::error::{Context, Error, Result};
use crate::base::{files, tool};

const MIRROR: &str = "AIDL_INTEROP_MAVEN_MIRROR";

impl Toolchain {
    /// The jar at `group:artifact:version`, which has to have the pinned hash.
    pub fn maven_artifact(&self, &Pinned { id: coordinates, sha256 }: &Pinned) -> Result<PathBuf> {
        let Some(coordinates) = Coordinates::parse(coordinates) else {
            return Err(Error::environment(format!("{coordinates} is not group:artifact:version")));
        };
        download::pinned(&self.cache, &coordinates.file_name("jar"), sha256, |file| {
            fetch(&coordinates, "jar", file)
        })
    }
}

fn fetch(coordinates: &Coordinates, extension: &str, file: &Path) -> Result<()> {
    let Some(mirror) = machine::variable(MIRROR) else {
        return ask_maven(coordinates, extension, file);
    };
    let path =
        format!("{}/{}/{}", coordinates.folder(), coordinates.version, coordinates.file_name(extension));
    download::fetch(MIRROR, &format!("{}/{path}", mirror.trim_end_matches('/')), file)
}

/// Whether Maven is not needed: there is a mirror to fetch from, or its jar is in the cache already.
pub fn is_unneeded(cache: &Cache) -> bool {
    let mut folders = fs::read_dir(cache.area(Area::Toolchain)).into_iter().flatten().flatten();
    let has_jar = |folder: fs::DirEntry| {
        folder.file_name().to_string_lossy().starts_with("download-")
            && !files::with_extension(&folder.path(), "jar").is_empty()
    };
    machine::variable(MIRROR).is_some() || folders.any(has_jar)
}

/// Maven knows the user's mirrors, proxies and credentials, and may have the jar already.
fn ask_maven(coordinates: &Coordinates, extension: &str, file: &Path) -> Result<()> {
    let folder = file.parent().unwrap_or(file);
    let mut maven = Command::new("mvn");
    maven.current_dir(folder).args(["--batch-mode", "--quiet", "dependency:copy"]);
    maven
        .arg(format!("-Dartifact={coordinates}:{extension}"))
        .arg(format!("-DoutputDirectory={}", folder.display()));
    let output = tool::attempt(&mut maven)?;
    if output.status.success() {
        return fs::metadata(file).map(drop).context(|| format!("find what Maven fetched for {coordinates}"));
    }
    let printed = tool::printed(&output);
    let reason = printed.lines().find(|line| line.contains("ERROR")).unwrap_or(&printed);
    Err(Error::environment(format!(
        "cannot download {coordinates}: {reason}\n  Check Maven's settings.xml, or set {MIRROR}."
    )))
}
