//! `check`.

use super::Verdict;
use super::outputs::Outputs;
use crate::base::error::Result;
use crate::commands::check::{Check, Options};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(args: Args) -> Result<Verdict> {
    args.outputs.verify(args.options.cases.as_deref())?;
    args.outputs.give(&Check::load(args.options)?.run()?.into())
}
