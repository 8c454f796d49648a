//! What every layer uses: text, files, errors, progress, embedded assets, running commands and the cache.

pub mod assets;
pub mod cache;
pub mod cache_names;
pub mod error;
pub mod files;
pub mod git;
pub mod interrupt;
pub mod progress;
pub mod resident;
pub mod source;
pub mod text;
pub mod tool;
pub mod user_file;

use std::collections::{BTreeSet, VecDeque};

/// `starts`, and then all that `next` leads to from them, once each and nearest first.
pub fn reachable<T: Clone + Ord, I: IntoIterator<Item = T>>(
    starts: impl IntoIterator<Item = T>,
    mut next: impl FnMut(&T) -> I,
) -> impl Iterator<Item = T> {
    let (mut seen, mut waiting) = (BTreeSet::new(), VecDeque::from_iter(starts));
    std::iter::from_fn(move || {
        let item = std::iter::from_fn(|| waiting.pop_front()).find(|item| seen.insert(item.clone()))?;
        waiting.extend(next(&item));
        Some(item)
    })
}
