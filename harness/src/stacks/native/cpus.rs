//! The `cpp` and `ndk` stacks, with libbinder and all else built for another CPU.

use super::{CPP, NDK};
use crate::platform::cpu::Cpu;
use crate::stacks::facts::Facts;

pub static CPP_X86: Facts = on(Cpu::X86, &CPP, "cpp-x86", "`cpp` for 32-bit x86");
pub static NDK_X86: Facts = on(Cpu::X86, &NDK, "ndk-x86", "`ndk` for 32-bit x86");
pub static CPP_ARM64: Facts = on(Cpu::Arm64, &CPP, "cpp-arm64", "`cpp` for 64-bit Arm, under qemu-user");
pub static NDK_ARM64: Facts = on(Cpu::Arm64, &NDK, "ndk-arm64", "`ndk` for 64-bit Arm, under qemu-user");

const fn on(cpu: Cpu, stack: &Facts, name: &'static str, description: &'static str) -> Facts {
    Facts { name, description, cpu, is_default: false, has_raw_caller: false, ..*stack }
}
