//! The stubs of libbinder's own interfaces, fitted to Android 14's protocol of servicemanager.
//! `cpp/host/units/service_manager_codes.h` translates that into the protocol of the world's release.
//!
//! Android 15's `IServiceManager.aidl` has `getService2` as its second method, which moves all later codes, and its
//! `checkService` returns a union. A process of one release could then neither register with the servicemanager of
//! the other nor find a service there. No other interface's parcels are changed.

use std::path::Path;

use super::aidl::Aidl;
use super::release::BINDER;
use super::service_manager;
use crate::base::error::Result;
use crate::base::{files, tool};

/// The file that `cpp/host/units/services.cpp` includes. It includes all the stubs.
const ALL_STUBS: &str = "service_manager_stubs.cpp";

/// In the order of their codes.
const METHODS: &[&str] = service_manager::ANDROID_14.methods;

/// The two functions are in `cpp/host/units/service_manager_replies.h`.
const CALLS: [(&str, &str); 3] = [
    ("::TRANSACTION_getService2, ", "::TRANSACTION_getService, "),
    ("_aidl_reply.readParcelable(", "readResult(_aidl_reply, "),
    ("_aidl_reply->writeParcelable(", "writeResult(_aidl_reply, "),
];

/// All that decides how the stubs are fitted, for a cache key.
pub fn recipe() -> String {
    format!("{METHODS:?} {CALLS:?}")
}

/// Writes the sources and headers into `folder`.
pub fn generate(tree: &Path, aidl: &Aidl, folder: &Path) -> Result<()> {
    let interfaces = tree.join(BINDER).join("aidl");
    let mut generate = aidl.command();
    generate.args(["--lang=cpp", "-o"]).arg(folder).arg("-h").arg(folder).arg("-I").arg(&interfaces);
    tool::run(generate.args(files::with_extension(&interfaces.join("android/os"), "aidl")))?;
    aidl.adapt(folder)?;

    let rewrite = |name: &str, change: &dyn Fn(String) -> String| {
        let file = folder.join("android/os").join(name);
        tool::write(&file, change(tool::read_text(&file)?))
    };
    rewrite("BnServiceManager.h", &|header| with_codes_of_world(&header))?;
    rewrite("IServiceManager.cpp", &|text| {
        CALLS.iter().fold(text, |text, (old, new)| text.replace(old, new))
    })?;

    let sources = files::with_extension(folder, "cpp");
    let names = sources.iter().filter_map(|file| file.strip_prefix(folder).ok());
    let includes: String = names.map(|name| format!("#include \"{}\"\n", name.display())).collect();
    tool::write(&folder.join(ALL_STUBS), includes)
}

/// Gives each method the code that it has in [`METHODS`]. Other methods follow those, in their own order.
fn with_codes_of_world(header: &str) -> String {
    let mut further = METHODS.len()..;
    let mut renumbered = |line: &str| {
        let (declaration, _) = line.split_once(" = ")?;
        let (_, method) = declaration.split_once("uint32_t TRANSACTION_")?;
        let index = METHODS.iter().position(|it| *it == method).or_else(|| further.next())?;
        Some(format!("{declaration} = ::android::IBinder::FIRST_CALL_TRANSACTION + {index};"))
    };
    header.lines().map(|line| renumbered(line).unwrap_or_else(|| line.to_owned()) + "\n").collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_method_moves_no_code() {
        let header = |codes: [(&str, usize); 4]| {
            let line = |(name, index)| {
                format!(
                    "  uint32_t TRANSACTION_{name} = ::android::IBinder::FIRST_CALL_TRANSACTION + {index};\n"
                )
            };
            format!("class BnServiceManager {{\n{}  int other = 1;\n", codes.map(line).concat())
        };
        assert_eq!(
            with_codes_of_world(&header([("getService", 0), ("new", 1), ("checkService", 2), ("newer", 3)])),
            header([("getService", 0), ("new", 14), ("checkService", 1), ("newer", 15)])
        );
    }
}
