//! The machine's C and C++ compilers, as the `cc` crate finds them.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Toolchain, machine};
use crate::cache::Key;
use crate::error::{Context, Result};
use crate::tool;

const TARGET: &str = "x86_64-unknown-linux-gnu";

/// Honours `CXX`, `CC`, their flags, and a wrapper such as sccache in them or in `RUSTC_WRAPPER`.
#[derive(Serialize, Deserialize)]
pub struct Compiler {
    cxx: Vec<String>,
    c: Vec<String>,
    /// The first line of the C++ compiler's `--version`.
    pub version: String,
    /// The compilers and the user's flags. A wrapper changes no output, so it is left out.
    pub key: String,
}

impl Compiler {
    pub fn cxx(&self) -> Command {
        command(&self.cxx)
    }

    pub fn c(&self) -> Command {
        command(&self.c)
    }
}

fn command(words: &[String]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

impl Toolchain {
    pub fn compiler(&self) -> Result<Arc<Compiler>> {
        self.once(|| {
            self.cache.remember("compiler", &circumstances(), || {
                let (cxx, c) = (find(true)?, find(false)?);
                let version = |tool: &cc::Tool| tool::run(Command::new(tool.path()).arg("--version"));
                let mut key = Key::default();
                for tool in [&cxx, &c] {
                    key = key
                        .with(version(tool)?)
                        .with(stamp(tool.path()))
                        .with(tool.cflags_env().as_encoded_bytes());
                }
                let version = version(&cxx)?.lines().next().unwrap_or_default().to_owned();
                Ok(Compiler { cxx: words(&cxx), c: words(&c), version, key: key.digest() })
            })
        })
    }
}

/// All that decides what `cc` finds. Asking it takes several processes, which a warm run is spared.
fn circumstances() -> Key {
    let mut settings: Vec<_> = std::env::vars_os()
        .map(|(name, value)| (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned()))
        .filter(|(name, _)| {
            name.split('_').any(|part| ["CC", "CXX", "CFLAGS", "CXXFLAGS"].contains(&part))
                || name == "RUSTC_WRAPPER"
        })
        .collect();
    settings.sort();
    let named = settings.iter().flat_map(|(_, value)| value.split_whitespace().chain([value.as_str()]));
    // The last four are what a wrapper that goes by the name `c++` or `cc` hands over to.
    let programs = named.chain(["c++", "cc", "/usr/bin/c++", "/usr/bin/cc", "g++", "clang++"]);
    programs.fold(Key::default().with(format!("{settings:?}")), |key, word| key.with(stamp(Path::new(word))))
}

fn stamp(program: &Path) -> String {
    machine::find_program(&program.to_string_lossy()).map(|path| machine::stamp(&path)).unwrap_or_default()
}

fn find(cpp: bool) -> Result<cc::Tool> {
    cc::Build::new()
        .cpp(cpp)
        .target(TARGET)
        .host(TARGET)
        .opt_level(0)
        .debug(false)
        .no_default_flags(true)
        .warnings(false)
        .cargo_metadata(false)
        .cargo_warnings(false)
        .try_get_compiler()
        .context(|| "find the C and C++ compilers".into())
}

fn words(tool: &cc::Tool) -> Vec<String> {
    let command = tool.to_command();
    // `cc` turns warnings off with a flag, but that is for each build to choose.
    let arguments = command.get_args().filter(|word| *word != "-w");
    [command.get_program()]
        .into_iter()
        .chain(arguments)
        .map(|word| word.to_string_lossy().into_owned())
        .collect()
}
