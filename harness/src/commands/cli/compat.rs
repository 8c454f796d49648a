//! `compat`.

use super::Verdict;
use super::outputs::Outputs;
use crate::base::error::Result;
use crate::commands::compat::{self, Options};
use crate::report::AnyReport;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(mut args: Args) -> Result<Verdict> {
    args.options.setting.follow_tree()?;
    args.outputs.verify(None)?;
    args.outputs.give(&AnyReport::Compat(Box::new(compat::run(&args.options)?)))
}
