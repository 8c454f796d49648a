//! AOSP's libbinder_rs, prebuilt, so that a crate on top of it takes one call of `rustc`.

pub mod aidl_crate;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::cargo::Rustc;
use super::debian::{Packages, Suite};
use super::native::VENDOR_FLAGS;
use super::release::LLNDK_HEADERS;
use super::sources::Sources;
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{assets, progress, tool};

const DEPENDENCIES: &str = "rust/libbinder_deps";

/// Debian's binary spares set-up from compiling bindgen.
const BINDGEN: Packages = Packages {
    name: "bindgen",
    suite: Suite::Trixie,
    with_dependencies: &["libclang1-19"],
    alone: &["bindgen", "libclang-common-19-dev"],
};
const CLANG_HEADERS: &str = "usr/lib/llvm-19/lib/clang/19/include";

/// For the quickest compile. Android too builds with `panic=abort` (Soong's `rust/config/global.go`).
const FLAGS: &[&str] =
    &["-Awarnings", "-Cpanic=abort", "-Cdebug-assertions=off", "-Cembed-bitcode=no", "-Cstrip=debuginfo"];

/// Makes a library fast enough. From level 2 on, the crates that use it would no longer reuse its generic instances.
pub const LIGHT_OPTIMISATION: &str = "-Copt-level=1";

/// sccache keeps a library only if it is told what to emit.
pub const AS_LIBRARY: [&str; 2] = ["--crate-type=rlib", "--emit=link,dep-info"];

/// What Soong sets for a vendor variant (`rust/compiler.go`).
pub const VENDOR_CFGS: [&str; 2] = ["--cfg=android_vndk", "--cfg=android_vendor"];

/// A compiled Rust library.
#[derive(Debug, Clone)]
pub struct Rlib {
    pub name: String,
    pub path: PathBuf,
}

impl Rlib {
    /// Where `rustc --out-dir folder` leaves the crate `name`.
    pub fn in_folder(name: &str, folder: &Path) -> Self {
        Self { name: name.to_owned(), path: folder.join(format!("lib{name}.rlib")) }
    }

    /// Lets the crate that `rustc` compiles use this one, whose own dependencies may lie beside it.
    pub fn add_to(&self, rustc: &mut Command) {
        let joined = |prefix: String, path: &Path| [prefix.as_ref(), path.as_os_str()].join("=".as_ref());
        rustc.arg("--extern").arg(joined(self.name.clone(), &self.path));
        rustc.arg("-L").arg(joined("dependency".into(), self.path.parent().unwrap_or(&self.path)));
    }
}

/// A Binder library for Rust, ready to be compiled against.
pub struct RustRuntime {
    pub key: String,
    compiler: Arc<Rustc>,
    pub libraries: Vec<Rlib>,
    link_flags: Vec<OsString>,
    /// Whether libbinder_rs gives `Interface::dump` a writer. Android 14's first release gives it a file.
    pub dumps_to_writer: bool,
}

impl RustRuntime {
    /// With no libraries yet. `key` stands for those that it will get.
    pub fn new(compiler: Arc<Rustc>, key: &Key) -> Self {
        let key = key.clone().with(format!("{FLAGS:?} {LIGHT_OPTIMISATION}")).digest();
        Self { key, compiler, libraries: Vec::new(), link_flags: Vec::new(), dumps_to_writer: false }
    }

    /// Compiles the crate at `root`, unoptimised, as a program unless the caller adds a `--crate-type`.
    pub fn rustc(&self, crate_name: &str, root: &Path) -> Command {
        self.rustc_in_edition("2021", crate_name, root)
    }

    pub fn rustc_in_edition(&self, edition: &str, crate_name: &str, root: &Path) -> Command {
        let mut rustc = self.compiler.command();
        rustc.args(FLAGS).arg(format!("--edition={edition}")).args(["--crate-name", crate_name]).arg(root);
        self.libraries.iter().for_each(|library| library.add_to(&mut rustc));
        rustc.args(
            self.link_flags.iter().map(|flag| ["-Clink-arg=".as_ref(), flag.as_os_str()].join("".as_ref())),
        );
        rustc
    }
}

impl Toolchain {
    /// The crates `binder`, `binder_ndk_sys` and `libc`, on the host's libbinder.
    pub fn rust(&self) -> Result<Arc<RustRuntime>> {
        self.once(|| self.linked_libbinder_rs(false))
    }

    /// Their vendor variant, which marks a binder that is not VINTF-stable as the vendor's.
    pub fn vendor_rust(&self) -> Result<Arc<RustRuntime>> {
        struct Vendor(Arc<RustRuntime>);
        Ok(self.once(|| Ok(Vendor(Arc::new(self.linked_libbinder_rs(true)?))))?.0.clone())
    }

    fn linked_libbinder_rs(&self, is_vendor: bool) -> Result<RustRuntime> {
        let (built, native) = tool::both(|| self.libbinder_rs(is_vendor), || self.native())
            .map_err(|it| self.blame_tree(it))?;
        let key = Key::default().with(&built.key).with(&native.key).digest();
        Ok(RustRuntime { key, link_flags: native.link_flags(), ..built })
    }

    /// This needs libbinder only when a program is linked, so the two are built in parallel.
    fn libbinder_rs(&self, is_vendor: bool) -> Result<RustRuntime> {
        let (sources, compiler) = (self.sources()?, self.rustc()?);
        let key = Key::default()
            .with(&sources.key)
            .with(&compiler.key)
            .with_assets(DEPENDENCIES)
            .with(format!("{FLAGS:?} {LIGHT_OPTIMISATION} {:?}", BINDGEN.alone));
        let (cfgs, macros): (&[_], &[_]) = if is_vendor { (&VENDOR_CFGS, &VENDOR_FLAGS) } else { (&[], &[]) };
        let key = cfgs.iter().chain(macros).fold(key, Key::with);
        let mut runtime = RustRuntime::new(compiler, &key);
        let folder = self.cache.entry(Area::Toolchain, "libbinder_rs", &key, |folder| {
            tool::both(|| self.bindings(&sources, macros, folder), || self.dependencies(folder))?;
            let _step = progress::step("Building libbinder_rs");
            let crates: [(_, _, &[_]); 2] = [
                ("binder_ndk_sys", "rust/sys/lib.rs", &[]),
                ("binder", "rust/src/lib.rs", &["binder_ndk_sys", "downcast_rs", "libc"]),
            ];
            crates.into_iter().try_for_each(|(name, root, uses)| {
                let mut rustc = runtime.rustc(name, &sources.binder().join(root));
                uses.iter().for_each(|used| Rlib::in_folder(used, folder).add_to(&mut rustc));
                rustc.args(AS_LIBRARY).args(cfgs).args(["--cap-lints=allow", LIGHT_OPTIMISATION]);
                tool::run(rustc.arg("--out-dir").arg(folder).env("OUT_DIR", folder)).map(drop)
            })
        })?;
        runtime.libraries =
            ["binder", "binder_ndk_sys", "libc"].map(|name| Rlib::in_folder(name, &folder)).into();
        let traits = tool::read_text(&sources.binder().join("rust/src/binder.rs"))?;
        runtime.dumps_to_writer = traits.contains("fn dump(&self, _writer:");
        Ok(runtime)
    }

    /// What the module `libbinder_ndk_bindgen` makes, with its own flags.
    fn bindings(&self, sources: &Sources, macros: &[&str], folder: &Path) -> Result<()> {
        let (root, binder) = (self.debian(&BINDGEN)?, sources.binder());
        let flags = tool::read_text(&binder.join("rust/libbinder_ndk_bindgen_flags.txt"))?;
        let mut bindgen = root.command("usr/bin/bindgen");
        bindgen.env("LIBCLANG_PATH", root.folder.join("usr/lib/x86_64-linux-gnu"));
        bindgen.env_remove("BINDGEN_EXTRA_CLANG_ARGS");
        bindgen.args(flags.lines()).args([
            "--formatter=none",
            "--no-include-path-detection",
            "--no-doc-comments",
        ]);
        bindgen
            .arg("--output")
            .arg(folder.join("bindings.rs"))
            .arg(binder.join("rust/sys/BinderBindings.hpp"));
        bindgen.args(["--", "-nostdinc++", "-isystem"]).arg(root.folder.join(CLANG_HEADERS)).args(macros);
        for headers in ["ndk/include_ndk", "ndk/include_platform"] {
            bindgen.arg("-I").arg(binder.join(headers));
        }
        tool::run(bindgen.arg("-I").arg(sources.platform_tools.join(LLNDK_HEADERS))).map(drop)
    }

    fn dependencies(&self, folder: &Path) -> Result<()> {
        let package = folder.join("package");
        assets::unpack(DEPENDENCIES, &package)?;
        let built = self.cargo_build(&package, |_| {})?;
        ["downcast_rs", "libc"].into_iter().try_for_each(|name| built.copy_library(name, folder))
    }
}
