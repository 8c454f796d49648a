//! What a world is told about the device that it stands in for.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;

use crate::platform::release::Release;

#[derive(Debug, Clone, Default)]
pub struct Device {
    /// The instances in the VINTF manifest, as `package.IInterface/instance`.
    pub declared: BTreeSet<String>,
    /// System properties that are set before any program starts. They replace the release's of the same name.
    pub properties: BTreeMap<String, String>,
    /// Whether servicemanager refuses an undeclared VINTF service, and libbinder a binder of too weak a stability.
    pub is_strict: bool,
    /// Whether `/dev/vndbinder` is a context of its own, with vndservicemanager. Otherwise it is `/dev/binder`.
    pub has_vendor_context: bool,
}

impl Device {
    /// All properties that the world starts with: those of a debuggable build that was launched with `release`.
    pub fn initial_properties(&self, release: &Release) -> BTreeMap<String, String> {
        let api = release.api.to_string();
        let of_release = [
            ("ro.build.version.sdk", api.as_str()),
            ("ro.build.version.release", release.build_version()),
            ("ro.build.version.codename", "REL"),
            ("ro.build.version.all_codenames", "REL"),
            ("ro.build.type", "userdebug"),
            ("ro.debuggable", "1"),
            ("ro.product.first_api_level", &api),
            ("ro.vendor.api_level", &api),
            ("ro.product.cpu.abilist", "x86_64"),
            ("ro.product.cpu.abilist64", "x86_64"),
        ];
        let of_release = of_release.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned()));
        of_release.chain(self.properties.clone()).collect()
    }

    /// What `cpp/host/units/servicemanager.cpp` and its stand-in for libvintf read.
    pub(super) fn servicemanager_env(&self, release: &Release) -> Vec<(OsString, OsString)> {
        let declared: String = self.declared.iter().map(|name| format!("{name}\n")).collect();
        let properties = self.initial_properties(release);
        let properties: String = properties.iter().map(|(name, value)| format!("{name}={value}\n")).collect();
        vec![
            ("AIDL_INTEROP_DECLARED".into(), declared.into()),
            ("AIDL_INTEROP_PROPERTIES".into(), properties.into()),
        ]
    }

    /// What `cpp/host/units/world_release.h` and `service_manager_codes.h` read, in each process of a world.
    pub(super) fn release_env(release: &Release) -> [(&'static str, String); 2] {
        let codes =
            Vec::from_iter(release.service_manager.codes_in_android_14().map(|code| code.to_string()));
        [("AIDL_INTEROP_API", release.api.to_string()), ("AIDL_INTEROP_MANAGER_CODES", codes.join(" "))]
    }

    /// The part of a world's name from which `cpp/preload/interpose.c` learns of these settings.
    pub(super) fn words_for_name(&self) -> String {
        let words = [(self.is_strict, "strict-"), (self.has_vendor_context, "vndbinder-")];
        words.iter().filter(|(is_set, _)| *is_set).map(|(_, word)| *word).collect()
    }
}
