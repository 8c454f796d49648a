//! Debian's cross compilers, and qemu-user, for the CPUs other than the host's. They are fetched on first need.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use super::cpu::Cpu;
use super::debian::{DebianRoot, Packages, Suite};
use super::script::{self, words};
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Error, Result};
use crate::base::{assets, tool};

const SUITE: Suite = Suite::Bookworm;
const GCC: &str = "12";

struct Target {
    /// GNU's name for the CPU, and Debian's.
    triple: &'static str,
    architecture: &'static str,
    /// The C library's program that loads the others.
    loader: &'static str,
    flags: &'static [&'static str],
    /// A program of qemu-user, and its options.
    emulator: Option<(&'static str, &'static [&'static str])>,
}

const X86: Target = Target {
    triple: "i686-linux-gnu",
    architecture: "i386",
    loader: "ld-linux.so.2",
    // Android's x86 ABI has SSSE3, and clang computes with it. The x87 unit would change a signalling NaN that it copies.
    flags: &["-mssse3", "-mfpmath=sse"],
    emulator: None,
};

const ARM64: Target = Target {
    triple: "aarch64-linux-gnu",
    architecture: "arm64",
    loader: "ld-linux-aarch64.so.1",
    flags: &[],
    // QEMU's default CPU has extensions that are slow to emulate, and that the C library would use.
    emulator: Some(("usr/bin/qemu-aarch64", &["-cpu", "cortex-a76"])),
};

pub struct Cross {
    target: &'static Target,
    root: DebianRoot,
    /// A script for each program that the compiler starts.
    scripts: PathBuf,
}

impl Cross {
    /// The words that start `gcc` or `g++`.
    pub(super) fn compiler(&self, name: &str) -> Vec<String> {
        let mut compiler = self.root.command(format!("usr/bin/{}-{name}-{GCC}", self.target.triple));
        compiler.arg("-B").arg(self.scripts.join("")).arg("--sysroot").arg(&self.root.folder);
        words(compiler.arg("-fno-use-linker-plugin").args(self.target.flags))
    }

    /// What makes clang compile for this CPU, against the same headers.
    pub fn clang_flags(&self) -> Vec<String> {
        let (triple, root) = (self.target.triple, self.root.folder.display());
        let include = format!("{root}/usr/{triple}/include");
        let folders = [format!("{include}/c++/{GCC}"), format!("{include}/c++/{GCC}/{triple}"), include];
        let own = [format!("--target={triple}"), "-nostdlibinc".to_owned()];
        let flags = self.target.flags.iter().map(|flag| (*flag).to_owned());
        own.into_iter().chain(flags).chain(folders.map(|folder| format!("-idirafter{folder}"))).collect()
    }

    /// Add a program for this CPU, and its arguments. `None` if the machine runs it directly.
    pub fn emulator(&self) -> Option<Command> {
        let (program, options) = self.target.emulator?;
        let mut emulator = self.root.command(program);
        emulator.args(options);
        Some(emulator)
    }

    /// The machine's C library may be too old for the compiler's programs, so each is started on Debian's.
    fn write_scripts(&self) -> Result<()> {
        let Target { triple, loader, .. } = self.target;
        let write = |name: &str, program: String, last: &[String]| {
            script::write(&self.scripts.join(name), &[], &words(&self.root.command(program)), last)
        };
        for name in ["cc1", "cc1plus", "collect2"] {
            write(name, format!("usr/lib/gcc-cross/{triple}/{GCC}/{name}"), &[])?;
        }
        write("as", format!("usr/bin/{triple}-as"), &[])?;
        // What is linked finds the C and C++ libraries where they are unpacked. Unlike `DT_RUNPATH`, `DT_RPATH` also
        // holds for what those libraries need.
        let libraries = self.libraries().display().to_string();
        let paths = [format!("--dynamic-linker={libraries}/{loader}"), format!("-rpath={libraries}")];
        write(
            "ld",
            format!("usr/bin/{triple}-ld.bfd"),
            &[&paths[..], &["--disable-new-dtags".into()]].concat(),
        )
    }

    fn libraries(&self) -> PathBuf {
        self.root.folder.join("usr").join(self.target.triple).join("lib")
    }

    /// A kernel can be built or started without support for 32-bit programs.
    fn try_to_run(&self, cpu: Cpu) -> Result<()> {
        let loader = self.libraries().join(self.target.loader);
        let mut command = self.emulator().unwrap_or_else(|| Command::new("env"));
        tool::run(command.arg(loader).arg("--version")).map(drop).map_err(|error| {
            let cause = error.to_string();
            Error::environment(format!(
                "this machine cannot run programs for {cpu}: {}\n  Leave out the stacks for that CPU.",
                cause.trim_start_matches("error: ").trim_end()
            ))
        })
    }
}

impl Toolchain {
    /// `None` for the host's CPU.
    pub fn cross(&self) -> Result<Option<Arc<Cross>>> {
        let target = match self.cpu {
            Cpu::X86_64 => return Ok(None),
            Cpu::X86 => &X86,
            Cpu::Arm64 => &ARM64,
        };
        let cross = self.once(|| {
            let mut cross = Cross { target, root: self.unpack_cross(target)?, scripts: PathBuf::new() };
            let key = Key::default().with_entry(&cross.root.folder).with(assets::get(script::TEMPLATE)?);
            cross.scripts = self.cache.entry(Area::Toolchain, "cross-scripts", &key, |folder| {
                let root = DebianRoot { folder: cross.root.folder.clone(), archives: Vec::new() };
                cross.try_to_run(self.cpu)?;
                Cross { target, root, scripts: folder.to_owned() }.write_scripts()
            })?;
            Ok(cross)
        })?;
        Ok(Some(cross))
    }

    fn unpack_cross(&self, target: &Target) -> Result<DebianRoot> {
        let Target { triple, architecture, emulator, .. } = target;
        let mut with_dependencies = vec![format!("cpp-{GCC}-{triple}"), format!("binutils-{triple}")];
        with_dependencies.extend(emulator.map(|_| "qemu-user".to_owned()));
        // These depend on the runtimes of OpenMP and of the sanitizers too, which are large and of no use here.
        let programs = ["gcc", "g++"].map(|name| format!("{name}-{GCC}-{triple}"));
        let (libgcc, libstdcxx) = (format!("libgcc-{GCC}-dev"), format!("libstdc++-{GCC}-dev"));
        let libraries = [
            "libc6",
            "libc6-dev",
            "linux-libc-dev",
            "libgcc-s1",
            "libatomic1",
            "libstdc++6",
            &libgcc,
            &libstdcxx,
        ];
        let libraries = libraries.map(|name| format!("{name}-{architecture}-cross"));
        self.debian(&Packages {
            name: &format!("tools-for-{}", self.cpu),
            suite: SUITE,
            with_dependencies: &Vec::from_iter(with_dependencies.iter().map(String::as_str)),
            alone: &Vec::from_iter(programs.iter().chain(&libraries).map(String::as_str)),
        })
    }
}
