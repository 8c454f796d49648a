//! Tells whether a module's C, C++ or Rust code uses Binder. Most native code in apps does not.

use std::fs;

use super::Module;
use crate::base::files::walk;

const BUILD_FILES: [&str; 3] = ["CMakeLists.txt", "Android.mk", "Cargo.toml"];
const EXTENSIONS: [&str; 7] = ["c", "cc", "cpp", "cxx", "h", "hpp", "rs"];
/// The NDK's library and headers, generated headers, libbinder's headers, and the Rust crates.
const SIGNS: [&str; 7] =
    ["binder_ndk", "android/binder_", "<aidl/", "\"aidl/", "<binder/", "binder::", "rsbinder"];
/// A module may hold whole third-party libraries. The code that joins them to the app is near the top.
const MOST_LEVELS: usize = 6;
const MOST_FILES: usize = 2000;

pub fn uses_binder(module: &Module) -> bool {
    let is_skipped = |entry: &walkdir::DirEntry| {
        ["build", "java", "kotlin", "res", "assets"].iter().any(|name| entry.file_name() == *name)
    };
    let mut files: Vec<_> = walk(&module.folder, MOST_LEVELS, is_skipped).flatten().collect();
    files.retain(|entry| {
        let extension = entry.path().extension().unwrap_or_default();
        let is_native = BUILD_FILES.iter().any(|name| entry.file_name() == *name)
            || EXTENSIONS.iter().any(|wanted| extension == *wanted);
        is_native && entry.file_type().is_file()
    });
    files.sort_by_key(walkdir::DirEntry::depth);
    files.iter().take(MOST_FILES).any(|entry| {
        let bytes = fs::read(entry.path()).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        SIGNS.iter().any(|sign| text.contains(sign))
    })
}
