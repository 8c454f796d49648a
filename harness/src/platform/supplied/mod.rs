//! Android's libraries that set-up supplies to the user's programs. Each is fetched and built on first need.

mod clang;
pub mod cpp;
pub mod crates;

/// A library that set-up has, so that it need not be built from the user's tree.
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
    /// The headers of libnativewindow, with a `HardwareBuffer` and a `Surface` that are always empty.
    NativeWindow,
    /// A crate, by its name for cargo.
    Crate(&'static str),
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
const GOOGLETEST: &[&str] = &["libgtest", "libgtest_main", "libgtest_prod", "libgmock", "libgmock_main"];
const CORE_OF_JAVA: &[&str] =
    &["framework", "framework-minus-apex", "framework-annotations-lib", "unsupportedappusage"];

impl Supplied {
    /// The C or C++ library that has this name in Android's tree.
    pub fn for_cc(name: &str) -> Option<Self> {
        match name.trim_end_matches("_headers") {
            "libbinder" => Some(Self::Libbinder),
            "libmath" => Some(Self::Math),
            "libarect" | "libnativebase" | "libnativewindow" => Some(Self::NativeWindow),
            name if GOOGLETEST.contains(&name.trim_end_matches("_c++").trim_end_matches("_ndk")) => {
                Some(Self::Googletest)
            }
            name => CORE_OF_CC.contains(&name).then_some(Self::Core),
        }
    }

    pub fn for_rust(name: &str) -> Option<Self> {
        let known =
            crates::CRATES.iter().find(|(module, _)| *module == name).map(|(_, name)| Self::Crate(name));
        known.or(["libbinder_rs", "liblibc"].contains(&name).then_some(Self::Core))
    }

    pub fn for_java(name: &str) -> Option<Self> {
        CORE_OF_JAVA.contains(&name).then_some(Self::Core)
    }
}
