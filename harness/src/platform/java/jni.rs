//! libandroid_runtime: the framework's own JNI for Parcel and Binder, built for HotSpot.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Result};
use crate::base::{assets, progress, tool};
use crate::platform::patch;
use crate::platform::toolchain::Toolchain;

const ASSETS: &str = "java/host/jni";
const LIBRARY: &str = "libandroid_runtime.so";

/// Those of the framework's `core/jni` that the units include.
const FILES: &[&str] = &[
    "android_os_MessageQueue",
    "android_os_Parcel",
    "android_os_ServiceManager",
    "android_os_SystemClock",
    "android_os_SystemProperties",
    "android_util_Binder",
    "android_util_Log",
];

/// Files of `units`. Each includes several, so that headers are read once.
const UNITS: &[(&str, &str)] = &[("binder", "-O1"), ("others", "-O0")];

/// The JNI is written for clang, and for a libutils that still had `string()`.
const FLAGS: &[&str] =
    &["-w", "-fpermissive", "-DENABLE_STRING8_OBSOLETE_METHODS", "-DENABLE_STRING16_OBSOLETE_METHODS"];

const NATIVE_HELPER_FOLDERS: &[&str] =
    &["include", "include_platform", "header_only_include", "include_platform_header_only"];

/// One build serves the classes of every release: `host_runtime.cpp` asks the JVM which they are.
pub fn library(toolchain: &Toolchain) -> Result<PathBuf> {
    let (sources, native) = tool::both(|| toolchain.sources(), || toolchain.native())?;
    let key = Key::default().with(&sources.key).with(&native.key).with(format!("{UNITS:?} {FLAGS:?}"));
    let key = key.with_assets(ASSETS).with_assets(toolchain.release.jni_patches);
    let build = |folder: &Path| {
        let _step = progress::step("Building the framework's JNI");
        let work = folder.join("work");
        assets::unpack(ASSETS, &work)?;
        let files: Vec<_> = FILES.iter().map(|file| format!("core/jni/{file}.cpp")).collect();
        patch::copy(&sources.frameworks_base, &files, &work)?;
        patch::apply(toolchain.release.jni_patches, &work)?;

        let helpers = sources.platform_tools.join("libnativehelper");
        let mut includes = vec![work.clone(), work.join("include"), sources.frameworks_base.join("core/jni")];
        includes.push(sources.platform_tools.clone());
        includes.extend(NATIVE_HELPER_FOLDERS.iter().map(|each| helpers.join(each)));
        let objects = tool::side_by_side(UNITS, |(unit, level)| {
            let source = work.join(format!("units/{unit}.cpp"));
            let object = source.with_extension("o");
            let mut compile = native.cxx();
            for include in &includes {
                compile.arg("-I").arg(include);
            }
            tool::run(compile.args(FLAGS).args([level, "-c"]).arg(source).arg("-o").arg(&object))?;
            Ok(object)
        })?;
        let mut link = toolchain.compiler()?.link_library(&folder.join(LIBRARY));
        tool::run(link.args(objects).args(native.link_flags()))?;
        fs::remove_dir_all(&work).context(|| format!("remove {}", work.display()))
    };
    Ok(toolchain.cache.entry(Area::Toolchain, "framework-jni", &key, build)?.join(LIBRARY))
}
