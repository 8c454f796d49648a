//! The changes that let libbinder and servicemanager build and run off Android.
//!
//! These are replacements of text and not patches, so that one list fits each release, and a tree that its vendor has
//! changed. An edit whose text is not there is not needed. None moves a line, so errors point into the original.

use std::path::Path;

use crate::base::error::Result;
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

const fn in_parcel(old: &'static str, new: &'static str) -> Edit {
    Edit { files: &["libs/binder/Parcel.cpp"], change: Change::Replace(old, new) }
}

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
    // The rest are for `--api`. They call `world_release.h` and `service_manager_codes.h` of `cpp/host/units`.
    in_parcel("Policy() | STRICT_MODE_PENALTY_GATHER);", "Policy() | gatherBitOfWorld());"),
    in_parcel(
        "  updateWorkSourceRequestHeaderPosition();",
        "  if (worldHasWorkSource()) updateWorkSourceRequestHeaderPosition();",
    ),
    in_parcel(
        "writeInt32(threadState->shouldPropagate",
        "if (worldHasWorkSource()) writeInt32(threadState->shouldPropagate",
    ),
    in_parcel(
        "workSource = readInt32();",
        "workSource = worldHasWorkSource() ? readInt32() : IPCThreadState::kUnsetWorkSource;",
    ),
    in_parcel("writeInt32(kHeader);", "if (worldHasTokenHeader()) writeInt32(kHeader);"),
    in_parcel(
        "int32_t header = readInt32();",
        "int32_t header = worldHasTokenHeader() ? readInt32() : kHeader;",
    ),
    in_parcel(
        "return writeInt32(rep);",
        "return isForRpc() ? writeInt32(rep) : writeStabilityOfWorld(this, rep);",
    ),
    in_parcel(
        "= readInt32(&stability);",
        "= isForRpc() ? readInt32(&stability) : \
         readStabilityOfWorld(this, binder == nullptr, internal::Stability::getRepr(binder.get()), &stability);",
    ),
    in_parcel("obj.flags |= schedBits;", "obj.flags |= schedBits | binderFlagsOfWorld();"),
    in_parcel("BINDER_TYPE_FD;\n    obj.flags = 0;", "BINDER_TYPE_FD;\n    obj.flags = fileFlagsOfWorld();"),
    Edit {
        files: &["libs/binder/BpBinder.cpp"],
        change: Change::Replace(
            "IPCThreadState::self()->transact(binderHandle()",
            "world::transact(binderHandle()",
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
            let text = tool::read_text(&file)?.replace("\r\n", "\n");
            match self.change {
                Change::Replace(old, new) => tool::write(&file, text.replace(old, new)),
                Change::Append(more) => tool::write(&file, text + more),
            }
        })
    }
}
