//! libbinder with its NDK, servicemanager and the device's commands, built for this machine from AOSP's source.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::aidl::Aidl;
use super::compiler::{Compiler, OWN_FUNCTIONS_FIRST};
use super::cpu::Cpu;
use super::further_sources::FurtherSources;
use super::manager_stubs;
use super::release::LLNDK_HEADERS;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, progress, tool};

const ASSETS: &str = "cpp/host";

/// Stands in for system headers that are too old. As those, it is no part of the cache's keys.
const KERNEL_HEADERS: &str = "cpp/kernel_headers";

const INCLUDE_FOLDERS: &[&str] = &[
    "frameworks/native/libs/binder/include",
    "frameworks/native/libs/binder/ndk/include_cpp",
    "frameworks/native/libs/binder/ndk/include_ndk",
    "frameworks/native/libs/binder/ndk/include_platform",
    "external/fmtlib/include",
    "libnativehelper/include_jni",
    "system/core/libcutils/include",
    "system/core/libprocessgroup/include",
    "system/core/libsystem/include",
    "system/core/libutils/include",
    LLNDK_HEADERS,
    "system/core/libvndksupport/include",
    "system/libbase/include",
    "system/logging/liblog/include",
];

/// Android 15's `RefBase.cpp` includes a header by a path that is relative to this folder.
const LIBUTILS_CORE_HEADERS: &str = "system/core/libutils/binder/include";

/// For all code that includes libbinder's headers. Soong's `cc/config/global.go` gives all code `NDEBUG`,
/// without which each transaction formats verbose log lines.
const FLAGS: &[&str] = &["-std=gnu++20", "-fPIC", "-DBINDER_WITH_KERNEL_IPC", "-DNDEBUG"];

/// For stubs and the user's own code, with what Soong gives all platform code (`cc/config/global.go`). That code is
/// written for clang, so g++ is asked to be lenient. Without the macro, the NDK marks no binder's stability.
pub const CLIENT_FLAGS: [&str; 7] =
    ["-O0", "-pipe", "-w", "-fpermissive", "-DBINDER_STABILITY_SUPPORT", "-fno-exceptions", "-fno-rtti"];

/// What Soong defines for a vendor variant (`cc/compiler.go`).
pub const VENDOR_FLAGS: [&str; 2] = ["-D__ANDROID_VNDK__", "-D__ANDROID_VENDOR__"];

/// For AOSP's own source, which is written for clang.
const AOSP_FLAGS: &[&str] = &["-w", "-fpermissive", "-pipe", "-fno-semantic-interposition"];

/// Files of `cpp/host/units`. Each includes many of AOSP's, so that headers are read once.
///
/// Only what every transaction passes through is worth optimising. That is linked first, since the linker keeps the
/// first copy of an inline function. Globals are constructed in this order too, and libbinder's need libutils'.
const LIBRARY_UNITS: &[(&str, &str)] = &[
    ("utils", "-O1"),
    ("binder", "-O1"),
    ("ndk", "-O1"),
    ("log", "-O0"),
    ("base", "-O0"),
    ("rpc", "-O0"),
    ("services", "-O0"),
    ("system_properties", "-O1"),
];
const PROGRAM_UNITS: &[(&str, &str)] =
    &[("servicemanager", "-O0"), ("service", "-O0"), ("getprop", "-O0"), ("setprop", "-O0")];

pub struct Native {
    /// Holds `libbinder.so`, which has libbinder_ndk, libutils, libbase, libcutils and liblog in it.
    pub folder: PathBuf,
    pub include_folders: Vec<PathBuf>,
    pub key: String,
    compiler: Arc<Compiler>,
}

impl Native {
    pub fn servicemanager(&self) -> PathBuf {
        self.folder.join("servicemanager")
    }

    /// The device's commands that scripts expect: each one's name, and its program.
    pub fn commands(&self) -> [(&'static str, PathBuf); 3] {
        ["service", "getprop", "setprop"].map(|name| (name, self.folder.join(name)))
    }

    /// The C++ compiler, with [`Self::compile_flags`].
    pub fn cxx(&self) -> Command {
        let mut command = self.compiler.cxx();
        command.args(self.compile_flags());
        command
    }

    /// All that code needs to include AOSP's headers. They end in `-include aosp_host.h`.
    pub fn compile_flags(&self) -> Vec<OsString> {
        let includes = self.include_folders.iter().flat_map(|folder| ["-isystem".into(), folder.into()]);
        let prelude = ["-include".into(), "aosp_host.h".into()];
        FLAGS.iter().map(OsString::from).chain(includes).chain(prelude).collect()
    }

    /// Links libbinder, so that it is found again at run time. These flags go after the objects.
    pub fn link_flags(&self) -> Vec<OsString> {
        let folder = || self.folder.clone().into_os_string();
        // -Wl would split a path at its commas.
        let linker = || OsString::from("-Xlinker");
        vec!["-L".into(), folder(), "-lbinder".into(), linker(), "-rpath".into(), linker(), folder()]
    }

    /// Compiles files of `cpp/host/units`, each with its own flags, in `folder`/units. Returns their objects.
    pub(super) fn compile_units(
        &self,
        tree: &Path,
        folder: &Path,
        units: &[(&str, &[&str])],
    ) -> Result<Vec<PathBuf>> {
        let folder = folder.join("units");
        assets::unpack(&format!("{ASSETS}/units"), &folder)?;
        tool::side_by_side(units, |(unit, flags)| {
            let (mut compile, object) = (self.cxx(), folder.join(format!("{unit}.o")));
            compile.args(AOSP_FLAGS).args(*flags).arg("-I").arg(tree).arg("-I").arg(&folder);
            compile.arg("-idirafter").arg(tree.join(LIBUTILS_CORE_HEADERS));
            tool::run(compile.arg("-c").arg(object.with_extension("cpp")).arg("-o").arg(&object))?;
            Ok(object)
        })
    }

    /// A vendor may have added source files, which no unit includes. They are compiled if the link needs them.
    fn link_library(&self, tree: &Path, mut objects: Vec<PathBuf>) -> Result<()> {
        let (units, mut failed_compile) = (self.folder.join("units"), None);
        let mut further = None;
        loop {
            let mut link = self.compiler.link_library(&self.folder.join("libbinder.so"));
            link.env("LC_ALL", "C").arg("-Wl,-soname,libbinder.so");
            let Err(failed_link) = tool::run(link.args(&objects)) else { return Ok(()) };
            let further = further.get_or_insert_with(|| FurtherSources::find(tree, &units));
            let sources = further.take_those_for(&failed_link.to_string());
            if sources.is_empty() {
                return Err(failed_compile.unwrap_or(failed_link));
            }
            for source in sources {
                let (mut compile, object) = (self.cxx(), units.join(format!("further-{}.o", objects.len())));
                match tool::run(compile.args(AOSP_FLAGS).arg("-c").arg(source).arg("-o").arg(&object)) {
                    Ok(_) => objects.push(object),
                    // The file may only mention the symbol, and then it is not needed.
                    Err(error) => _ = failed_compile.get_or_insert(error),
                }
            }
        }
    }

    fn build(&self, tree: &Path, aidl: &Aidl, cpu: Cpu) -> Result<()> {
        // A world's servicemanager and commands are always the host's.
        let (_step, program_units) = match cpu {
            Cpu::HOST => (progress::step("Building libbinder and servicemanager"), PROGRAM_UNITS),
            _ => (progress::step(format!("Building libbinder for {cpu}")), &[][..]),
        };
        assets::unpack(&format!("{ASSETS}/include"), &self.folder.join("include"))?;
        manager_stubs::generate(tree, aidl, &self.folder.join("generated"))?;
        // The compiler searches this folder before the system's.
        assets::unpack(KERNEL_HEADERS, &self.folder.join("include"))?;

        let units = LIBRARY_UNITS.iter().chain(program_units);
        let units: Vec<_> = units.map(|(unit, flag)| (*unit, std::slice::from_ref(flag))).collect();
        let objects =
            self.compile_units(tree, &self.folder, &units).map_err(|error| blame_untested(aidl, error))?;
        let (library, programs) = objects.split_at(LIBRARY_UNITS.len());
        self.link_library(tree, library.to_vec())?;
        tool::side_by_side(Vec::from_iter(programs.iter().zip(PROGRAM_UNITS)), |(object, (unit, _))| {
            let mut link = self.compiler.cxx();
            tool::run(link.arg(object).arg("-o").arg(self.folder.join(unit)).args(self.link_flags()))
        })?;
        fs::remove_dir_all(self.folder.join("units")).context(|| format!("tidy {}", self.folder.display()))
    }
}

/// servicemanager's stubs are the first C++ of an untested `aidl` to be compiled.
fn blame_untested(aidl: &Aidl, error: Error) -> Error {
    let printed = error.to_string();
    let first_error = printed.lines().skip(1).find(|line| line.contains("error:"));
    if aidl.is_tested || !first_error.is_some_and(|line| line.contains("/generated/")) {
        return error;
    }
    aidl.failure("libbinder cannot be built with its cpp stubs", &printed)
}

impl Toolchain {
    pub fn native(&self) -> Result<Arc<Native>> {
        self.once(|| {
            let (tree, aidl) = tool::both(|| self.tree(&self.release.platform_tools), || self.aidl())?;
            let compiler = self.compiler()?;
            let recipe =
                format!("{INCLUDE_FOLDERS:?} {FLAGS:?} {AOSP_FLAGS:?} {LIBRARY_UNITS:?} {PROGRAM_UNITS:?}");
            let key = Key::default()
                .with_entry(&tree)
                .with(&aidl.key)
                .with(&compiler.key)
                .with_assets(ASSETS)
                .with(recipe)
                .with(manager_stubs::recipe())
                .with(OWN_FUNCTIONS_FIRST);
            let native = |folder: &Path| {
                let ours = [folder.join("include"), folder.join("generated")];
                let include_folders =
                    ours.into_iter().chain(INCLUDE_FOLDERS.iter().map(|it| tree.join(it))).collect();
                Native {
                    folder: folder.to_owned(),
                    include_folders,
                    key: key.digest(),
                    compiler: compiler.clone(),
                }
            };
            let build = |folder: &Path| native(folder).build(&tree, &aidl, self.cpu);
            Ok(native(&self.cache.entry(Area::Toolchain, "native", &key, build)?))
        })
    }
}
