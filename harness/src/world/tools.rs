//! The small C programs that a world needs, built into the cache.

use std::path::PathBuf;
use std::sync::Arc;

use crate::assets;
use crate::cache::{Area, Key};
use crate::error::Result;
use crate::tool;
use crate::toolchain::Toolchain;

const FLAGS: &[&str] = &[
    "-std=gnu11",
    "-O2",
    "-Wall",
    "-Wextra",
    "-D_GNU_SOURCE",
    "-U_FORTIFY_SOURCE",
    "-fno-delete-null-pointer-checks",
];

/// Each product, and the arguments that make it. All use `world/sockets.c`.
const PRODUCTS: &[(&str, &[&str])] = &[
    (
        "libaidl_interop_preload.so",
        &[
            "-shared",
            "-fPIC",
            "-fvisibility=hidden",
            "preload/interpose.c",
            "preload/embedded.c",
            "preload/tap.c",
            "preload/memory.c",
        ],
    ),
    ("aidl-interop-keeper", &["world/keeper.c"]),
];

pub struct Tools {
    folder: PathBuf,
}

impl Tools {
    pub fn get(toolchain: &Toolchain) -> Result<Arc<Self>> {
        toolchain.once(|| {
            let compiler = toolchain.compiler()?;
            let key = Key::default().with(&compiler.key).with(format!("{FLAGS:?}{PRODUCTS:?}"));
            let key = key.with_assets("cpp/preload").with_assets("cpp/world");
            let folder = toolchain.cache.entry(Area::Toolchain, "world", &key, |folder| {
                assets::unpack("cpp/preload", &folder.join("preload"))?;
                assets::unpack("cpp/world", &folder.join("world"))?;
                tool::side_by_side(PRODUCTS, |(product, arguments)| {
                    let mut command = compiler.c();
                    command.current_dir(folder).args(FLAGS).args(*arguments);
                    tool::run(command.args(["world/sockets.c", "-pthread", "-ldl", "-o", product]))
                })
                .map(drop)
            })?;
            Ok(Self { folder })
        })
    }

    pub fn preload(&self) -> PathBuf {
        self.folder.join("libaidl_interop_preload.so")
    }

    pub fn keeper(&self) -> PathBuf {
        self.folder.join("aidl-interop-keeper")
    }
}
