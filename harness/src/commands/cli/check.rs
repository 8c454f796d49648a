//! `check`.

use super::outputs::Outputs;
use super::{Verdict, changes};
use crate::base::error::Result;
use crate::commands::check::{Check, Options};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    changes: changes::Options,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(Args { mut options, changes, outputs }: Args) -> Result<Verdict> {
    options.setting.follow_tree()?;
    outputs.verify(options.cases.as_deref())?;
    let (cases, platform) = (options.cases.as_deref(), options.setting.platform.as_deref());
    changes.drive(changes::Inputs { paths: &options.paths, cases, platform }, &outputs, |changes, reads| {
        let mut check = Check::load(options.clone())?;
        check.parcels = outputs.parcels();
        reads(&|| check.folders_read());
        changes.into_iter().try_for_each(|changes| check.narrow_to_changes(changes))?;
        outputs.give(&check.run(crate::commands::compat::check_copies)?.into())
    })
}
