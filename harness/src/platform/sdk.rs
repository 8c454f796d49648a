//! Android's libraries, headers and `aidl` in the layout of an installation prefix, for the user's own build.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use minijinja::context;

use super::script;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::cache_names::has_digest;
use crate::base::error::{Error, Result};
use crate::base::{assets, files, tool};

pub const TEMPLATES: &str = "harness/assets/env";
const ENTRY: &str = "sdk";
/// All of these are one library on a host.
const LIBRARIES: [&str; 6] = ["binder", "binder_ndk", "utils", "base", "cutils", "log"];

/// A list of folders such as `LIBRARY_PATH`, without those that `env` has added. Set-up's own builds must not depend
/// on them, or each `env` would start another set-up.
pub fn without_own_folders(list: &str) -> String {
    let is_own = |folder: &&str| {
        let entry = Path::new(folder).parent().and_then(Path::file_name).and_then(|name| name.to_str());
        entry.is_some_and(|name| has_digest(name) && name.starts_with(&format!("{ENTRY}-")))
    };
    Vec::from_iter(list.split(':').filter(|folder| !is_own(folder))).join(":")
}

impl Toolchain {
    /// A folder with `bin`, `include`, `lib` and `crates`.
    pub fn sdk(&self) -> Result<PathBuf> {
        let (native, rust) = tool::both(|| self.native(), || self.rust())?;
        let (aidl, sources, api) = (self.aidl()?.command(), self.sources()?, self.release.api);
        let aidl = script::words(&aidl);
        let key = Key::default().with(&rust.key).with(aidl.join(" ")).with(api.to_le_bytes());
        let key = key.with(assets::get(script::TEMPLATE)?);
        // Its files hold the cache's path.
        let key = key.with_assets(TEMPLATES).with(self.cache.root().as_os_str().as_encoded_bytes());
        self.cache.entry(Area::Toolchain, ENTRY, &key, |folder| {
            let fill = |template: &str, path: &Path, context: &minijinja::Value| {
                tool::write(&folder.join(path), assets::render(&format!("{TEMPLATES}/{template}"), context)?)
            };
            script::write(&folder.join("bin/aidl"), &["unset LD_PRELOAD".to_owned()], &aidl, &[])?;

            // The earlier of two folders wins, as with the compiler.
            for root in native.include_folders.iter().rev() {
                for path in files::with_extension(root, "h") {
                    let header = Path::new("include").join(path.strip_prefix(root).unwrap_or(&path));
                    if *root == native.include_folders[0] {
                        // These are our own, and some use `#include_next`.
                        tool::write(&folder.join(header), tool::read(&path)?)?;
                    } else {
                        fill("header.h.jinja", &header, &context! { path })?;
                    }
                }
            }

            let real = folder.join("lib/aidl-interop/libbinder.so");
            let library = without_soname(tool::read(&native.folder.join("libbinder.so"))?);
            tool::write(&real, library.ok_or_else(|| Error::environment("libbinder.so is not a 64-bit ELF file"))?)?;
            for name in LIBRARIES {
                let script = [OsString::from("INPUT(\""), real.clone().into(), "\")\n".into()];
                tool::write(&folder.join(format!("lib/lib{name}.so")), OsString::from_iter(script).as_encoded_bytes())?;
                fill("library.pc.jinja", format!("lib/pkgconfig/{name}.pc").as_ref(), &context! { name, api })?;
            }

            let quoted = |file: &str| toml::Value::from(sources.binder().join(file).display().to_string()).to_string();
            let crates = context! { api, library => quoted("rust/src/lib.rs"), sys_library => quoted("rust/sys/lib.rs") };
            for (name, _) in assets::folder(&format!("{TEMPLATES}/crates")) {
                let template = format!("crates/{name}");
                fill(&template, template.trim_end_matches(".jinja").as_ref(), &crates)?;
            }
            let bindings = tool::read(&rust.libraries[0].path.with_file_name("bindings.rs"))?;
            tool::write(&folder.join("crates/binder_ndk_sys/bindings.rs"), bindings)
        })
    }
}

/// A linker records a library without a `DT_SONAME` by the path that it was given. So a program finds this one with no
/// run path, which a crate cannot pass on to the programs that use it. The layout is that of `elf(5)`.
fn without_soname(mut library: Vec<u8>) -> Option<Vec<u8>> {
    const PT_DYNAMIC: usize = 2;
    const DT_SONAME: usize = 14;
    /// The loader ignores it in a library.
    const DT_DEBUG: u8 = 21;
    let number = |at: usize, size: usize| {
        let bytes = library.get(at..at.checked_add(size)?)?;
        Some(bytes.iter().rfold(0, |number, byte| number << 8 | usize::from(*byte)))
    };
    library.starts_with(b"\x7fELF\x02").then_some(())?;
    let (first, size, count) = (number(0x20, 8)?, number(0x36, 2)?, number(0x38, 2)?);
    let dynamic =
        (0..count).map(|index| first + index * size).find(|at| number(*at, 4) == Some(PT_DYNAMIC))?;
    let (start, length) = (number(dynamic + 8, 8)?, number(dynamic + 32, 8)?);
    let entry = (start..start + length).step_by(16).find(|at| number(*at, 8) == Some(DT_SONAME))?;
    library[entry] = DT_DEBUG;
    Some(library)
}
