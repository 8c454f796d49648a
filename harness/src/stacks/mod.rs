//! The Binder stacks. Each is one module that turns a model into a peer: a program that is client or server.

pub mod aosp;
mod blame;
pub mod build;
mod edit;
mod facts;
mod java;
pub mod native;
pub mod raw;
mod rsbinder;
mod rust;
mod rust_peer;

use std::path::{Path, PathBuf};

pub use edit::StubEdit;
pub use facts::{Facts, Handwritten, Quirk};
use serde::{Deserialize, Serialize};

use crate::base::cache::Key;
use crate::base::error::Result;
use crate::idl::model::Model;
pub use crate::idl::model::Stack;
use crate::platform::Toolchain;
use crate::platform::rsbinder::RsbinderSource;
use crate::rules::Rule;
use crate::runtime::world::Launch;

/// The version of the runtimes, so that the stubs check all that they can.
pub const DEFAULT_MIN_SDK: u32 = 34;

impl Stack {
    /// Every stack, in the order that reports use.
    pub(crate) fn all() -> &'static [Self] {
        Self::ALL
    }

    /// The stack whose `Parcel` the raw caller fills.
    pub(crate) fn of_raw_caller() -> Self {
        Self::Cpp
    }

    /// Whether the difference or fault `rule` was traced to this stack.
    pub(crate) fn shows(self, rule: Rule) -> bool {
        self.facts().shows.contains(&rule)
    }

    pub(crate) fn facts(self) -> &'static Facts {
        match self {
            Self::Cpp => &native::CPP_FACTS,
            Self::Ndk => &native::NDK_FACTS,
            Self::Rust => &rust::FACTS,
            Self::Java => &java::FACTS,
            Self::Rsbinder => &rsbinder::FACTS,
        }
    }

    pub(crate) fn has(self, quirk: Quirk) -> bool {
        self.facts().quirks.contains(&quirk)
    }

    fn backend(self) -> &'static dyn Backend {
        self.facts().backend
    }

    /// Installs all that this stack's peers are built with.
    pub(crate) fn set_up(self, toolchain: &Toolchain, options: &BuildOptions) -> Result<()> {
        self.backend().key(toolchain, options).map(drop)
    }
}

/// The toolchain, once the machine is known to have all that `stacks` need. Does no long work.
pub fn open_toolchain(stacks: &[Stack]) -> Result<Toolchain> {
    let facts = || Stack::ALL.iter().filter(|stack| stacks.contains(stack)).map(|stack| stack.facts());
    let toolchain = Toolchain::open_with(&Vec::from_iter(facts().flat_map(|it| it.prerequisites).copied()))?;
    facts().try_for_each(|it| (it.check_machine)()).map(|()| toolchain)
}

/// What a user may choose about how peers are built.
#[derive(Debug, Clone)]
pub struct BuildOptions {
    /// The compiler's `--min_sdk_version`, which decides what the stubs check.
    pub min_sdk: u32,
    pub rsbinder: RsbinderSource,
    pub edits: Vec<StubEdit>,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self { min_sdk: DEFAULT_MIN_SDK, rsbinder: RsbinderSource::default(), edits: Vec::new() }
    }
}

/// One peer to be built.
pub struct Job<'a> {
    pub toolchain: &'a Toolchain,
    pub options: &'a BuildOptions,
    /// Only what this stack can take. A method that it cannot is `void name()` here, so codes stay put.
    pub model: &'a Model,
    /// The include root where the model has been written as AIDL.
    pub aidl_root: &'a Path,
    /// One for each outermost declaration that is not opaque.
    pub aidl_files: &'a [PathBuf],
    /// An empty folder that stays where it is, for all that is generated and built.
    pub out: &'a Path,
    /// For the lists of what a compiler read of the user's files. It outlasts `out` when that code is refused.
    pub depfiles: &'a Path,
}

/// A stack's own tools would not take the AIDL.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Refusal {
    /// Their words.
    pub quote: String,
    pub culprit: Culprit,
}

/// What a refusal is about, as narrowly as the tool says.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Culprit {
    /// A line, counted from 1, of a file below [`Job::aidl_root`].
    Line {
        file: PathBuf,
        line: usize,
    },
    /// A declaration, by qualified name. For an interface, its methods are then tried apart.
    Decl(String),
    Unknown,
}

/// How a stack's peers are built and started.
pub trait Backend: Sync {
    /// Sets the stack up, and returns all that affects its builds besides the AIDL.
    fn key(&self, toolchain: &Toolchain, options: &BuildOptions) -> Result<Key>;

    /// Runs the stack's generator into [`Job::out`]. No refusals means success.
    fn generate(&self, job: &Job) -> Result<Vec<Refusal>>;

    /// Compiles the stubs and our peer around them. An error in the stack's own generated code is a refusal;
    /// one in ours is an `Err`.
    fn compile(&self, job: &Job) -> Result<Vec<Refusal>>;

    /// How to start the peer that was built in `out`. The caller adds the role.
    fn launch(&self, toolchain: &Toolchain, options: &BuildOptions, out: &Path) -> Result<Launch>;
}
