//! The small C programs that a world needs, built into the cache.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::Launch;
use crate::base::assets;
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::text::shell_word;
use crate::base::tool;
use crate::platform::cpu::Cpu;
use crate::platform::{Toolchain, script};

/// Null checks are kept because the preload passes null pointers on to functions that libc declares `nonnull`.
const FLAGS: &str = "-std=gnu11 -O2 -D_GNU_SOURCE -U_FORTIFY_SOURCE -fno-delete-null-pointer-checks -pthread";

/// Each file to build, and its compiler arguments. All also link `world/sockets.c`.
type Products = &'static [(&'static str, &'static str)];

const PRELOAD: &str = "libaidl_interop_preload.so";

/// The first is also built for other CPUs.
const FOR_ALL: Products = &[
    (
        PRELOAD,
        "-shared -fPIC -fvisibility=hidden -ftls-model=initial-exec \
         preload/interpose.c preload/join.c preload/embedded.c preload/link.c preload/tap.c preload/memory.c -ldl",
    ),
    (
        "aidl-interop-supervisor",
        "world/supervisor.c world/raw_calls.c world/proxy.c world/notification.c \
         preload/join.c preload/embedded.c preload/link.c preload/tap.c preload/memory.c",
    ),
];

const FOR_KERNEL: Products = &[
    ("aidl-interop-device-host", "world/device_host.c world/device.c"),
    ("aidl-interop-vm-host", "world/vm_host.c world/relay.c"),
    ("aidl-interop-vm-guest", "world/vm_guest.c world/relay.c"),
];

/// A folder of built programs.
pub struct Tools(PathBuf);

impl Tools {
    /// The programs that every world needs.
    pub fn get(toolchain: &Toolchain) -> Result<Arc<Self>> {
        toolchain.once(|| build(toolchain, "world", FOR_ALL).map(Self))
    }

    /// The command that runs a program under a supervisor. If a `world` is named, the program gets the preload.
    pub fn supervisor_command(&self, launch: &Launch, world: Option<&str>) -> Command {
        let preload = world.map(|_| self.0.join(PRELOAD));
        let mut command = Command::new(self.0.join("aidl-interop-supervisor"));
        command.arg(preload.unwrap_or_default()).arg(&launch.program).args(&launch.args);
        command.envs(launch.env.iter().cloned()).env("AIDL_INTEROP_WORLD", world.unwrap_or_default());
        command
    }
}

/// Builds what every world needs, so that the first need not wait for it.
pub fn set_up(toolchain: &Toolchain) -> Result<()> {
    Tools::get(toolchain).map(drop)
}

/// What starts a program for the toolchain's CPU in a world, given as its arguments. The host's CPU needs none.
pub fn launcher(toolchain: &Toolchain) -> Result<Option<PathBuf>> {
    struct Launcher(PathBuf);
    let Some(tools) = toolchain.cross()? else { return Ok(None) };
    let launcher = toolchain.once(|| {
        let own = build(toolchain, "preload", &FOR_ALL[..1])?;
        let host = Tools::get(&toolchain.targeting(toolchain.release, Cpu::HOST))?;
        // A loader passes over another CPU's library. So the program, and each of the host's that it starts, finds its
        // own preload under one name.
        let folders = shell_word(&format!("{}:{}", own.display(), host.0.display()));
        let path = format!("export LD_LIBRARY_PATH={folders}\"${{LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}}\"");
        let preload = format!("LD_PRELOAD={PRELOAD}");
        let (line, command) = match tools.emulator() {
            Some(mut qemu) => ("unset LD_PRELOAD".to_owned(), script::words(qemu.args(["-E", &preload]))),
            None => (format!("export {preload}"), Vec::new()),
        };
        let (lines, name) = ([path, line], format!("on-{}", toolchain.cpu));
        let key = Key::default().with(format!("{lines:?} {command:?}"));
        let write = |folder: &Path| script::write(&folder.join(&name), &lines, &command, &[]);
        Ok(Launcher(toolchain.cache.entry(Area::Toolchain, "launcher", &key, write)?.join(name)))
    })?;
    Ok(Some(launcher.0.clone()))
}

/// One of the further programs that the `kernel` and `vm` drivers need, by the last part of its name.
pub fn kernel_tool(toolchain: &Toolchain, name: &str) -> Result<PathBuf> {
    struct Folder(PathBuf);
    let folder = toolchain.once(|| build(toolchain, "kernel-world", FOR_KERNEL).map(Folder))?;
    Ok(folder.0.join(format!("aidl-interop-{name}")))
}

fn build(toolchain: &Toolchain, name: &str, products: Products) -> Result<PathBuf> {
    let compiler = toolchain.compiler()?;
    let key = Key::default().with(&compiler.key).with(format!("{FLAGS} {products:?}"));
    let key = key.with_assets("cpp/preload").with_assets("cpp/world");
    toolchain.cache.entry(Area::Toolchain, name, &key, |folder| {
        assets::unpack("cpp/preload", &folder.join("preload"))?;
        assets::unpack("cpp/world", &folder.join("world"))?;
        let built = tool::side_by_side(products, |(product, arguments)| {
            let mut command = compiler.c();
            command.current_dir(folder).args(FLAGS.split(' ')).arg("world/sockets.c");
            tool::run(command.args(arguments.split(' ')).args(["-o", product]))
        });
        built.map(drop)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `.ci/lint-world` has only the host's compiler, and most mistakes of width show only on 32 bits.
    #[test]
    #[ignore = "slow tier"]
    fn the_preload_has_no_warnings_on_other_cpus() {
        let host = Toolchain::open().unwrap();
        for cpu in [Cpu::X86, Cpu::Arm64] {
            let mut compile = host.targeting(host.release, cpu).compiler().unwrap().c();
            compile.current_dir("cpp").args(FLAGS.split(' ')).args(FOR_ALL[0].1.split(' '));
            compile.args(["world/sockets.c", "-fsyntax-only", "-Wall", "-Wextra", "-Werror"]);
            tool::run(&mut compile).unwrap_or_else(|error| panic!("{cpu}: {error}"));
        }
    }
}
