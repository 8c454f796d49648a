//! The `cpp`, `ndk` and `rust` stacks on Android 15's libbinder, NDK and libbinder_rs.

use super::facts::Facts;
use super::{native, rust};
use crate::platform::release::ANDROID_15;

pub static CPP: Facts = like(&native::CPP, "cpp-api35", "`cpp` on Android 15's libbinder");
pub static NDK: Facts = like(&native::NDK, "ndk-api35", "`ndk` on Android 15's libbinder_ndk");
pub static RUST: Facts = like(&rust::FACTS, "rust-api35", "`rust` on Android 15's libbinder_rs");

const fn like(default: &Facts, name: &'static str, description: &'static str) -> Facts {
    Facts { name, description, release: &ANDROID_15, is_default: false, has_raw_caller: false, ..*default }
}
