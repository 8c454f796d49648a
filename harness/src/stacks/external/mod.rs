//! A stack that `aidl-interop.toml` defines by two commands: one builds a peer, and the other starts it.

mod model;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use super::backend::{Backend, BuildOptions, Culprit, Job, Refusal};
use super::edit::this_run;
use super::facts::{Facts, Handwritten};
use super::support::Support;
use crate::base::cache::Key;
use crate::base::error::{Error, Result};
use crate::base::tool;
use crate::idl::aidl::Language;
use crate::idl::model::Stack;
use crate::platform::Toolchain;
use crate::runtime::world::Launch;

/// With this status, `EX_DATAERR` of `sysexits.h`, a build says that its generator refuses some of the AIDL.
const REFUSED: i32 = 65;
const MODEL: &str = "model.json";

struct External {
    /// Both commands run there.
    folder: PathBuf,
    build: Option<String>,
    start: String,
    /// What its peer said when it first got ready.
    support: OnceLock<Result<Support>>,
}

/// The stack of this name. It is added to the registry unless that has it.
pub fn define(name: &str, folder: PathBuf, build: Option<String>, start: String) -> Stack {
    Stack::register(name, |name| {
        // Handles on stacks are copied freely, so a stack lives as long as the process.
        let external = &*Box::leak(Box::new(External { folder, build, start, support: OnceLock::new() }));
        Facts {
            description: "a [[stack]] of aidl-interop.toml",
            is_default: false,
            is_on_libbinder: false,
            has_aosp_generator: false,
            external: Some(&external.support),
            ..Facts::new(name, external, Language::Rust, Handwritten::None)
        }
    })
}

/// Whether `name` can stand in a result's name, as in `NAME-to-java`, and in `--stacks`.
pub fn is_valid_name(name: &str) -> bool {
    let is_allowed =
        |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || "-_".contains(letter);
    name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.len() <= 32
        && name.chars().all(is_allowed)
        && name.split('-').all(|part| !["", "to", "raw"].contains(&part))
}

impl Stack {
    /// What the peer of a `[[stack]]` supports, once one has been built.
    pub fn support(self) -> Option<&'static Support> {
        self.facts().external?.get()?.as_ref().ok()
    }
}

fn variables(out: &Path) -> [(&'static str, PathBuf); 2] {
    [("AIDL_INTEROP_OUT", out.to_owned()), ("AIDL_INTEROP_MODEL", out.join(MODEL))]
}

impl Backend for External {
    /// The commands may read any file, so no later run uses this one's builds.
    fn key(&self, _: &Toolchain, _: &BuildOptions) -> Result<Key> {
        Ok(Key::default().with(this_run()))
    }

    fn generate(&self, job: &Job) -> Result<Vec<Refusal>> {
        tool::write(&job.out.join(MODEL), format!("{:#}\n", model::to_json(job.model))).map(|()| Vec::new())
    }

    fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        let Some(build) = &self.build else { return Ok(Vec::new()) };
        let mut shell = Command::new("sh");
        shell.args(["-c", build]).current_dir(&self.folder).envs(variables(job.out));
        let output = tool::attempt(shell.env("AIDL_INTEROP_AIDL", job.aidl_root))?;
        let (printed, stack) = (tool::printed(&output), job.stack);
        match output.status.code() {
            Some(0) => Ok(Vec::new()),
            Some(REFUSED) if self.support.get().is_none() => Err(Error::input(format!(
                "the `build` of the stack {stack} refuses even an empty interface\n{printed}"
            ))),
            Some(REFUSED) => {
                let quote =
                    printed.lines().rfind(|line| !line.trim().is_empty()).unwrap_or("it gives no reason");
                Ok(vec![Refusal { quote: quote.to_owned(), culprit: Culprit::Unknown }])
            }
            _ => Err(Error::input(format!(
                "the `build` of the stack {stack} failed ({})\n{printed}",
                output.status
            ))),
        }
    }

    fn launch(&self, _: &Toolchain, out: &Path) -> Result<Launch> {
        let script = format!("cd \"$0\" || exit\n{} \"$@\"", self.start.trim_end());
        Ok(Launch {
            program: "sh".into(),
            args: vec!["-c".into(), script.into(), self.folder.clone().into()],
            env: variables(out).map(|(name, path)| (name.into(), path.into())).into(),
        })
    }
}
