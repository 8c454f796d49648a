//! libandroid_runtime: the framework's own JNI for Parcel and Binder, built for HotSpot.

use std::fs;
use std::path::{Path, PathBuf};

use crate::cache::{Area, Key};
use crate::error::{Context, Result};
use crate::toolchain::{Toolchain, patch};
use crate::{assets, progress, tool};

const ASSETS: &str = "java/host/jni";
const PATCHES: &str = "java/host/patches";
const LIBRARY: &str = "libandroid_runtime.so";

/// Files of the framework's `core/jni`, slowest first. Only what every transaction passes through is optimised.
const UNITS: &[(&str, &str)] = &[
    ("android_util_Binder", "-O1"),
    ("android_os_Parcel", "-O1"),
    ("android_os_ServiceManager", "-O0"),
    ("android_os_SystemProperties", "-O0"),
    ("android_os_MessageQueue", "-O0"),
    ("android_os_SystemClock", "-O0"),
    ("android_util_Log", "-O0"),
];

/// The JNI is written for clang, and for a libutils that still had `string()`.
const FLAGS: &[&str] =
    &["-w", "-fpermissive", "-DENABLE_STRING8_OBSOLETE_METHODS", "-DENABLE_STRING16_OBSOLETE_METHODS"];

const NATIVE_HELPER_FOLDERS: &[&str] =
    &["include", "include_platform", "header_only_include", "include_platform_header_only"];

pub fn library(toolchain: &Toolchain) -> Result<PathBuf> {
    let (sources, native) = tool::both(|| toolchain.sources(), || toolchain.native())?;
    let key = Key::default().with(&sources.key).with(&native.key).with(format!("{UNITS:?} {FLAGS:?}"));
    let key = key.with_assets(ASSETS).with_assets(PATCHES);
    let build = |folder: &Path| {
        let _step = progress::step("Building the framework's JNI");
        let work = folder.join("work");
        assets::unpack(ASSETS, &work)?;
        let mut units: Vec<_> =
            UNITS.iter().map(|(unit, level)| (format!("core/jni/{unit}.cpp"), *level)).collect();
        patch::copy(&sources.frameworks_base, &units.iter().map(|unit| &unit.0).collect::<Vec<_>>(), &work)?;
        patch::apply(PATCHES, &work)?;
        units.push(("host_runtime.cpp".into(), "-O0"));

        let helpers = sources.platform_tools.join("libnativehelper");
        let mut includes = vec![work.join("include"), sources.frameworks_base.join("core/jni")];
        includes.extend(NATIVE_HELPER_FOLDERS.iter().map(|each| helpers.join(each)));
        let objects = tool::side_by_side(units, |(unit, level)| {
            let object = work.join(&unit).with_extension("o");
            let mut compile = native.cxx();
            for include in &includes {
                compile.arg("-I").arg(include);
            }
            tool::run(compile.args(FLAGS).args([level, "-c"]).arg(work.join(unit)).arg("-o").arg(&object))?;
            Ok(object)
        })?;
        let mut link = toolchain.compiler()?.cxx();
        link.args(["-shared", "-Wl,--no-undefined", "-o"]).arg(folder.join(LIBRARY));
        tool::run(link.args(objects).args(native.link_flags()))?;
        fs::remove_dir_all(&work).context(|| format!("remove {}", work.display()))
    };
    Ok(toolchain.cache.entry(Area::Toolchain, "framework-jni", &key, build)?.join(LIBRARY))
}
