//! The C and C++ compilers: the machine's, as the `cc` crate finds them, or Debian's for another CPU.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cross::Cross;
use super::toolchain::Toolchain;
use super::{machine, sccache};
use crate::base::cache::Key;
use crate::base::error::{Context, Result};
use crate::base::tool;

/// Those of "Environment Variables Affecting GCC" that choose headers, libraries and tools, and the linker's.
const SEARCH_PATHS: &[&str] = &[
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
    "LIBRARY_PATH",
    "COMPILER_PATH",
    "GCC_EXEC_PREFIX",
    "LD_RUN_PATH",
];

/// With this, a library calls its own copy of an inline function, and not an unoptimised copy in the program.
pub const OWN_FUNCTIONS_FIRST: &str = "-Wl,-Bsymbolic-functions";

const HOST: &str = "x86_64-unknown-linux-gnu";

/// The programs that a compiler runs.
const BINUTILS: [&str; 2] = ["as", "ld"];

/// Honours `CXX`, `CC`, their flags, a wrapper in them, and the sccache that cargo is told to use.
#[derive(Serialize, Deserialize)]
pub struct Compiler {
    cxx: Vec<String>,
    c: Vec<String>,
    /// The first line of the C++ compiler's `--version`.
    pub version: String,
    /// The compilers, their search paths and the user's flags. A wrapper changes no output, so it is left out.
    pub key: String,
}

impl Compiler {
    pub fn cxx(&self) -> Command {
        command(&self.cxx)
    }

    pub fn c(&self) -> Command {
        command(&self.c)
    }

    /// Links the shared library `file`. Add its objects, and the libraries that they need.
    pub fn link_library(&self, file: &Path) -> Command {
        let mut link = self.cxx();
        link.args(["-shared", "-Wl,--no-undefined", OWN_FUNCTIONS_FIRST, "-o"]).arg(file);
        link
    }
}

fn command(words: &[String]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    for name in SEARCH_PATHS.iter().filter(|name| machine::variable(name).is_some()) {
        match search_path(name) {
            list if list.is_empty() => command.env_remove(name),
            list => command.env(name, list),
        };
    }
    command
}

impl Toolchain {
    pub fn compiler(&self) -> Result<Arc<Compiler>> {
        self.once(|| {
            if let Some(cross) = self.cross()? {
                return self.cross_compiler(&cross);
            }
            let (environment_key, sccache) = (environment_key(), sccache::configured());
            let search_key = search_key(environment_key.clone()).with(format!("{sccache:?} {HOST}"));
            self.cache.remember("compiler", &search_key, || {
                let (cxx, c) = (Found::new(true)?, Found::new(false)?);
                let version = cxx.version()?;
                let key = c.add_to(cxx.add_to(environment_key)).with(&version).with(c.version()?);
                Ok(Compiler {
                    cxx: cxx.wrapped(sccache.as_deref()),
                    c: c.wrapped(sccache.as_deref()),
                    version: version.lines().next().unwrap_or_default().to_owned(),
                    key: key.digest(),
                })
            })
        })
    }

    /// `CXX`, `CC` and their flags are meant for the host's CPU, so none of them applies.
    fn cross_compiler(&self, cross: &Cross) -> Result<Compiler> {
        let (cxx, c) = (cross.compiler("g++"), cross.compiler("gcc"));
        let key = environment_key().with(format!("{cxx:?} {c:?}"));
        let version =
            self.cache.remember("cross-compiler", &key, || tool::run(command(&cxx).arg("--version")))?;
        Ok(Compiler {
            cxx,
            c,
            version: version.lines().next().unwrap_or_default().to_owned(),
            key: key.digest(),
        })
    }
}

fn search_path(name: &str) -> String {
    super::sdk::without_own_folders(&machine::variable(name).unwrap_or_default())
}

/// What affects a compiler's output and is not on its command line.
fn environment_key() -> Key {
    let paths = SEARCH_PATHS.iter().map(|name| search_path(name));
    paths.chain(BINUTILS.map(stamp)).fold(Key::default(), Key::with)
}

/// Adds all that decides which compilers the `cc` crate finds. Asking it starts several processes, so its answer is
/// cached under this key.
fn search_key(key: Key) -> Key {
    let mut settings: Vec<_> = std::env::vars_os()
        .map(|(name, value)| (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned()))
        .filter(|(name, _)| {
            name.split('_').any(|part| ["CC", "CXX", "CFLAGS", "CXXFLAGS"].contains(&part))
                || name == "RUSTC_WRAPPER"
        })
        .collect();
    settings.sort();
    let named = settings.iter().flat_map(|(_, value)| value.split_whitespace().chain([value.as_str()]));
    // If `c++` or `cc` is a wrapper, it runs one of the last four.
    let programs = named.chain(["c++", "cc", "/usr/bin/c++", "/usr/bin/cc", "g++", "clang++"]);
    programs.map(stamp).fold(key.with(format!("{settings:?}")), Key::with)
}

/// The stamp of the program or file that `word` names, such as a header for `-include`. Empty if it names neither.
fn stamp(word: &str) -> String {
    let file = Some(PathBuf::from(word)).filter(|path| path.is_absolute() && path.is_file());
    file.or_else(|| machine::find_program(word)).map(|path| machine::stamp(&path)).unwrap_or_default()
}

/// One language's compiler.
struct Found {
    wrapper: Option<String>,
    /// The program, with the arguments in its own variable and in that of its flags.
    words: Vec<String>,
}

impl Found {
    fn new(cpp: bool) -> Result<Self> {
        let tool = find(cpp)?;
        let command = tool.to_command();
        // `cc` turns warnings off with a flag, but that is for each build to choose.
        let arguments = command.get_args().filter(|word| *word != "-w");
        let mut words =
            [command.get_program()].into_iter().chain(arguments).map(|word| word.to_string_lossy());
        let wrapper = if command.get_program() == tool.path() { None } else { words.next().map(Into::into) };
        Ok(Self { wrapper, words: words.map(Into::into).collect() })
    }

    fn version(&self) -> Result<String> {
        tool::run(command(&self.words).arg("--version"))
    }

    fn add_to(&self, key: Key) -> Key {
        self.words.iter().map(|word| stamp(word)).fold(key.with(format!("{:?}", self.words)), Key::with)
    }

    fn wrapped(self, sccache: Option<&Path>) -> Vec<String> {
        let wrapper = self.wrapper.or_else(|| Some(sccache?.to_string_lossy().into_owned()));
        wrapper.into_iter().chain(self.words).collect()
    }
}

fn find(cpp: bool) -> Result<cc::Tool> {
    cc::Build::new()
        .cpp(cpp)
        .target(HOST)
        .host(HOST)
        .opt_level(0)
        .debug(false)
        .no_default_flags(true)
        .warnings(false)
        .cargo_metadata(false)
        .cargo_warnings(false)
        .try_get_compiler()
        .context(|| "find the C and C++ compilers".into())
}
