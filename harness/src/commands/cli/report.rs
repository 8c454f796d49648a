//! `report`.

use std::path::PathBuf;

use super::Verdict;
use super::outputs::Outputs;
use crate::base::error::Result;
use crate::report::files;

#[derive(clap::Args)]
pub struct Args {
    /// The --json file of a `check`, a `compat` or a `test`, or those of all the shards of one `check`
    #[arg(value_name = "FILE.json", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: Args) -> Result<Verdict> {
    args.outputs.verify(None)?;
    args.outputs.give(&files::read(&args.files)?)
}
