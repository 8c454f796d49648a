//! Fetches several files side by side. Maven takes seconds to start, so one run of it fetches them all.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use minijinja::context;
use tempfile::TempDir;

use super::MIRROR;
use super::pom::Coordinates;
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, tool};
use crate::platform::{download, machine};

const POM: &str = "harness/assets/pom.xml.jinja";
const MAVEN_THREADS: &str = "8";

/// A library, and the extension of one of its files.
pub type Wanted<'a> = (&'a Coordinates, &'a str);

pub struct Batch {
    /// Each wanted file, or why it could not be had.
    files: Vec<Result<PathBuf>>,
    _folder: TempDir,
}

impl Batch {
    pub fn fetch(wanted: &[Wanted]) -> Result<Self> {
        let folder = tempfile::tempdir().context(|| "create a folder for downloads".into())?;
        let place = |(index, (coordinates, extension)): (usize, &Wanted)| {
            folder.path().join(module(index)).join(coordinates.file_name(extension))
        };
        let files: Vec<_> = wanted.iter().enumerate().map(place).collect();
        for parent in files.iter().filter_map(|file| file.parent()) {
            fs::create_dir(parent).context(|| format!("create {}", parent.display()))?;
        }
        let files = match machine::variable(MIRROR) {
            _ if wanted.is_empty() => Vec::new(),
            Some(mirror) => tool::side_by_side(wanted.iter().zip(files), |(wanted, file)| {
                Ok(from_mirror(&mirror, wanted, &file).map(|()| file))
            })?,
            None => from_maven(folder.path(), wanted, files)?,
        };
        Ok(Self { files, _folder: folder })
    }

    /// The file that was wanted at `index`.
    pub fn file(&self, index: usize) -> Result<&Path> {
        self.files[index].as_deref().map_err(Error::clone)
    }

    pub fn copy(&self, index: usize, into: &Path) -> Result<()> {
        let file = self.file(index)?;
        let copy = into.join(file.file_name().unwrap_or_default());
        fs::copy(file, &copy).map(drop).context(|| format!("write {}", copy.display()))
    }
}

fn module(index: usize) -> String {
    format!("file-{index}")
}

fn from_mirror(mirror: &str, (coordinates, extension): &Wanted, file: &Path) -> Result<()> {
    let path =
        format!("{}/{}/{}", coordinates.folder(), coordinates.version, coordinates.file_name(extension));
    download::fetch(MIRROR, &format!("{}/{path}", mirror.trim_end_matches('/')), file)
}

/// Maven knows the user's mirrors, proxies and credentials, and may have the files already. Each file is a module of
/// one build, because `dependency:copy` stops at the first that is missing.
fn from_maven(folder: &Path, wanted: &[Wanted], files: Vec<PathBuf>) -> Result<Vec<Result<PathBuf>>> {
    let modules: Vec<_> = (0..wanted.len()).map(module).collect();
    tool::write(&folder.join("pom.xml"), assets::render(POM, context! { name => "files", modules })?)?;
    for (name, (coordinates, extension)) in modules.iter().zip(wanted) {
        let pom = assets::render(POM, context! { name, artifact => format!("{coordinates}:{extension}") })?;
        tool::write(&folder.join(name).join("pom.xml"), pom)?;
    }
    let mut maven = Command::new("mvn");
    maven.current_dir(folder).args(["--batch-mode", "--quiet", "--fail-never", "--threads", MAVEN_THREADS]);
    let output = tool::attempt(maven.arg("validate"))?;
    let printed = tool::printed(&output);
    let outcome = |((name, (coordinates, _)), file): ((&String, &Wanted), PathBuf)| {
        if file.is_file() {
            return Ok(file);
        }
        let own = printed.lines().find_map(|line| Some(line.split_once(&format!("on project {name}: "))?.1));
        let reason = own.or_else(|| printed.lines().find(|line| line.contains("ERROR"))).unwrap_or(&printed);
        Err(Error::environment(format!(
            "cannot download {coordinates}: {reason}\n  Check Maven's settings.xml, or set {MIRROR}."
        )))
    };
    Ok(modules.iter().zip(wanted).zip(files).map(outcome).collect())
}
