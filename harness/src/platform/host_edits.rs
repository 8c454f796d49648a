//! The changes that let libbinder and servicemanager build and run off Android.
//!
//! These are replacements of text and not patches, so that one list fits each release, and a tree that its vendor has
//! changed. An edit whose text is not there is not needed. None moves a line, so errors point into the original.

use std::fs;
use std::path::Path;

use crate::base::error::{Context, Result};
use crate::base::tool;

#[derive(Debug)]
pub struct Edit {
    /// Below `frameworks/native`.
    files: &'static [&'static str],
    change: Change,
}

#[derive(Debug)]
enum Change {
    Replace(&'static str, &'static str),
    Append(&'static str),
}

const REPOSITORY: &str = "frameworks/native";
const SERVICE_MANAGER: &[&str] = &[
    "cmds/servicemanager/main.cpp",
    "cmds/servicemanager/ServiceManager.cpp",
    "cmds/servicemanager/ServiceManager.h",
];

const EDITS: &[Edit] = &[
    // Off Android, IPCThreadState leaves out its ioctls and fails every call, and Android 15's Parcel writes the header
    // `UNKN` in its tokens, which no other process accepts. Here there is a driver, and the header is a device's.
    Edit {
        files: &["libs/binder/IPCThreadState.cpp", "libs/binder/Parcel.cpp"],
        change: Change::Replace("#if defined(__ANDROID__)\n", "#if defined(__linux__)\n"),
    },
    // These have no include guard, and set-up compiles several source files as one.
    Edit {
        files: &["libs/binder/BuildFlags.h", "libs/binder/Utils.h"],
        change: Change::Append("\n#pragma once\n"),
    },
    // libstdc++ cannot default-construct a nested struct with member initialisers inside the std::variant beside it,
    // since the enclosing class is not complete yet. A constructor of its own does the same work.
    Edit {
        files: &["libs/binder/include/binder/Parcel.h"],
        change: Change::Replace(
            "struct KernelFields {\n        binder_size_t",
            "struct KernelFields { KernelFields() {}\n        binder_size_t",
        ),
    },
    // Off Android, `service` looks for a device over adb. Here it is to use the local servicemanager.
    Edit {
        files: &["cmds/service/service.cpp"],
        change: Change::Replace("#ifndef __ANDROID__\n", "#ifndef __linux__\n"),
    },
    // Android 15's servicemanager traces with Perfetto, except in these two variants.
    Edit {
        files: SERVICE_MANAGER,
        change: Change::Replace(
            "#if !defined(VENDORSERVICEMANAGER) && !defined(__ANDROID_RECOVERY__)\n",
            "#if 0\n",
        ),
    },
    Edit {
        files: SERVICE_MANAGER,
        change: Change::Replace(
            "#if defined(VENDORSERVICEMANAGER) || defined(__ANDROID_RECOVERY__)\n",
            "#if 1\n",
        ),
    },
];

/// The edits that change a file in one of `folders`.
pub fn within(folders: &[&str]) -> Vec<&'static Edit> {
    let is_inside = |file: &&str| folders.iter().any(|it| Path::new(REPOSITORY).join(file).starts_with(it));
    EDITS.iter().filter(|edit| edit.files.iter().any(is_inside)).collect()
}

impl Edit {
    pub fn apply(&self, tree: &Path) -> Result<()> {
        let files = self.files.iter().map(|file| tree.join(REPOSITORY).join(file));
        files.filter(|file| file.exists()).try_for_each(|file| {
            let bytes = fs::read(&file).context(|| format!("read {}", file.display()))?;
            let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
            match self.change {
                Change::Replace(old, new) => tool::write(&file, text.replace(old, new)),
                Change::Append(more) => tool::write(&file, text + more),
            }
        })
    }
}
