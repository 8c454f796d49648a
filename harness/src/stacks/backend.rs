//! The interface between the code that builds peers and each stack's own tools.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Compiled, StubEdit};
use crate::base::cache::Key;
use crate::base::error::Result;
use crate::idl::model::{Model, Stack};
use crate::platform::Toolchain;
use crate::platform::release::Release;
use crate::runtime::world::Launch;

pub const DEFAULT_MIN_SDK: u32 = Release::DEFAULT.api;

/// The folder of the generated stubs, and the name of a peer that is a native program. Both are below [`Job::out`].
pub const STUBS: &str = "stubs";
pub const PROGRAM: &str = "peer";

/// The versions of runtimes that the user chose, each with its stack's own option.
#[derive(Debug, Clone, Default)]
pub struct Versions(pub BTreeMap<Stack, String>);

/// What a user may choose about how peers are built.
#[derive(Debug, Clone)]
pub struct BuildOptions {
    /// The compiler's `--min_sdk_version`, which decides what the stubs check.
    pub min_sdk: u32,
    /// An app's own level, which takes the place of `min_sdk` for Java. The other generators refuse low levels.
    pub app_min_sdk: Option<u32>,
    pub versions: Versions,
    pub edits: Vec<StubEdit>,
    pub compiled: Compiled,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self {
            min_sdk: DEFAULT_MIN_SDK,
            app_min_sdk: None,
            versions: Versions::default(),
            edits: Vec::new(),
            compiled: Compiled::default(),
        }
    }
}

/// One peer to be built.
pub struct Job<'a> {
    /// The name of the stack. Several stacks may share one backend.
    pub stack: &'a str,
    pub toolchain: &'a Toolchain,
    pub options: &'a BuildOptions,
    /// Only what this stack supports. Any other method is `void name()` here, so that no transaction code changes.
    pub model: &'a Model,
    /// The include root where the model has been written as AIDL.
    pub aidl_root: &'a Path,
    /// One for each outermost declaration that is not opaque.
    pub aidl_files: &'a [PathBuf],
    /// An empty folder for all that is generated and built. It is never moved, so outputs may hold its path.
    pub out: &'a Path,
    /// The folder for compilers' lists of the user's files that they read. Unlike `out`, it is kept between attempts.
    pub depfiles: &'a Path,
}

/// An error from a stack's generator, or from compiling the code that it generated.
#[derive(Debug, Clone)]
pub struct Refusal {
    /// The tool's own message.
    pub quote: String,
    pub culprit: Culprit,
}

/// What a refusal is about, as narrowly as the tool says.
#[derive(Debug, Clone)]
pub enum Culprit {
    /// A line, counted from 1, of a file below [`Job::aidl_root`].
    Line {
        file: PathBuf,
        line: usize,
    },
    /// A declaration, by qualified name. For an interface, its methods are then bisected.
    Decl(String),
    Unknown,
}

/// How a stack's peers are built and started.
pub trait Backend: Sync {
    /// Sets the stack up, and returns all that affects its builds besides the AIDL.
    fn key(&self, toolchain: &Toolchain, options: &BuildOptions) -> Result<Key>;

    /// Describes the files outside the project that the user's code in `model` is built with, such as libraries.
    fn further_inputs(&self, _toolchain: &Toolchain, _model: &Model, _stack: &str) -> Result<String> {
        Ok(String::new())
    }

    /// Runs the stack's generator into [`Job::out`]. No refusals means success.
    fn generate(&self, job: &Job) -> Result<Vec<Refusal>>;

    /// Compiles the stubs and our peer around them. An error in the stack's own generated code is a refusal;
    /// one in ours is an `Err`.
    fn compile(&self, job: &Job) -> Result<Vec<Refusal>>;

    /// How to start the peer that was built in `out`. The caller adds the role.
    fn launch(&self, _toolchain: &Toolchain, out: &Path) -> Result<Launch> {
        Ok(Launch { program: out.join(PROGRAM), ..Launch::default() })
    }
}
