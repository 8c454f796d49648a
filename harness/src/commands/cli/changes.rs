//! `--changed` and `--watch`, which `check` and `test` both take.

use std::path::{Path, PathBuf};

use super::Verdict;
use super::outputs::Outputs;
use crate::base::error::Result;
use crate::base::files::{real, shown};
use crate::base::progress;
use crate::base::text::some_of;
use crate::platform::user_tree::UserTree;
use crate::project::changes::Changes;
use crate::project::changes::watch::{self, Reads, Watch};

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// Only what the files that differ from this git revision can affect
    #[arg(long, value_name = "REF")]
    changed: Option<String>,
    /// Keep running, and when a file changes, run again what that can affect
    #[arg(long)]
    watch: bool,
}

/// What the command line names for a run to read.
#[derive(Default)]
pub struct Inputs<'a> {
    pub paths: &'a [PathBuf],
    pub cases: Option<&'a Path>,
    pub platform: Option<&'a Path>,
}

impl Options {
    /// Calls `run` once, or under `--watch` until a signal ends the harness. It is given the changes to narrow its
    /// work to, if there are any.
    pub fn drive(
        &self,
        Inputs { paths, cases, platform }: Inputs,
        outputs: &Outputs,
        mut run: impl FnMut(Option<&Changes>, Reads) -> Result<Verdict>,
    ) -> Result<Verdict> {
        let mut changes =
            self.changed.as_ref().map(|revision| Changes::since(revision, paths)).transpose()?;
        let tree = platform.map(UserTree::open).transpose()?;
        let mut platform = Vec::from_iter(tree.iter().flat_map(UserTree::source_folders));
        changes.iter_mut().try_for_each(|changes| changes.add_platform(&platform))?;
        // An earlier run's reports, which git does not track, are no change.
        let reports = Vec::from_iter(outputs.files().map(|file| real(file)));
        changes.iter_mut().for_each(|changes| changes.files.retain(|file, _| !reports.contains(file)));
        if !self.watch {
            return run(changes.as_ref(), &mut |_| {});
        }
        let mut watch = Watch::ignoring(outputs.files().cloned());
        let folder = |path: &PathBuf| if path.is_dir() { path.clone() } else { path.with_file_name(".") };
        let here = if paths.is_empty() { "." } else { crate::project::config::FILE_NAME };
        platform =
            platform.into_iter().chain(tree.and_then(|tree| tree.aidl())).map(|it| real(&it)).collect();
        changes.iter_mut().for_each(|changes| changes.platform.clone_from(&platform));
        watch.add(
            paths
                .iter()
                .map(folder)
                .chain([here.into()])
                .chain(cases.map(Into::into))
                .chain(platform.clone()),
        );
        loop {
            match run(changes.as_ref(), &mut |folders| watch.add(folders())) {
                Ok(Verdict::AllIsWell) => {
                    let (since, platform) = ("the last run that passed".into(), platform.clone());
                    changes = Some(Changes { since, platform, ..Changes::default() });
                }
                // What failed is run again with the next change, so that an unrelated edit cannot hide it.
                Ok(Verdict::Findings) => {}
                Err(error) => progress::print(&error.to_string()),
            }
            progress::print("Waiting for a file to change. Ctrl-C ends this.");
            let files = watch.wait();
            progress::print(&format!("\nChanged: {}", some_of(files.keys().map(|file| shown(file)), 3)));
            if let Some(changes) = &mut changes {
                files.into_iter().for_each(|(file, change)| watch::note(&mut changes.files, file, change));
            }
        }
    }
}
