//! Finds AIDL files, and works out their include roots and frozen versions from their paths.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use walkdir::DirEntry;

use crate::base::error::Result;
use crate::base::files::{is_hidden, real, unreadable, walk, without_dot};
use crate::base::source::Source;
use crate::idl::aidl::{self, Document};
use crate::idl::model::Version;
use crate::platform::jar;
use crate::project::blueprint;

const API_DUMPS: &str = "aidl_api";
/// These hold generated copies, unless they are a part of a package's name.
const OUTPUT_FOLDERS: [&str; 2] = ["build", "target"];
/// Cargo and Soong mark their output with these.
const OUTPUT_MARKS: [&str; 2] = ["CACHEDIR.TAG", ".out-dir"];

/// The hand-written AIDL files below a folder.
#[derive(Default)]
pub struct Listing {
    pub files: Vec<PathBuf>,
    /// The same files, by their names without the extension.
    pub by_stem: HashMap<String, Vec<PathBuf>>,
    /// The folders that could not be searched, each with the reason.
    pub unreadable: Vec<(PathBuf, String)>,
}

/// A cache, so that each file is parsed once and each folder is searched once.
#[derive(Default)]
pub struct Files {
    documents: RefCell<HashMap<PathBuf, Arc<Document>>>,
    listings: RefCell<HashMap<PathBuf, Rc<Listing>>>,
    shipped: RefCell<HashMap<PathBuf, Vec<Arc<Document>>>>,
}

impl Files {
    pub fn document(&self, path: &Path) -> Result<Arc<Document>> {
        let real = real(path);
        if let Some(document) = self.documents.borrow().get(&real) {
            return Ok(document.clone());
        }
        let document = Arc::new(aidl::parse(&Source::read(path)?));
        self.documents.borrow_mut().insert(real, document.clone());
        Ok(document)
    }

    pub fn shipped_in(&self, library: &Path) -> Vec<Arc<Document>> {
        self.shipped.borrow_mut().entry(library.to_owned()).or_insert_with(|| shipped_aidl(library)).clone()
    }

    /// Searches `folder`. The search stops after `budget` files and folders.
    pub fn listing(&self, folder: &Path, budget: usize) -> Rc<Listing> {
        let is_skipped = |entry: &DirEntry| {
            entry.file_type().is_dir()
                && (entry.file_name() == API_DUMPS || is_marked_as_output(entry.path()))
        };
        let search = || {
            let mut listing = Listing::default();
            for entry in walk(folder, usize::MAX, is_skipped).take(budget) {
                let path = match entry {
                    Ok(entry) => entry.file_type().is_file().then(|| entry.into_path()),
                    // A broken link is kept, so that the attempt to read it reports an error.
                    Err(error) => {
                        listing.unreadable.extend(unreadable(&error).filter(|(path, _)| !is_aidl(path)));
                        error.path().filter(|path| !is_hidden(path)).map(Path::to_owned)
                    }
                };
                if let Some(path) = path.filter(|path| is_aidl(path) && !self.is_generated(path, folder)) {
                    listing.by_stem.entry(stem_of(&path)).or_default().push(without_dot(&path));
                    listing.files.push(without_dot(&path));
                }
            }
            Rc::new(listing)
        };
        self.listings.borrow_mut().entry(folder.to_owned()).or_insert_with(search).clone()
    }

    fn is_generated(&self, file: &Path, top: &Path) -> bool {
        let folders = file.strip_prefix(top).unwrap_or(file).iter();
        let is_in_package = |name: &OsStr| {
            self.document(file).is_ok_and(|document| document.package.split('.').any(|part| part == name))
        };
        folders
            .filter(|name| OUTPUT_FOLDERS.iter().any(|output| output == name))
            .any(|name| !is_in_package(name))
    }
}

pub fn is_marked_as_output(folder: &Path) -> bool {
    OUTPUT_MARKS.iter().any(|mark| folder.join(mark).exists())
}

/// The AIDL files in a library. The Android Gradle plug-in puts the declarations of parcelables into an aar's `aidl`
/// folder, and the files of `aidlPackagedList`.
pub fn shipped_aidl(library: &Path) -> Vec<Arc<Document>> {
    let entries = std::fs::File::open(library)
        .and_then(|file| jar::unpack(std::io::BufReader::new(file), |name| name.ends_with(".aidl")));
    let source = |(name, bytes): (String, Vec<u8>)| {
        Source::decode(Path::new(&format!("{}!/{name}", library.display())), &bytes).ok()
    };
    entries.into_iter().flatten().filter_map(source).map(|source| Arc::new(aidl::parse(&source))).collect()
}

pub fn stem_of(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn is_aidl(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("aidl"))
}

/// A file's include root: the folder above its package's folders, or its own folder if it is not in those.
pub fn root_of(document: &Document) -> PathBuf {
    let package: PathBuf = document.package.split('.').collect();
    let as_named = document.source.path.with_file_name(".");
    let folders = [std::path::absolute(&as_named).unwrap_or_default(), real(&as_named)];
    let matching = folders.iter().find(|folder| folder.ends_with(&package));
    real(matching.and_then(|folder| folder.ancestors().nth(package.iter().count())).unwrap_or(&as_named))
}

/// The `aidl_api/NAME/VERSION` folder that `path` is in.
pub fn api_dump(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| folder.ancestors().nth(2).is_some_and(|dumps| dumps.ends_with(API_DUMPS)))
}

/// The folder of the module that `root` belongs to, which for a frozen version is above `aidl_api/`.
pub fn module_folder(root: &Path) -> &Path {
    api_dump(root).and_then(|dump| dump.ancestors().nth(3)).unwrap_or(root)
}

/// The version that a file has by its folder under `aidl_api/`.
pub fn frozen_version(file: &Path) -> Option<Version> {
    let dump = api_dump(file)?;
    let number = dump.file_name()?.to_str()?.parse().ok().filter(|number| *number > 0)?;
    Some(blueprint::version_in(dump, number))
}
