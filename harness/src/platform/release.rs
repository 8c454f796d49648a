//! Android releases and CPUs, as data. The rest of `platform` sets Android's libraries up from these.

pub struct Release {
    /// The number that follows "Android" in its name.
    pub version: &'static str,
    /// Its API level. Stubs are generated for this minimum SDK by default, so that they check all that they can.
    pub api: u32,
    /// The source of libbinder, its NDK and Rust layers, and servicemanager.
    pub platform_tools: Tarball,
    /// The source of the framework's JNI.
    pub frameworks_base: Tarball,
    /// The embedded folder of the patches that make that JNI run on HotSpot.
    pub jni_patches: &'static str,
    /// The framework's classes, by their Maven coordinates.
    pub framework_jar: Pinned,
    /// The Java release that those classes are compiled for.
    pub oldest_jdk: u32,
    /// The `aidl` package that was tested, by its Debian version.
    pub tested_aidl: Pinned,
    pub service_manager: ServiceManagerCodes,
}

/// A source package in Debian's archive.
#[derive(Clone, Copy)]
pub struct Tarball {
    pub package: &'static str,
    pub version: &'static str,
    pub sha256: &'static str,
    /// Only these are unpacked.
    pub folders: &'static [&'static str],
    /// The embedded folder of the patches that are applied after unpacking.
    pub patches: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub struct Pinned {
    pub id: &'static str,
    pub sha256: &'static str,
}

/// Transaction codes, by the order of the methods in the release's `IServiceManager.aidl`.
#[derive(Clone, Copy, Default)]
pub struct ServiceManagerCodes {
    pub get_service: u32,
    pub check_service: u32,
    pub add_service: u32,
    pub get_declared_instances: u32,
}

impl Release {
    /// The release of servicemanager, and of every stack that names no other.
    pub const DEFAULT: &Self = &ANDROID_14;

    /// Tells C and C++ code the API level, as Soong does for the platform.
    pub fn api_flag(&self) -> String {
        format!("-D__ANDROID_API__={}", self.api)
    }
}

const ANDROID_14: Release = Release {
    version: "14",
    api: 34,
    platform_tools: Tarball {
        package: "android-platform-tools",
        version: "34.0.5",
        sha256: "4893f6a85b205f1df2c35cde5d6ca3bedd5e9f19afdb3b5ac781e647aa2243f4",
        folders: &[
            "external/fmtlib/include",
            "frameworks/native/cmds/service",
            "frameworks/native/cmds/servicemanager",
            "frameworks/native/libs/binder",
            "frameworks/native/libs/binderthreadstate",
            "libnativehelper",
            "system/core/libcutils",
            "system/core/libprocessgroup/include",
            "system/core/libsystem/include",
            "system/core/libutils",
            "system/core/libvndksupport/include",
            "system/libbase",
            "system/logging/liblog",
        ],
        patches: Some("harness/assets/patches"),
    },
    frameworks_base: Tarball {
        package: "android-platform-frameworks-base",
        version: "14~beta1",
        sha256: "c1d64d78588fc7641923ad05b5ef12c3366f73b8bbca429f13f60c981e166d35",
        folders: &["core/jni", "core/java/android/os"],
        patches: None,
    },
    jni_patches: "java/host/patches",
    // Robolectric's build of the framework is AOSP's code unchanged.
    framework_jar: Pinned {
        id: "org.robolectric:android-all:14-robolectric-10818077",
        sha256: "6be2218c6a53fe3c57bc22ebdc723edcb7270a8a6f187545708aa5c0ed813977",
    },
    oldest_jdk: 17,
    tested_aidl: Pinned {
        id: "1:14.0.0+r75-1",
        sha256: "c1549f3da20af68274956429b33157f8d0a5aeef06d9aa8384d01a32a6f78247",
    },
    service_manager: ServiceManagerCodes {
        get_service: 1,
        check_service: 2,
        add_service: 3,
        get_declared_instances: 8,
    },
};

/// A CPU that peers are compiled for, by its target triple.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cpu(pub &'static str);

impl Cpu {
    pub const HOST: Self = Self("x86_64-unknown-linux-gnu");
}
