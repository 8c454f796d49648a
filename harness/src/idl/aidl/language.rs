//! The back ends of AOSP's compiler.

use std::fmt::{self, Display};

/// A back end. It is displayed as `--lang` names it, which is also the name that Soong uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Cpp,
    Ndk,
    Rust,
    Java,
}

impl Language {
    pub const ALL: [Self; 4] = [Self::Cpp, Self::Ndk, Self::Rust, Self::Java];
}

impl Display for Language {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Cpp => "cpp",
            Self::Ndk => "ndk",
            Self::Rust => "rust",
            Self::Java => "java",
        })
    }
}
