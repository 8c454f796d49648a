//! Android's libraries that set-up supplies to the user's programs. Each is fetched and built on first need.

mod clang;
pub mod cpp;

/// A library that is never built from the user's tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Supplied {
    /// Every program of its language is built against it.
    Core,
    /// The C++ libbinder. It differs from the core libraries in having a vendor variant.
    Libbinder,
    /// gtest and gmock.
    Googletest,
    /// The headers of libmath.
    Math,
}

const CORE_OF_CC: &[&str] = &[
    "jni",
    "libaidlvintf_gtest_helper",
    "libbase",
    "libbinder_ndk",
    "libc",
    "libc++",
    "libc++_static",
    "libc++fs",
    "libcutils",
    "libdl",
    "libhidl_gtest_helper",
    "liblog",
    "libm",
    "libstdc++",
    "libsystem",
    "libutils",
];
const CORE_OF_JAVA: &[&str] =
    &["framework", "framework-minus-apex", "framework-annotations-lib", "unsupportedappusage"];

impl Supplied {
    /// The C or C++ library that has this name in Android's tree.
    pub fn for_cc(name: &str) -> Option<Self> {
        match name.trim_end_matches("_headers") {
            "libbinder" => Some(Self::Libbinder),
            "libmath" => Some(Self::Math),
            name if name.starts_with("libgtest") || name.starts_with("libgmock") => Some(Self::Googletest),
            name => CORE_OF_CC.contains(&name).then_some(Self::Core),
        }
    }

    pub fn for_rust(name: &str) -> Option<Self> {
        ["libbinder_rs", "liblibc"].contains(&name).then_some(Self::Core)
    }

    pub fn for_java(name: &str) -> Option<Self> {
        CORE_OF_JAVA.contains(&name).then_some(Self::Core)
    }
}
