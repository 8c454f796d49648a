//! The small C programs that a world needs, built into the cache.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use super::Launch;
use crate::base::assets;
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::tool;
use crate::platform::Toolchain;

/// The preload defines functions that libc declares never to get a null pointer, and has to pass one on.
const FLAGS: &str = "-std=gnu11 -O2 -D_GNU_SOURCE -U_FORTIFY_SOURCE -fno-delete-null-pointer-checks -pthread";

/// Each product, and the arguments that make it. All use `world/sockets.c`.
type Products = &'static [(&'static str, &'static str)];

const FOR_ALL: Products = &[
    (
        "libaidl_interop_preload.so",
        "-shared -fPIC -fvisibility=hidden -ftls-model=initial-exec \
         preload/interpose.c preload/embedded.c preload/link.c preload/tap.c preload/memory.c -ldl",
    ),
    ("aidl-interop-keeper", "world/keeper.c"),
];

const FOR_KERNEL: Products = &[
    ("aidl-interop-usher", "world/usher.c world/device.c"),
    ("aidl-interop-vm-host", "world/vm_host.c world/relay.c"),
    ("aidl-interop-vm-guest", "world/vm_guest.c world/relay.c"),
];

/// What every world needs.
pub struct Tools(PathBuf);

/// What the `kernel` and `vm` drivers need besides.
pub struct KernelTools(PathBuf);

impl Tools {
    pub fn get(toolchain: &Toolchain) -> Result<Arc<Self>> {
        toolchain.once(|| build(toolchain, "world", FOR_ALL).map(Self))
    }

    /// The keeper of a program. One that is in a `world` gets the preload.
    pub fn keeper_command(&self, launch: &Launch, world: Option<&str>) -> Command {
        let preload = world.map(|_| self.0.join("libaidl_interop_preload.so"));
        let mut command = Command::new(self.0.join("aidl-interop-keeper"));
        command.arg(preload.unwrap_or_default()).arg(&launch.program).args(&launch.args);
        command.envs(launch.env.iter().cloned()).env("AIDL_INTEROP_WORLD", world.unwrap_or_default());
        command
    }
}

impl KernelTools {
    pub fn get(toolchain: &Toolchain) -> Result<Arc<Self>> {
        toolchain.once(|| build(toolchain, "kernel-world", FOR_KERNEL).map(Self))
    }

    pub fn usher(&self) -> PathBuf {
        self.0.join("aidl-interop-usher")
    }

    pub fn vm_host(&self) -> PathBuf {
        self.0.join("aidl-interop-vm-host")
    }

    pub fn vm_guest(&self) -> PathBuf {
        self.0.join("aidl-interop-vm-guest")
    }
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
