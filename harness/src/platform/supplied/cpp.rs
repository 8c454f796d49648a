//! What the user's C++ is compiled with, and the C++ libraries that set-up builds for it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{assets, progress, tool};
use crate::platform::Toolchain;
use crate::platform::debian::{Packages, Suite};
use crate::platform::native::CLIENT_FLAGS;

const HEADERS: &str = "cpp/programs/include";
const BIONIC: &str = "cpp/programs/bionic.h";
const CORE_UNITS: &str = "cpp/programs/units";
const PRELUDES: &str = "cpp/programs/preludes";

/// With a section for each function, the linker ignores what only unused functions refer to.
const SECTIONS: [&str; 2] = ["-ffunction-sections", "-fdata-sections"];

/// On a device, local variables start as zero, and code comes to rely on that. g++ has this flag from version 12 on.
const ZERO_LOCALS: &str = "-ftrivial-auto-var-init=zero";

const GOOGLETEST: Packages = Packages {
    name: "googletest-source",
    suite: Suite::Bookworm,
    with_dependencies: &[],
    alone: &["googletest"],
};

const MATH_HEADERS: &str = "frameworks/native/libs/math/include";

/// The flags for the user's C++, without those of its module.
pub struct CxxFlags {
    pub flags: Vec<OsString>,
    /// Stands for the compiler too.
    pub key: Key,
}

/// A header to include before all else, with its precompiled form beside it.
pub struct Prelude(pub PathBuf);

pub struct Googletest {
    pub include: Vec<PathBuf>,
    /// For a target that uses gtest.
    pub prelude: Prelude,
    /// The shared library, with gmock in it.
    pub library: PathBuf,
    /// The object file with the `main` for a test that has none.
    pub main: PathBuf,
}

struct Headers(PathBuf);
struct MathHeaders(PathBuf);
struct RestOfCore(PathBuf);

impl Toolchain {
    pub fn cxx_flags(&self) -> Result<Arc<CxxFlags>> {
        self.once(|| {
            let (native, compiler) = (self.native()?, self.compiler()?);
            let zeroes_locals =
                self.cache.remember("zero-locals", &Key::default().with(&compiler.key), || {
                    let probe = [ZERO_LOCALS, "-fsyntax-only", "-xc++", "/dev/null"];
                    Ok(tool::attempt(compiler.cxx().args(probe))?.status.success())
                })?;
            let mut flags = native.compile_flags();
            flags.extend(CLIENT_FLAGS.into_iter().chain(SECTIONS).map(Into::into));
            flags.extend(bool::then_some(zeroes_locals, ZERO_LOCALS.into()));
            flags.push(self.release.api_flag().into());
            Ok(CxxFlags { key: Key::default().with(&native.key).with(format!("{flags:?}")), flags })
        })
    }

    /// The folder of our own versions of Android's headers, such as `aidl/Vintf.h`.
    pub fn helper_headers(&self) -> Result<PathBuf> {
        Ok(self.once_for_host(|| self.unpacked("helper-headers", HEADERS).map(Headers))?.0.clone())
    }

    /// A header with further names that code for Android uses without including their headers.
    pub fn bionic_header(&self) -> Result<PathBuf> {
        let text = assets::get(BIONIC)?;
        let write = |folder: &Path| tool::write(&folder.join("bionic.h"), &text);
        Ok(self.cache.entry(Area::Toolchain, "bionic", &Key::default().with(&text), write)?.join("bionic.h"))
    }

    pub fn math_headers(&self) -> Result<PathBuf> {
        let part = self.release.platform_tools.part(&[MATH_HEADERS]);
        Ok(self.once(|| Ok(MathHeaders(self.tree(&part)?.join(MATH_HEADERS))))?.0.clone())
    }

    /// The standard library's headers.
    pub fn prelude(&self) -> Result<Arc<Prelude>> {
        self.once(|| self.precompile("program.h", &[]))
    }

    fn precompile(&self, header: &str, include: &[PathBuf]) -> Result<Prelude> {
        let common = self.cxx_flags()?;
        let key = common.key.clone().with_assets(PRELUDES).with(format!("{header} {include:?}"));
        let folder = self.cache.entry(Area::Toolchain, "prelude", &key, |folder| {
            let _step = progress::step("Precompiling headers");
            assets::unpack(PRELUDES, folder)?;
            let mut compiler = self.compiler()?.cxx();
            // Without `-c`, a linker flag in CXXFLAGS would make the compiler link.
            compiler.args(&common.flags).args(system_folders(include)).args(["-c", "-x", "c++-header"]);
            tool::run(compiler.arg(folder.join(header)).arg("-o").arg(folder.join(format!("{header}.gch"))))
                .map(drop)
        })?;
        Ok(Prelude(folder.join(header)))
    }

    pub fn googletest(&self) -> Result<Arc<Googletest>> {
        self.once(|| {
            let source = self.debian(&GOOGLETEST)?.folder.join("usr/src/googletest");
            let include = vec![source.join("googletest/include"), source.join("googlemock/include")];
            let (built, prelude) = tool::both(
                || self.build_googletest(&source, &include),
                || self.precompile("test.h", &include),
            )?;
            let (library, main) = (built.join("libgoogletest.so"), built.join("gmock_main.o"));
            Ok(Googletest { include, prelude, library, main })
        })
    }

    /// It is built with RTTI and exceptions, so that tests may be built with or without them.
    fn build_googletest(&self, source: &Path, include: &[PathBuf]) -> Result<PathBuf> {
        const FLAGS: [&str; 6] = ["-std=gnu++17", "-O0", "-pipe", "-fPIC", "-w", "-c"];
        let compiler = self.compiler()?;
        let key = Key::default().with(&compiler.key).with_entry(source).with(FLAGS.join(" "));
        self.cache.entry(Area::Toolchain, "libgoogletest", &key, |folder| {
            let _step = progress::step("Building googletest");
            let units =
                [("googletest", "gtest-all"), ("googlemock", "gmock-all"), ("googlemock", "gmock_main")];
            let objects = tool::side_by_side(units, |(part, unit)| {
                let (part, object) = (source.join(part), folder.join(format!("{unit}.o")));
                let mut compile = compiler.cxx();
                compile.args(FLAGS).args(system_folders(include)).arg("-I").arg(&part);
                tool::run(compile.arg(part.join(format!("src/{unit}.cc"))).arg("-o").arg(&object))?;
                Ok(object)
            })?;
            let mut link = compiler.link_library(&folder.join("libgoogletest.so"));
            tool::run(link.args(&objects[..2]).arg("-pthread")).map(drop)
        })
    }

    /// An archive of the parts of libbase, libutils and libcutils that are not in the host's `libbinder.so`.
    pub fn rest_of_core(&self) -> Result<PathBuf> {
        Ok(self.once(|| self.build_rest_of_core().map(RestOfCore))?.0.clone())
    }

    fn build_rest_of_core(&self) -> Result<PathBuf> {
        let (common, tree) = (self.cxx_flags()?, self.tree(&self.release.platform_tools)?);
        let texts = Vec::from_iter(assets::folder(CORE_UNITS).into_iter().map(|(_, text)| text));
        let key = texts.iter().fold(common.key.clone(), Key::with);
        let folder = self.cache.entry(Area::Toolchain, "archive", &key, |folder| {
            let _step = progress::step("Building the rest of libbase, libutils and libcutils");
            let objects = tool::side_by_side(texts.iter().enumerate(), |(index, text)| {
                let source = folder.join(format!("unit{index}.cpp"));
                tool::write(&source, text)?;
                let mut compile = self.compiler()?.cxx();
                compile.args(&common.flags).arg("-I").arg(&tree).arg("-c").arg(&source);
                tool::run(compile.arg("-o").arg(source.with_extension("o")))?;
                Ok(source.with_extension("o"))
            })?;
            thin_archive(&folder.join("library.a"), &objects)
        })?;
        Ok(folder.join("library.a"))
    }
}

/// Writes an archive that refers to `objects` where they are.
pub fn thin_archive(file: &Path, objects: &[PathBuf]) -> Result<()> {
    tool::run(Command::new("ar").arg("qcsT").arg(file).args(objects)).map(drop)
}

pub fn system_folders(folders: &[PathBuf]) -> impl Iterator<Item = OsString> {
    folders.iter().flat_map(|folder| ["-isystem".into(), folder.into()])
}
