//! The library's names for the built-in stacks. `Suite` turns them into the registry's handles.

use serde::{Deserialize, Serialize};

/// A code generator with its Binder runtime.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, clap::ValueEnum, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stack {
    /// `aidl --lang=cpp` on libbinder.
    Cpp,
    /// `aidl --lang=ndk` on libbinder_ndk.
    Ndk,
    /// `aidl --lang=rust` on libbinder_rs.
    Rust,
    /// `aidl --lang=java` on the framework's classes and their JNI.
    Java,
    /// rsbinder-aidl on rsbinder.
    Rsbinder,
}

impl Stack {
    /// Every stack, in the order that reports use.
    pub const ALL: &[Self] = &[Self::Cpp, Self::Ndk, Self::Rust, Self::Java, Self::Rsbinder];

    /// As `--stacks` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cpp => "cpp",
            Self::Ndk => "ndk",
            Self::Rust => "rust",
            Self::Java => "java",
            Self::Rsbinder => "rsbinder",
        }
    }

    pub(crate) fn registered(self) -> crate::idl::model::Stack {
        crate::idl::model::Stack::named(self.name()).expect("the registry has every built-in stack")
    }
}

impl std::fmt::Display for Stack {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(self.name())
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    /// The compiler notices neither a stack that `ALL` lacks nor one with two spellings.
    #[test]
    fn each_name_is_spelt_and_described_as_the_registry_has_it() {
        assert_eq!(Stack::ALL, Stack::value_variants());
        for stack in Stack::ALL {
            assert_eq!(stack.to_possible_value(), stack.registered().to_possible_value());
            assert_eq!(serde_json::json!(stack), stack.name());
        }
    }
}
