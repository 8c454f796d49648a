//! What a `check` found, as data. Each format is written from this alone.

pub mod text;
