//! What all C++ peers share, built once: the protocol as a library, and a precompiled header.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{assets, progress, tool};
use crate::platform::Toolchain;
use crate::platform::compiler::{Compiler, OWN_FUNCTIONS_FIRST};
use crate::platform::native::{CLIENT_FLAGS, Native};

const ASSETS: &str = "cpp/peer/runtime";
const PRELUDE: &str = "prelude.h";
const LIBRARY: &str = "aidl_interop_peer";

/// For the precompiled header and all that uses it.
fn stub_flags() -> Vec<&'static str> {
    [&CLIENT_FLAGS[..], &["-fno-asynchronous-unwind-tables"]].concat()
}

/// `protocol/` includes none of AOSP's headers, and every value passes through it.
const PROTOCOL_FLAGS: &[&str] = &["-std=gnu++20", "-O1", "-pipe", "-fPIC", "-fno-exceptions", "-fno-rtti"];

pub struct Runtime {
    pub folder: PathBuf,
    /// Defines the API level, without which the NDK has no `ParcelableHolder`.
    api_flag: String,
    native: Arc<Native>,
    compiler: Arc<Compiler>,
}

pub fn get(toolchain: &Toolchain) -> Result<Arc<Runtime>> {
    toolchain.once(|| {
        let (native, compiler) = (toolchain.native()?, toolchain.compiler()?);
        let key = Key::default()
            .with(&native.key)
            .with_assets(ASSETS)
            .with(toolchain.release.api_flag())
            .with(format!("{:?} {PROTOCOL_FLAGS:?} {OWN_FUNCTIONS_FIRST}", stub_flags()));
        let runtime = |folder: &Path| Runtime {
            folder: folder.to_owned(),
            api_flag: toolchain.release.api_flag(),
            native: Arc::clone(&native),
            compiler: Arc::clone(&compiler),
        };
        Ok(runtime(
            &toolchain.cache.entry(Area::Toolchain, "cpp-peer", &key, |folder| runtime(folder).build())?,
        ))
    })
}

impl Runtime {
    /// The compiler, for stubs and the code around them.
    pub fn compiler(&self) -> Command {
        let mut command = self.compiler.cxx();
        // The compiler uses a precompiled header only if it is included first.
        command.arg("-include").arg(self.folder.join(PRELUDE));
        self.with_stub_flags(command)
    }

    fn with_stub_flags(&self, mut command: Command) -> Command {
        command.args(self.native.compile_flags()).args(stub_flags()).arg(&self.api_flag);
        command.arg("-iquote").arg(&self.folder).env("LC_ALL", "C");
        command
    }

    /// Links `objects` into a peer.
    pub fn linker(&self, objects: &[String]) -> Command {
        let mut command = self.compiler.cxx();
        command.args(objects).arg("-L").arg(&self.folder).arg(format!("-l{LIBRARY}"));
        command.args(["-Xlinker", "-rpath", "-Xlinker"]).arg(&self.folder);
        command.args(["-Xlinker", "--version-script", "-Xlinker"]).arg(self.folder.join("private.map"));
        command.args(self.native.link_flags()).env("LC_ALL", "C");
        command
    }

    fn build(&self) -> Result<()> {
        let _step = progress::step("Building the C++ peers' runtime");
        assets::unpack(ASSETS, &self.folder)?;
        let (protocol, stacks) = tool::both(
            || {
                self.compile_each("protocol", || {
                    let mut command = self.compiler.cxx();
                    command.args(PROTOCOL_FLAGS).arg("-iquote").arg(&self.folder);
                    command
                })
            },
            || {
                let mut precompile = self.with_stub_flags(self.compiler.cxx());
                // Without `-c`, a linker flag in CXXFLAGS would make the compiler link.
                precompile.args(["-c", "-x", "c++-header"]).arg(self.folder.join(PRELUDE));
                tool::run(precompile.arg("-o").arg(self.folder.join(format!("{PRELUDE}.gch"))))?;
                self.compile_each("stacks", || self.compiler())
            },
        )?;
        let mut link = self.compiler.link_library(&self.folder.join(format!("lib{LIBRARY}.so")));
        tool::run(link.args(protocol).args(stacks).args(self.native.link_flags())).map(drop)
    }

    /// Compiles the sources in one folder of the runtime, and returns their objects.
    fn compile_each(&self, folder: &str, compiler: impl Fn() -> Command + Sync) -> Result<Vec<PathBuf>> {
        let names = assets::folder(&format!("{ASSETS}/{folder}")).into_iter().map(|(name, _)| name);
        tool::side_by_side(names.filter(|name| name.ends_with(".cpp")), |name| {
            let source = self.folder.join(folder).join(name);
            let object = source.with_extension("o");
            tool::run(compiler().arg("-c").arg(&source).arg("-o").arg(&object))?;
            Ok(object)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::trace;
    use super::*;

    /// Set-up does not treat warnings as errors, since a user's compiler may know more warnings.
    #[test]
    #[ignore = "slow tier"]
    fn our_code_has_no_warnings() {
        let runtime = get(&Toolchain::open().unwrap()).unwrap();
        let mut check = runtime.native.cxx();
        check
            .arg(&runtime.api_flag)
            .args(stub_flags().iter().filter(|flag| !["-w", "-fpermissive"].contains(flag)));
        check.args(["-fsyntax-only", "-Wall", "-Wextra", "-Werror", "-iquote"]).arg(&runtime.folder);
        for (name, _) in assets::folder(ASSETS).iter().filter(|(name, _)| name.ends_with(".cpp")) {
            check.args(["-include", name]);
        }
        let folder = tempfile::tempdir().unwrap();
        assets::unpack(trace::ASSETS, folder.path()).unwrap();
        tool::run(check.arg(folder.path().join("trace.cpp"))).unwrap_or_else(|error| panic!("{error}"));
    }
}
