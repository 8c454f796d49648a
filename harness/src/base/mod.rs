//! What every layer uses: text, source files, errors, progress, embedded files, running commands and the cache.

pub mod assets;
pub mod cache;
pub mod error;
pub mod progress;
pub mod source;
pub mod text;
pub mod tool;
