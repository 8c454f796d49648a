//! Compiles one C or C++ source of the user's.

use std::cell::RefCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::exported_folders;
use crate::base::cache::tracked;
use crate::base::error::Result;
use crate::base::{files, progress, tool};
use crate::platform::Toolchain;
use crate::platform::native::VENDOR_FLAGS;
use crate::platform::supplied::Supplied;
use crate::platform::supplied::cpp::system_folders;
use crate::project::graph::{Cc, Target};
use crate::project::host_build::{Builder, absolute, lacking};

/// The flags that change what code means. Other flags are warnings and tuning for clang, and are dropped.
const MEANINGFUL_FLAGS: [&str; 6] = ["-D", "-U", "-std=", "-fexceptions", "-frtti", "-funsigned-char"];

/// How g++ and clang say that a header is missing.
const NO_HEADER: [&str; 2] = [": No such file or directory", "' file not found"];

/// How they say that a name is not declared.
const UNDECLARED: [&str; 4] =
    ["was not declared", "does not name a type", "undeclared identifier", "unknown type name"];

const OBJECT: &str = "object.o";

/// What all the sources of one target are compiled with.
pub struct Compilation<'a> {
    toolchain: &'a Toolchain,
    target: &'a Target,
    /// The user's header folders.
    include: Vec<PathBuf>,
    /// The flags that name those, and the header folders that set-up supplies to this target.
    folders: Vec<OsString>,
    /// The target's other flags.
    flags: Vec<OsString>,
    prelude: PathBuf,
}

impl<'a> Compilation<'a> {
    pub fn new(builder: &Builder<'a>, target: &'a Target, settings: &Cc) -> Result<Self> {
        let toolchain = builder.toolchain;
        let exported = exported_folders(builder, target)?;
        let include =
            absolute([&settings.local_include, &exported, &settings.fallback_include].into_iter().flatten())?;
        let googletest = target.uses(Supplied::Googletest).then(|| toolchain.googletest()).transpose()?;
        let mut supplied = googletest.as_ref().map(|it| it.include.clone()).unwrap_or_default();
        supplied.extend(target.uses(Supplied::Math).then(|| toolchain.math_headers()).transpose()?);
        if target.uses(Supplied::NativeWindow) {
            supplied.extend(toolchain.native_window()?.include_folders.clone());
        }
        supplied.extend((!target.sources.is_empty()).then(|| toolchain.helper_headers()).transpose()?);

        let mut folders: Vec<OsString> =
            include.iter().flat_map(|folder| ["-I".into(), folder.into()]).collect();
        folders.extend(system_folders(&supplied));
        let mut flags = Vec::from_iter(VENDOR_FLAGS.iter().filter(|_| target.is_vendor).map(OsString::from));
        flags.extend(meaningful(&settings.flags).into_iter().map(OsString::from));
        flags.extend(settings.rtti.then(|| "-frtti".into()));
        flags.extend(builder.variant.sanitizer.iter().flat_map(|it| it.compile_flags()).map(OsString::from));
        let prelude = match googletest.filter(|_| target.supplied.contains(&Supplied::Googletest)) {
            Some(googletest) => googletest.prelude.0.clone(),
            None => toolchain.prelude()?.0.clone(),
        };
        Ok(Self { toolchain, target, include, folders, flags, prelude })
    }

    /// The object file, or else all the headers that the source includes and that are nowhere.
    pub fn object(&self, source: &Path) -> Result<Result<PathBuf, Vec<String>>> {
        let key = self.toolchain.cxx_flags()?.key.clone();
        let key = key
            .with_entry(&self.prelude)
            .with_entry(source)
            .with(format!("{:?} {:?}", self.folders, self.flags));
        let missing = RefCell::new(Vec::new());
        let entry = tracked::entry(&self.toolchain.cache, "object", key, &self.include, |folder| {
            let name = source.file_name().unwrap_or_default().display();
            let _step = progress::step(format!("Compiling {name} of {}", self.target.name));
            let Some(refusal) = self.compile(source, folder)? else { return Ok(()) };
            if lacks_header(&refusal) {
                missing.replace(self.missing_headers(source)?);
            }
            Err(lacking::refused(self.target, &refusal))
        });
        match missing.into_inner() {
            headers if headers.is_empty() => Ok(Ok(entry?.join(OBJECT))),
            headers => Ok(Err(headers)),
        }
    }

    /// Returns the compiler's errors, if it refuses the source.
    fn compile(&self, source: &Path, folder: &Path) -> Result<Option<String>> {
        let refusal_of = |mut compiler: Command| -> Result<Option<String>> {
            compiler.arg("-c").arg(source).arg("-o").arg(folder.join(OBJECT));
            let output =
                tool::attempt(compiler.args(["-MMD", "-MT", OBJECT, "-MF"]).arg(folder.join("object.d")))?;
            Ok((!output.status.success()).then(|| tool::printed(&output)))
        };
        let Some(refusal) = refusal_of(self.usual_compiler(source)?)? else { return Ok(None) };
        if lacks_header(&refusal) || files::has_extension(source, "c") {
            return Ok(Some(refusal));
        }
        if UNDECLARED.iter().any(|sign| refusal.contains(sign)) {
            let mut compiler = self.usual_compiler(source)?;
            compiler.arg("-include").arg(self.toolchain.bionic_header()?);
            if refusal_of(compiler)?.is_none() {
                return Ok(None);
            }
        }
        if let Some(mut clang) = self.toolchain.clang_after(&refusal)? {
            clang.args(self.toolchain.cross()?.iter().flat_map(|cross| cross.clang_flags()));
            // With `-include`, clang would take g++'s precompiled header for one of its own.
            clang.args(["-Xclang", "-include", "-Xclang"]).arg(&self.prelude);
            if refusal_of(self.with_cxx_flags(clang)?)?.is_none() {
                progress::detail(|| {
                    format!("{} is compiled by clang, because of this:\n{refusal}", source.display())
                });
                return Ok(None);
            }
        }
        // The source may use a name that one of the prelude's headers declares.
        Ok(refusal_of(self.with_cxx_flags(self.toolchain.compiler()?.cxx())?)?.and(Some(refusal)))
    }

    fn usual_compiler(&self, source: &Path) -> Result<Command> {
        let compiler = self.toolchain.compiler()?;
        if files::has_extension(source, "c") {
            let mut c = compiler.c();
            c.args(["-fPIC", "-ffunction-sections", "-fdata-sections", "-w"])
                .args(&self.folders)
                .args(&self.flags);
            c.args(system_folders(&self.toolchain.native()?.include_folders)).env("LC_ALL", "C");
            return Ok(c);
        }
        let mut cxx = compiler.cxx();
        // The compiler uses a precompiled header only if it is included first.
        cxx.arg("-include").arg(&self.prelude);
        self.with_cxx_flags(cxx)
    }

    /// The target's header folders go before the platform's, and its other flags after those that they override.
    fn with_cxx_flags(&self, mut compiler: Command) -> Result<Command> {
        compiler
            .args(&self.folders)
            .args(&self.toolchain.cxx_flags()?.flags)
            .args(&self.flags)
            .env("LC_ALL", "C");
        Ok(compiler)
    }

    /// A compiler stops at the first missing header. With `-MG` it lists each one as it is written, and goes on.
    fn missing_headers(&self, source: &Path) -> Result<Vec<String>> {
        let output =
            tool::attempt(self.usual_compiler(source)?.args(["-M", "-MG", "-MT", OBJECT]).arg(source))?;
        let listed = tracked::prerequisites(&String::from_utf8_lossy(&output.stdout));
        Ok(listed.iter().filter(|path| path.is_relative()).map(|path| path.display().to_string()).collect())
    }
}

fn lacks_header(refusal: &str) -> bool {
    refusal
        .lines()
        .any(|line| line.contains("fatal error: ") && NO_HEADER.iter().any(|end| line.ends_with(end)))
}

fn meaningful(flags: &[String]) -> Vec<&str> {
    let (mut kept, mut flags) = (Vec::new(), flags.iter().map(String::as_str));
    while let Some(flag) = flags.next() {
        match flag.strip_prefix("-include").map(str::trim) {
            Some("") => kept.extend(flags.next().into_iter().flat_map(|header| ["-include", header])),
            Some(header) => kept.extend(["-include", header]),
            None => kept.extend(MEANINGFUL_FLAGS.iter().any(|start| flag.starts_with(start)).then_some(flag)),
        }
    }
    kept
}
