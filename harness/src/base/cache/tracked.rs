//! Cache entries for compilers that find their own inputs: headers, and the modules of a crate.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::{Area, Cache, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{files, tool};

/// The extension of the dependency files, in make's syntax, in which compilers list the files that they read.
const DEPFILE_EXTENSION: &str = "d";
const INPUTS: &str = "inputs.json";
const MOST_COMPILES: u32 = 3;

/// The entry for `key` that was compiled from the current contents of its input files.
///
/// Only a compile tells which files those are. If an entry's inputs have changed, their current contents are added to
/// the key to find the next entry. `searched` are the folders in which the compiler looks for headers.
pub fn entry(
    cache: &Cache,
    name: &str,
    mut key: Key,
    searched: &[PathBuf],
    compile: impl Fn(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let compiles = Cell::new(0);
    while compiles.get() < MOST_COMPILES {
        let folder = cache.entry(Area::Builds, name, &key, |folder| {
            let started = SystemTime::now();
            compiles.set(compiles.get() + 1);
            compile(folder)?;
            record(folder, searched, started)
        })?;
        let reading = || format!("read {}", folder.display());
        let inputs: Vec<(PathBuf, String)> =
            serde_json::from_slice(&fs::read(folder.join(INPUTS)).context(reading)?).context(reading)?;
        let present: Vec<_> = inputs.iter().map(|(path, _)| digest(path)).collect();
        if inputs.iter().map(|(_, recorded)| recorded).eq(&present) {
            return Ok(folder);
        }
        key = key.with(present.concat());
    }
    Err(Error::environment("a source file keeps changing while it is compiled"))
}

fn record(folder: &Path, searched: &[PathBuf], started: SystemTime) -> Result<()> {
    let mut read = BTreeSet::new();
    for file in files::with_extension(folder, DEPFILE_EXTENSION) {
        let depfile = fs::read(&file).context(|| format!("read {}", file.display()))?;
        read.extend(prerequisites(&String::from_utf8_lossy(&depfile)));
    }
    // A relative path is one inside the entry.
    read.retain(|path| path.is_absolute() && !path.starts_with(folder));
    read.extend(hiding_paths(&read, searched));
    let with_digest = |path: PathBuf| {
        let digest = digest(&path);
        let modified = fs::metadata(&path).and_then(|metadata| metadata.modified());
        let was_saved_meanwhile = modified.is_ok_and(|time| (started..SystemTime::now()).contains(&time));
        (path, if was_saved_meanwhile { "unknown".to_owned() } else { digest })
    };
    let inputs: Vec<_> = read.into_iter().map(with_digest).collect();
    tool::write(
        &folder.join(INPUTS),
        serde_json::to_vec(&inputs).context(|| "record a build's inputs".into())?,
    )
}

/// The paths at which a new header would hide one that was read: in a searched folder, or beside its includer.
fn hiding_paths(read: &BTreeSet<PathBuf>, searched: &[PathBuf]) -> Vec<PathBuf> {
    let beside = read.iter().filter_map(|file| file.parent());
    let places: BTreeSet<_> = beside.chain(searched.iter().map(PathBuf::as_path)).collect();
    let names =
        read.iter().flat_map(|file| searched.iter().filter_map(|folder| file.strip_prefix(folder).ok()));
    names
        .flat_map(|name| places.iter().map(move |place| place.join(name)))
        .filter(|it| !it.exists())
        .collect()
}

fn digest(path: &Path) -> String {
    fs::read(path).map_or_else(|_| "gone".to_owned(), |contents| Key::default().with(contents).digest())
}

/// The prerequisites of a dependency file's first rule.
pub fn prerequisites(depfile: &str) -> Vec<PathBuf> {
    let joined = depfile.replace("\\\n", " ").replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    let listed =
        joined.lines().next().and_then(|rule| rule.split_once(": ")).map_or("", |(_, listed)| listed);
    listed.split_ascii_whitespace().map(|word| word.replace('\0', " ").into()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_header_is_compiled_again_and_an_earlier_one_is_not() {
        let scratch = tempfile::tempdir().unwrap();
        let (cache, header) = (Cache::at(&scratch.path().join("cache")), scratch.path().join("a b.h"));
        let compiles = Cell::new(0);
        for (text, expected) in [("one", 1), ("one", 1), ("two", 2), ("one", 2), ("two", 2), ("three", 3)] {
            fs::write(&header, text).unwrap();
            let folder = entry(&cache, "object", Key::default(), &[], |folder| {
                compiles.set(compiles.get() + 1);
                tool::write(&folder.join("output"), fs::read(&header).unwrap())?;
                let escaped = header.display().to_string().replace(' ', "\\ ");
                tool::write(&folder.join("output.d"), format!("output: \\\n {escaped}\n"))
            });
            assert_eq!(fs::read_to_string(folder.unwrap().join("output")).unwrap(), text);
            assert_eq!(compiles.get(), expected);
        }
    }

    #[test]
    fn a_new_header_that_hides_the_one_that_was_read_is_noticed() {
        let scratch = tempfile::tempdir().unwrap();
        let cache = Cache::at(&scratch.path().join("cache"));
        let searched = ["first", "second"].map(|name| scratch.path().join(name));
        for (place, text) in [(&searched[1], "old"), (&searched[0], "new")] {
            tool::write(&place.join("a/b.h"), text).unwrap();
            let folder = entry(&cache, "object", Key::default(), &searched, |folder| {
                let header = searched.iter().map(|it| it.join("a/b.h")).find(|it| it.exists()).unwrap();
                tool::write(&folder.join("output"), fs::read(&header).unwrap())?;
                tool::write(&folder.join("output.d"), format!("output: {}\n", header.display()))
            });
            assert_eq!(fs::read_to_string(folder.unwrap().join("output")).unwrap(), text);
        }
    }
}
