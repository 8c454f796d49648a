//! The CPUs that C and C++ can be built for.

use std::fmt;

/// By the name that Soong has for it (`android/arch.go`).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, clap::ValueEnum)]
pub enum Cpu {
    /// This machine's
    #[default]
    #[value(name = "x86_64")]
    X86_64,
    /// 32-bit x86
    X86,
    /// 64-bit Arm, under qemu-user
    Arm64,
}

impl Cpu {
    pub const HOST: Self = Self::X86_64;

    pub fn name(self) -> &'static str {
        match self {
            Self::X86_64 => "x86_64",
            Self::X86 => "x86",
            Self::Arm64 => "arm64",
        }
    }

    /// The size of a pointer, of a `long` and of a `size_t`.
    pub fn pointer_size(self) -> usize {
        if self == Self::X86 { 4 } else { 8 }
    }

    pub fn is_emulated(self) -> bool {
        self == Self::Arm64
    }
}

impl fmt::Display for Cpu {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}
