//! Reads compiled Java libraries: jars, Android's aars, and folders of classes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use zip::ZipArchive;

use crate::base::files::{has_extension, with_extension};
use crate::base::progress;
use crate::platform::machine;

/// The most that is unpacked from one archive.
const MOST_MIB: u64 = 512;

/// The names of a library's classes, as `a.b.Outer$Inner`. A library that cannot be read is mentioned, and has none.
pub fn classes_in(library: &Path) -> Arc<BTreeSet<String>> {
    static LISTED: Mutex<BTreeMap<String, Arc<BTreeSet<String>>>> = Mutex::new(BTreeMap::new());
    let list = || {
        let entries = entries_of(library).unwrap_or_else(|cause| {
            progress::notice_once(&format!(
                "{} is not used, as it cannot be read: {cause}",
                library.display()
            ));
            Vec::new()
        });
        Arc::new(
            entries
                .iter()
                .filter_map(|entry| Some(entry.strip_suffix(".class")?.replace('/', ".")))
                .collect(),
        )
    };
    if library.is_dir() {
        return list();
    }
    let mut listed = LISTED.lock().unwrap_or_else(PoisonError::into_inner);
    listed.entry(machine::stamp(library)).or_insert_with(list).clone()
}

/// Whether kotlinc compiled any of the library's classes. It leaves a file that lists them.
pub fn has_kotlin(library: &Path) -> bool {
    if library.is_dir() {
        return !with_extension(&library.join("META-INF"), "kotlin_module").is_empty();
    }
    entries_of(library).is_ok_and(|entries| entries.iter().any(|entry| entry.ends_with(".kotlin_module")))
}

fn entries_of(library: &Path) -> io::Result<Vec<String>> {
    if library.is_dir() {
        let name = |file: &PathBuf| Some(file.strip_prefix(library).ok()?.to_str()?.to_owned());
        return Ok(with_extension(library, "class").iter().filter_map(name).collect());
    }
    if !has_extension(library, "aar") {
        return names_in(BufReader::new(File::open(library)?));
    }
    let names = jars_in(library)?.into_iter().map(|jar| names_in(Cursor::new(jar)));
    Ok(names.collect::<io::Result<Vec<_>>>()?.concat())
}

fn names_in(archive: impl Read + Seek) -> io::Result<Vec<String>> {
    Ok(ZipArchive::new(archive)?.file_names().flatten().map(Into::into).collect())
}

/// The contents of a jar, or of those in an aar: `classes.jar` and `libs/*.jar`, as "Anatomy of an AAR file" in
/// Android Studio's guide lists them.
pub fn jars_in(library: &Path) -> io::Result<Vec<Vec<u8>>> {
    if !has_extension(library, "aar") {
        return Ok(vec![fs::read(library)?]);
    }
    Ok(unpack(BufReader::new(File::open(library)?), is_jar_of_aar)?.into_iter().map(|(_, jar)| jar).collect())
}

pub fn is_jar_of_aar(entry: &str) -> bool {
    entry == "classes.jar" || (entry.starts_with("libs/") && entry.ends_with(".jar"))
}

/// The names and contents of the entries of a zip file that `is_wanted` picks.
pub fn unpack(
    archive: impl Read + Seek,
    is_wanted: impl Fn(&str) -> bool,
) -> io::Result<Vec<(String, Vec<u8>)>> {
    Room::default().unpack(archive, is_wanted)
}

/// Counts what has been unpacked from an archive and from those inside it, against one limit.
#[derive(Default)]
pub struct Room {
    used: u64,
}

impl Room {
    pub fn unpack(
        &mut self,
        archive: impl Read + Seek,
        is_wanted: impl Fn(&str) -> bool,
    ) -> io::Result<Vec<(String, Vec<u8>)>> {
        let (mut archive, mut entries) = (ZipArchive::new(archive)?, Vec::new());
        let names: Vec<String> = archive.file_names().flatten().map(Into::into).collect();
        for name in names.into_iter().filter(|name| is_wanted(name)) {
            let (entry, room, mut contents) =
                (archive.by_name(&name)?, (MOST_MIB << 20) - self.used, Vec::new());
            // The size that an entry states may be false.
            if entry.size() > room || entry.take(room + 1).read_to_end(&mut contents)? as u64 > room {
                return Err(io::Error::other(format!(
                    "it unpacks to more than {MOST_MIB} MiB, which is the limit"
                )));
            }
            self.used += contents.len() as u64;
            entries.push((name, contents));
        }
        Ok(entries)
    }
}

/// The folder that has to be on a class path for the class in `file` to be found.
pub fn root_of_class(file: &Path) -> Option<PathBuf> {
    let (bytes, mut options) = (fs::read(file).ok()?, cafebabe::ParseOptions::default());
    let class = cafebabe::parse_class_with_options(&bytes, options.parse_bytecode(false)).ok()?;
    let path = PathBuf::from(format!("{}.class", class.this_class));
    file.ancestors().nth(path.iter().count()).filter(|_| file.ends_with(&path)).map(Path::to_owned)
}
