//! Notices new files in the embedded folders, and digests the code that writes peers and builds programs. The
//! digest is part of each build's cache key, so no other version of that code has its builds taken for ours.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::Path;

const EMBEDDED: [&str; 4] = ["cpp", "java", "rust", "harness/assets"];
/// All that has a say between the user's files and a compiler's input or flags.
const BUILDERS: [&str; 7] = [
    "harness/src/stacks",
    "harness/src/project/programs",
    "harness/src/platform",
    "harness/src/idl/aidl",
    "harness/src/idl/model",
    "harness/src/base/source",
    "harness/src/runtime/peer/frame.rs",
];

fn digest(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        return std::fs::read(path).map(|contents| contents.hash(hasher));
    }
    let mut entries = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| digest(entry, hasher))
}

fn main() -> io::Result<()> {
    EMBEDDED.iter().chain(&BUILDERS).for_each(|folder| println!("cargo::rerun-if-changed={folder}"));
    let mut hasher = DefaultHasher::new();
    BUILDERS.iter().try_for_each(|folder| digest(Path::new(folder), &mut hasher))?;
    println!("cargo::rustc-env=BUILDERS_DIGEST={:x}", hasher.finish());
    Ok(())
}
