//! Android releases, as data. The rest of `platform` sets Android's libraries up from these.

use super::service_manager::{self, ServiceManager};
use crate::parcel::wire::{APIS, Wire};

/// libbinder's folder in an Android tree.
pub(super) const BINDER: &str = "frameworks/native/libs/binder";

/// The NDK's headers include these from Android 15 on.
pub(super) const LLNDK_HEADERS: &str = "system/core/libvendorsupport/include_llndk";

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
    /// The embedded folder of the Java classes that only this release needs on a host.
    pub further_shims: Option<&'static str>,
    /// The Java release that those classes are compiled for.
    pub oldest_jdk: u32,
    /// The `aidl` package that was tested, by its Debian version.
    pub tested_aidl: Pinned,
    pub service_manager: ServiceManager,
}

/// A source package in Debian's archive.
#[derive(Clone, Copy)]
pub struct Tarball {
    pub package: &'static str,
    pub version: &'static str,
    pub sha256: &'static str,
    /// Only these are unpacked.
    pub folders: &'static [&'static str],
    /// Those that a later release needs beside them.
    pub further_folders: &'static [&'static str],
}

impl Tarball {
    /// The same package, of which other folders are unpacked.
    pub fn part(self, folders: &'static [&'static str]) -> Self {
        Self { folders, further_folders: &[], ..self }
    }
}

#[derive(Clone, Copy)]
pub struct Pinned {
    pub id: &'static str,
    pub sha256: &'static str,
}

impl std::fmt::Debug for Release {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "API {}", self.api)
    }
}

impl Release {
    /// The release of servicemanager, and of every stack that names no other.
    pub const DEFAULT: &Self = &ANDROID_14;

    /// By API level.
    pub const ALL: &[Self] = &[
        ANDROID_9,
        ANDROID_10,
        ANDROID_11,
        ANDROID_12,
        ANDROID_12L,
        ANDROID_13,
        ANDROID_14,
        ANDROID_15,
        ANDROID_16,
    ];

    /// The release with the API level that the user gave to `--api`.
    pub fn parse(api: &str) -> Result<&'static Self, String> {
        let known = format!("give an API level from {} to {}", APIS.start(), APIS.end());
        let find = |is_it: &dyn Fn(&Self) -> bool| Self::ALL.iter().find(|release| is_it(release));
        find(&|release| release.api.to_string() == api).ok_or_else(|| {
            match find(&|release| release.version.eq_ignore_ascii_case(api)) {
                Some(Self { version, api, .. }) => format!("{known}; that of Android {version} is {api}"),
                None => known,
            }
        })
    }

    /// The release whose libraries and servicemanager a world of this one is built from.
    pub fn of_programs(&self) -> &'static Self {
        if self.api >= ANDROID_15.api { &ANDROID_15 } else { Self::DEFAULT }
    }

    /// The release whose classes run in a world of this one. Android 14's JNI does not fit those before 12L.
    pub fn of_classes(&self) -> &Self {
        if self.api < ANDROID_12L.api { &ANDROID_12L } else { self }
    }

    /// The release that its `platform_tools` are from.
    pub fn of_libbinder(&self) -> &Self {
        if self.platform_tools.version == ANDROID_14.platform_tools.version { Self::DEFAULT } else { self }
    }

    /// The format of the parcels in a world of this release.
    pub fn wire(&self) -> Wire {
        Wire { libbinder: self.api, classes: self.of_classes().api }
    }

    /// The value of `ro.build.version.release`.
    pub fn build_version(&self) -> &'static str {
        self.version.trim_end_matches('L')
    }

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
        further_folders: &[],
    },
    frameworks_base: Tarball {
        package: "android-platform-frameworks-base",
        version: "14~beta1",
        sha256: "c1d64d78588fc7641923ad05b5ef12c3366f73b8bbca429f13f60c981e166d35",
        folders: &["core/jni", "core/java/android/os"],
        further_folders: &[],
    },
    jni_patches: "java/host/patches",
    // Robolectric's build of the framework is AOSP's code unchanged.
    framework_jar: Pinned {
        id: "org.robolectric:android-all:14-robolectric-10818077",
        sha256: "6be2218c6a53fe3c57bc22ebdc723edcb7270a8a6f187545708aa5c0ed813977",
    },
    further_shims: None,
    oldest_jdk: 17,
    tested_aidl: Pinned {
        id: "1:14.0.0+r75-1",
        sha256: "c1549f3da20af68274956429b33157f8d0a5aeef06d9aa8384d01a32a6f78247",
    },
    service_manager: service_manager::ANDROID_14,
};

// Whatever these take from Android 14 is a stand-in, as docs/releases.md lists.

const ANDROID_9: Release = Release {
    version: "9",
    api: 28,
    framework_jar: Pinned {
        id: "org.robolectric:android-all:9-robolectric-4913185-2",
        sha256: "cf4aed5e458deb48ddc0ca92fc25156e6f478d9d5c1d948cdd1817a67ee11b32",
    },
    service_manager: service_manager::ANDROID_9,
    ..ANDROID_14
};

const ANDROID_10: Release = Release {
    version: "10",
    api: 29,
    framework_jar: Pinned {
        id: "org.robolectric:android-all:10-robolectric-5803371",
        sha256: "a0ad701eedd47bdaefbac1c2cc80dd400c0adea3cccd8a3ad286f79da1ca294c",
    },
    service_manager: service_manager::ANDROID_9,
    ..ANDROID_14
};

const ANDROID_11: Release = Release {
    version: "11",
    api: 30,
    framework_jar: Pinned {
        id: "org.robolectric:android-all:11-robolectric-6757853",
        sha256: "62f577ca49f62f0da5d6a2a839d80ef377054b9ccd14811035593bf351295b31",
    },
    service_manager: service_manager::ANDROID_11,
    ..ANDROID_14
};

const ANDROID_12: Release = Release {
    version: "12",
    api: 31,
    framework_jar: Pinned {
        id: "org.robolectric:android-all:12-robolectric-7732740",
        sha256: "687ec0ce42646cb4172c3e1958bfd91783933a66ef049d472b90ab1fdf07541c",
    },
    service_manager: service_manager::ANDROID_12,
    ..ANDROID_14
};

pub const ANDROID_12L: Release = Release {
    version: "12L",
    api: 32,
    framework_jar: Pinned {
        id: "org.robolectric:android-all:12.1-robolectric-8229987",
        sha256: "75e7ac8ad3817d4cdfa24c8479ea8244b752575b03122d79d1e5a4f6e4f33879",
    },
    service_manager: service_manager::ANDROID_12,
    ..ANDROID_14
};

pub const ANDROID_13: Release = Release {
    version: "13",
    api: 33,
    framework_jar: Pinned {
        id: "org.robolectric:android-all:13-robolectric-9030017",
        sha256: "6e67dca81d30295e31ee6a28cfb601b6b66aaeaee51a92386ed099a64cea5996",
    },
    service_manager: service_manager::ANDROID_13,
    ..ANDROID_14
};

pub const ANDROID_15: Release = Release {
    version: "15",
    api: 35,
    // Only Debian's experimental suite has this so far. All suites share one pool, from which it is fetched.
    platform_tools: Tarball {
        version: "35.0.2",
        sha256: "ec1d317608db3328bfbddf7152c8d7f185c7c87b2175081416344434546a43da",
        further_folders: &[LLNDK_HEADERS],
        ..ANDROID_14.platform_tools
    },
    framework_jar: Pinned {
        id: "org.robolectric:android-all:15-robolectric-12650502",
        sha256: "6c0670454f6fcee9f1b17aa393e81d71bf26e7e6ae7c5777ed3924b062191d5b",
    },
    service_manager: service_manager::ANDROID_15,
    ..ANDROID_14
};

pub const ANDROID_16: Release = Release {
    version: "16",
    api: 36,
    framework_jar: Pinned {
        id: "org.robolectric:android-all:16-robolectric-13921718",
        sha256: "8b74a0a137330658d2f33f0dc715d42734f74ba8b2d7014fc2e95aa40d3f682d",
    },
    further_shims: Some("java/host/api36"),
    oldest_jdk: 21,
    service_manager: service_manager::ANDROID_16,
    ..ANDROID_14
};
