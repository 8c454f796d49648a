//! `aidl-interop env`.

use std::path::{Path, PathBuf};

use super::{Verdict, print};
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::base::text::shell_word;
use crate::commands::workspace::{Workspace, WorldOptions};
use crate::platform::java::{Framework, Jdk};
use crate::platform::release::Release;
use crate::stacks::{BuildOptions, user_stubs};

#[derive(clap::Args)]
pub struct Args {
    /// AIDL to make stubs of: an .aidl file, a folder, or an Android.bp [default: the project in this folder]
    #[arg(long, value_name = "PATH")]
    aidl: Vec<PathBuf>,
    /// Also look for imports and modules in this folder, at any depth
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// The API level of the world that the programs are for [default: 34]
    #[arg(long, value_name = "N", value_parser = Release::parse)]
    api: Option<&'static Release>,
    /// Use the libraries of this Android 14 or 15 tree, and its aidl if it has one
    #[arg(long, value_name = "DIR")]
    platform: Option<PathBuf>,
}

pub fn run(Args { aidl, include, api, platform }: Args) -> Result<Verdict> {
    let mut world = WorldOptions { aidl, include, api, platform, ..WorldOptions::default() };
    world.follow_tree()?;
    let workspace = Workspace::load(&world)?;
    let toolchain = workspace.setting.open_toolchain(&[])?;
    let sdk = toolchain.sdk()?;
    let models = Vec::from_iter(workspace.units.iter().map(|unit| &unit.model));
    let options = BuildOptions { min_sdk: world.variant().min_sdk, ..BuildOptions::default() };
    let stubs = user_stubs::generate(&toolchain, &options, &models, &sdk)?;

    let mut lines = vec![set("AIDL_INTEROP_SDK", &sdk), set("AIDL_INTEROP_STUBS", &stubs)];
    for (name, folders) in [
        ("PATH", vec![sdk.join("bin")]),
        ("C_INCLUDE_PATH", vec![sdk.join("include")]),
        ("CPLUS_INCLUDE_PATH", vec![sdk.join("include")]),
        ("LIBRARY_PATH", vec![sdk.join("lib")]),
        ("PKG_CONFIG_PATH", vec![stubs.join("lib/pkgconfig"), sdk.join("lib/pkgconfig")]),
        ("CMAKE_PREFIX_PATH", vec![stubs.clone(), sdk.clone()]),
    ] {
        lines.push(format!("export {name}={}\"${{{name}:+:${name}}}\"", joined(&folders)?));
    }
    let for_java = toolchain.for_java_programs().for_compiling_java();
    match Jdk::find(for_java.release) {
        Ok(_) => {
            let folders =
                [for_java.java()?.jars(Framework::Whole), vec![user_stubs::java_sources(&stubs)]].concat();
            // Without the variable, Java looks in the current folder.
            lines.push(format!("export CLASSPATH={}\":${{CLASSPATH:-.}}\"", joined(&folders)?));
        }
        Err(missing) => {
            progress::notice(&format!("CLASSPATH is left as it is: {}", missing.to_string().trim_end()))
        }
    }
    print(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}"))).map(|()| Verdict::AllIsWell)
}

fn set(name: &str, folder: &Path) -> String {
    format!("export {name}={}", shell_word(&folder.to_string_lossy()))
}

fn joined(folders: &[PathBuf]) -> Result<String> {
    let list = std::env::join_paths(folders).map_err(|_| {
        Error::input("the cache's path has a colon, so it cannot be on a search path: set AIDL_INTEROP_CACHE")
    })?;
    Ok(shell_word(&list.to_string_lossy()))
}
