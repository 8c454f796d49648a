//! The build graph: what a project builds, in terms that belong to no build system.
//!
//! A reader of build files, such as `blueprint`, fills it in. `host_build` compiles it and reads no build file.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use crate::base::source::{Diagnostic, Span};
use crate::idl::aidl::Language;
use crate::idl::model::Version;
use crate::platform::supplied::Supplied;

/// A target that is installed where commands can start it. A build graph is a list of these.
pub struct Installed {
    pub name: String,
    /// The name of the installed program, or of the jar without its extension.
    pub file_name: String,
    pub span: Span,
    pub target: Planned,
    pub test: Option<Test>,
    /// Whether a device has it on a vendor's partition, whichever variant of it the graph holds.
    pub is_vendor: bool,
    /// The fragments of the VINTF manifest that are installed with it, by its own module or by an APEX.
    pub vintf_fragments: Result<Vec<PathBuf>, Diagnostic>,
    /// Likewise the `.rc` files, which tell init how to start it. They may describe other programs too.
    pub init_rc: Result<Vec<PathBuf>, Diagnostic>,
}

/// How a test reports its results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Test {
    Gtest,
    /// By Rust's own test harness.
    Rust,
    /// By its exit status alone: a script, or a compiled test that turns its framework off.
    Script,
}

/// A program or a library. Its name is unique among the targets of one variant.
pub struct Target {
    pub name: String,
    /// Where the build file declares it.
    pub span: Span,
    pub kind: Kind,
    pub role: Role,
    /// Without AIDL files.
    pub sources: Vec<PathBuf>,
    /// The AIDL whose stubs are compiled into it, and the back end that generates them.
    pub stubs: Option<(Arc<AidlLibrary>, Language)>,
    /// The files that it finds beside itself when it runs: each one's installed path, and its source.
    pub data: Vec<(PathBuf, PathBuf)>,
    pub dependencies: Vec<Arc<Target>>,
    /// Its dependencies that set-up supplies.
    pub supplied: Vec<Supplied>,
    /// Its dependencies that cannot be had. It is built without them, since many are named and never used.
    pub missing: Vec<Missing>,
    /// Whether it is built as the vendor variant.
    pub is_vendor: bool,
    /// Whether its C++ libbinder is the vendor variant too, which reaches only the programs on `/dev/vndbinder`.
    pub has_vendor_libbinder: bool,
}

#[derive(Clone)]
pub struct Missing {
    pub name: String,
    pub cause: Diagnostic,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Library,
    Program,
}

/// A target's language, with the settings that only that language has.
pub enum Kind {
    Cc(Cc),
    Rust(Crate),
    /// A program is started by its `wrapper` script if it has one, and otherwise by its `main_class`.
    Java {
        wrapper: Option<PathBuf>,
        main_class: Option<String>,
    },
    /// A script is installed under the target's name, and under `alias` too.
    Script {
        file: PathBuf,
        alias: Option<String>,
    },
    /// A command that writes sources or headers for the targets that depend on it.
    Generator(Generator),
    /// A C++ library of accessors for the system properties that its sources, `.sysprop` files, describe.
    Properties,
}

/// The target's `sources` are the files that the command reads.
pub struct Generator {
    /// For bash, in an empty folder.
    pub command: String,
    /// The files that it has to write, inside that folder.
    pub outputs: Vec<PathBuf>,
    /// The header folders that it exports, inside that folder.
    pub include: Vec<PathBuf>,
}

/// Header folders are searched in the order of these fields, with the dependencies' before the last.
#[derive(Default)]
pub struct Cc {
    pub local_include: Vec<PathBuf>,
    /// Header folders that the targets which depend on this one search too.
    pub exported_include: Vec<PathBuf>,
    pub fallback_include: Vec<PathBuf>,
    /// As clang would be given them.
    pub flags: Vec<String>,
    pub rtti: bool,
    /// By name, the dependencies that become part of it: libraries with all their objects, and generators of sources.
    pub whole: Vec<String>,
    /// By name, the dependencies that are shared libraries. Of other libraries, only the needed objects are linked.
    pub shared: Vec<String>,
}

#[derive(Default)]
pub struct Crate {
    pub name: String,
    /// `None` for a crate that holds only generated stubs.
    pub root: Option<PathBuf>,
    pub edition: String,
    /// The arguments of `--cfg`, features included.
    pub cfgs: Vec<String>,
    /// Whether it is compiled with `--test`.
    pub has_test_harness: bool,
}

/// AIDL files that are compiled together: one version of a stable interface, or the AIDL of another module.
#[derive(Debug, Clone)]
pub struct AidlLibrary {
    /// The module's name, with no version.
    pub name: String,
    pub span: Span,
    pub files: Vec<PathBuf>,
    /// Include roots, without those of its imports.
    pub roots: Vec<PathBuf>,
    /// `None` for an unstable interface.
    pub version: Option<Version>,
    /// For the unfrozen version in a release build: the last frozen one, which its stubs behave as, and its folder.
    pub acts_as: Option<(PathBuf, Version)>,
    /// Whether it is compiled with `--stability=vintf`.
    pub vintf: bool,
    /// The back ends that are enabled.
    pub backends: Vec<Language>,
    pub imports: Vec<Arc<AidlLibrary>>,
    /// The imported libraries that were not found. It can still be checked if their types are found as files.
    pub missing_imports: Vec<Diagnostic>,
    /// The other modules that it names and that were not found. They may or may not have given it imports.
    pub missing_settings: Vec<Diagnostic>,
}

/// A target, or the mistake in its description. That does not stop other targets from being built.
pub type Planned = Result<Arc<Target>, Diagnostic>;

impl Target {
    /// A library of the system's variant, with no sources and no dependencies yet.
    pub fn library(name: &str, span: &Span, kind: Kind) -> Self {
        Self {
            name: name.to_owned(),
            span: span.clone(),
            kind,
            role: Role::Library,
            sources: Vec::new(),
            stubs: None,
            data: Vec::new(),
            dependencies: Vec::new(),
            supplied: Vec::new(),
            missing: Vec::new(),
            is_vendor: false,
            has_vendor_libbinder: false,
        }
    }

    /// All that it depends on, directly or not, once each.
    pub fn closure(&self) -> Vec<&Self> {
        let mut all: Vec<&Self> = Vec::new();
        let mut pending: Vec<_> = self.dependencies.iter().rev().collect();
        while let Some(next) = pending.pop() {
            if all.iter().all(|seen| seen.name != next.name) {
                all.push(next);
                pending.extend(next.dependencies.iter().rev());
            }
        }
        all
    }

    /// It, and then its [closure](Self::closure).
    pub fn with_closure(&self) -> Vec<&Self> {
        [vec![self], self.closure()].concat()
    }

    /// Whether it or any of its dependencies names this library.
    pub fn uses(&self, library: Supplied) -> bool {
        self.with_closure().iter().any(|target| target.supplied.contains(&library))
    }

    /// All the AIDL whose stubs it is built with, directly or not.
    pub fn aidl_libraries(&self) -> Vec<Arc<AidlLibrary>> {
        self.with_closure().iter().filter_map(|target| Some(target.stubs.as_ref()?.0.clone())).collect()
    }
}

impl AidlLibrary {
    /// AIDL that has no version and imports no library, with every back end enabled.
    pub fn unstable(name: &str, span: &Span, files: Vec<PathBuf>, roots: Vec<PathBuf>) -> Self {
        Self {
            name: name.to_owned(),
            span: span.clone(),
            files,
            roots,
            version: None,
            acts_as: None,
            vintf: false,
            backends: Language::ALL.to_vec(),
            imports: Vec::new(),
            missing_imports: Vec::new(),
            missing_settings: Vec::new(),
        }
    }

    /// This and all that it imports, once each, with every library after its imports.
    pub fn closure(&self) -> Vec<&Self> {
        let (mut all, mut names) = (Vec::new(), HashSet::new());
        self.visit(&mut HashSet::new(), &mut all);
        all.retain(|library| names.insert(&library.name));
        all
    }

    fn visit<'a>(&'a self, seen: &mut HashSet<*const Self>, all: &mut Vec<&'a Self>) {
        if seen.insert(self) {
            self.imports.iter().for_each(|import| import.visit(seen, all));
            all.push(self);
        }
    }
}

/// The name by which Rust code refers to the crate of a module. It follows Soong's `fixRustName`.
pub fn crate_name(module: &str) -> String {
    module.replace(|each: char| !each.is_ascii_alphanumeric(), "_")
}
