//! The vendor variant of libbinder, with vndservicemanager and `vndservice`. It is built when first needed.
//!
//! On a device, a vendor process that uses libbinder's C++ interface gets this variant. It opens `/dev/vndbinder`
//! (`ProcessState.cpp`), writes `VNDR` in tokens (`Parcel.cpp`), and gives binders vendor stability (`Stability.cpp`).
//! libbinder_ndk still uses the system's variant there, in another linker namespace. To have both in one process
//! here, this variant is linked statically and its symbols are not exported.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::native::{Native, VENDOR_FLAGS};
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Result};
use crate::base::{progress, tool};

const ARCHIVE: &str = "libbinder_vendor.a";
/// The `VENDORSERVICE…` macros are those of the two programs' Android.bp.
const FLAGS: &[&str] =
    &["-O0", VENDOR_FLAGS[0], VENDOR_FLAGS[1], "-DVENDORSERVICEMANAGER", "-DVENDORSERVICES"];
/// Files of `cpp/host/units`.
const LIBRARY_UNITS: [&str; 3] = ["binder", "rpc", "services"];
const PROGRAM_UNITS: [&str; 2] = ["servicemanager", "service"];

pub struct VendorBinder {
    pub folder: PathBuf,
}

impl VendorBinder {
    pub fn servicemanager(&self) -> PathBuf {
        self.folder.join("vndservicemanager")
    }

    pub fn service(&self) -> PathBuf {
        self.folder.join("vndservice")
    }

    /// These go after the objects, and before [`Native::link_flags`].
    pub fn link_flags(&self) -> Vec<OsString> {
        vec![self.folder.join(ARCHIVE).into(), format!("-Wl,--exclude-libs,{ARCHIVE}").into()]
    }

    fn build(&self, toolchain: &Toolchain, native: &Native, tree: &Path) -> Result<()> {
        let _step = progress::step("Building the vendor variant of libbinder");
        let units: Vec<_> = LIBRARY_UNITS.iter().chain(&PROGRAM_UNITS).map(|unit| (*unit, FLAGS)).collect();
        let objects = native.compile_units(tree, &self.folder, &units)?;
        let (library, programs) = objects.split_at(LIBRARY_UNITS.len());
        tool::run(Command::new("ar").arg("rcs").arg(self.folder.join(ARCHIVE)).args(library))?;
        for (object, program) in programs.iter().zip([self.servicemanager(), self.service()]) {
            let mut link = toolchain.compiler()?.cxx();
            tool::run(
                link.arg(object).arg("-o").arg(program).args(self.link_flags()).args(native.link_flags()),
            )?;
        }
        fs::remove_dir_all(self.folder.join("units")).context(|| format!("tidy {}", self.folder.display()))
    }
}

impl Toolchain {
    pub fn vendor_binder(&self) -> Result<Arc<VendorBinder>> {
        self.once(|| {
            let (native, tree) = (self.native()?, self.tree(&self.release.platform_tools)?);
            let recipe = format!("{FLAGS:?} {LIBRARY_UNITS:?} {PROGRAM_UNITS:?}");
            let key = Key::default().with(&native.key).with(recipe);
            let build = |folder: &Path| VendorBinder { folder: folder.into() }.build(self, &native, &tree);
            Ok(VendorBinder { folder: self.cache.entry(Area::Toolchain, "vendor-binder", &key, build)? })
        })
    }
}
