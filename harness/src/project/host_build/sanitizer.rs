//! `--sanitize`: the flags that the user's C and C++ are built with, and the options that they run with.

use std::ffi::OsString;
use std::path::Path;

use crate::platform::compiler::Compiler;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Sanitizer {
    /// AddressSanitizer, with UndefinedBehaviorSanitizer
    Address,
}

const SANITIZE: &str = "-fsanitize=address,undefined";

impl Sanitizer {
    /// The `vptr` check needs the type information that Android's libraries are built without.
    pub(super) fn compile_flags(self) -> [&'static str; 5] {
        [SANITIZE, "-fno-sanitize=vptr", "-fno-sanitize-recover=all", "-fno-omit-frame-pointer", "-g1"]
    }

    /// g++'s shared runtime refuses to start behind the world's preloaded library. clang's is static already.
    pub(super) fn link_flags(self, compiler: &Compiler) -> &'static [&'static str] {
        if compiler.version.contains("clang") {
            &[SANITIZE]
        } else {
            &[SANITIZE, "-static-libasan", "-static-libubsan"]
        }
    }

    /// Reports go to standard error, or to files in `logs`. The options that the user has set come last, and so win.
    pub(super) fn environment(self, logs: Option<&Path>) -> [(OsString, OsString); 2] {
        let logs = logs.map(|folder| format!(":log_path='{}/report':log_exe_name=1", folder.display()));
        // A service never frees its singletons. An uninstrumented library would make a container's checks fail falsely.
        let address = "detect_leaks=0:detect_container_overflow=0:handle_abort=1:handle_sigill=1";
        [("ASAN_OPTIONS", address), ("UBSAN_OPTIONS", "print_stacktrace=1")].map(|(name, ours)| {
            let theirs = std::env::var(name).unwrap_or_default();
            (name.into(), format!("{ours}{}:{theirs}", logs.as_deref().unwrap_or_default()).into())
        })
    }
}

/// A sanitizer names its file `report.PROGRAM.PID`.
pub(super) fn take_logs(folder: &Path) -> Vec<(String, String)> {
    let take = |file: std::fs::DirEntry| {
        let program = file.path().file_stem()?.to_string_lossy().strip_prefix("report.")?.to_owned();
        let log = String::from_utf8_lossy(&std::fs::read(file.path()).ok()?).into_owned();
        std::fs::remove_file(file.path()).ok().map(|()| (program, log))
    };
    let mut logs = Vec::from_iter(std::fs::read_dir(folder).into_iter().flatten().flatten().filter_map(take));
    logs.sort();
    logs
}
