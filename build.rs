//! Makes the `Rule` enum from the rule catalogue, and digests the code that writes peers and builds programs. The
//! digest is part of each build's cache key, so that builds made by another version of that code are not reused.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};

const EMBEDDED: [&str; 4] = ["cpp", "java", "rust", "harness/assets"];
const CATALOGUE: &str = "harness/assets/rules";
/// All the code that decides a compiler's input or flags.
const BUILDERS: &[&str] = &[
    "harness/src/stacks",
    "harness/src/project/host_build",
    "harness/src/platform",
    "harness/src/idl",
    "harness/src/base/source",
    "harness/src/runtime/peer/frame.rs",
];

/// `path` if it is a file, or else all the files below it, sorted.
fn files(path: &Path) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut entries = path.read_dir()?.map(|entry| files(&entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    Ok(entries.concat())
}

/// `rules! { WrongCode = "wrong-code", … }`, in the catalogue's order. `harness/src/rules/mod.rs` has the macro.
fn rule_list() -> io::Result<String> {
    let mut list = String::new();
    for file in files(Path::new(CATALOGUE))? {
        for name in std::fs::read_to_string(file)?.lines().filter_map(|line| line.strip_prefix("name = ")) {
            let words = name.trim_matches('"').split('-');
            let variant: String = words.map(|word| word[..1].to_uppercase() + &word[1..]).collect();
            list += &format!("{variant} = {name},\n");
        }
    }
    Ok(format!("rules! {{\n{list}}}\n"))
}

fn main() -> io::Result<()> {
    EMBEDDED.iter().chain(BUILDERS).for_each(|folder| println!("cargo::rerun-if-changed={folder}"));
    let mut hasher = DefaultHasher::new();
    for folder in BUILDERS {
        for file in files(Path::new(folder))? {
            std::fs::read(file)?.hash(&mut hasher);
        }
    }
    println!("cargo::rustc-env=BUILDERS_DIGEST={:x}", hasher.finish());
    let out = PathBuf::from(std::env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    std::fs::write(out.join("rules.rs"), rule_list()?)
}
