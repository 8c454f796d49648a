//! How the cache's entries are named. Searches of the user's folders need this, to skip a cache that is among them.

use std::path::Path;

/// In hexadecimal digits.
pub const DIGEST_LENGTH: usize = 24;

/// Whether `path` is an entry of any cache. It goes by the names, so it holds wherever the user keeps one.
pub fn is_entry(path: &Path) -> bool {
    let is_in_area =
        path.parent().is_some_and(|area| area.ends_with("toolchain") || area.ends_with("builds"));
    is_in_area && path.file_name().and_then(|name| name.to_str()).is_some_and(has_digest)
}

pub fn has_digest(name: &str) -> bool {
    let is_digest =
        |text: &str| text.len() == DIGEST_LENGTH && text.bytes().all(|each| each.is_ascii_hexdigit());
    name.rsplit_once('-').is_some_and(|(_, digest)| is_digest(digest))
}
