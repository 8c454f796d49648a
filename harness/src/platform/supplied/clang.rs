//! clang, for the user's code that g++ refuses. It compiles against the host's libstdc++, so the objects of both link.

use std::process::Command;

use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::platform::debian::{DebianRoot, Packages, Suite};
use crate::platform::{Toolchain, machine};

const CLANG: Packages = Packages {
    name: "clang",
    suite: Suite::Trixie,
    with_dependencies: &["libclang-cpp19"],
    alone: &["clang-19", "libclang-common-19-dev"],
};
const PROGRAM: &str = "usr/lib/llvm-19/bin/clang";
const RESOURCES: &str = "usr/lib/llvm-19/lib/clang/19";

/// What g++ says of the extensions of clang that Android's code uses, mostly C's designated initialisers.
const NEEDS_CLANG: &[&str] = &[
    "designator order for field",
    "sorry, unimplemented",
    "either all initializer clauses should be designated",
    "expected primary-expression before '.' token",
    "attributes are not allowed on a function-definition",
    "explicit specialization in non-namespace scope",
    "with constructor not allowed in anonymous aggregate",
];

struct Fetched(DebianRoot);

impl Toolchain {
    /// The C++ compiler to try after the usual one has printed `refusal`. An installed clang is always worth a try.
    /// Debian's is a large download, so it is fetched only for a refusal that clang is known not to share.
    pub fn clang_after(&self, refusal: &str) -> Result<Option<Command>> {
        if self.compiler()?.version.contains("clang") {
            return Ok(None);
        }
        if let Some(installed) = machine::find_program("clang++") {
            return Ok(Some(Command::new(installed)));
        }
        if !NEEDS_CLANG.iter().any(|sign| refusal.contains(sign)) {
            return Ok(None);
        }
        // Without a network, the module fails with g++'s error, and the others are still built.
        let fetched = self.once_for_host(|| self.debian(&CLANG).map(Fetched));
        let note = |error: &Error| progress::notice_once(&format!("going on without clang:\n{error}"));
        let Ok(Fetched(root)) = fetched.as_deref().inspect_err(|error| note(error)) else { return Ok(None) };
        let mut clang = root.command(PROGRAM);
        // It is started by a loader, so it cannot find its own files from /proc/self/exe.
        clang.args(["--driver-mode=g++", "-no-canonical-prefixes", "-fintegrated-cc1", "-resource-dir"]);
        clang.arg(root.folder.join(RESOURCES));
        Ok(Some(clang))
    }
}
