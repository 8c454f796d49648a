//! `aidl-interop test`.

use super::outputs::Outputs;
use super::{Verdict, changes};
use crate::base::error::Result;
use crate::base::progress::{self, Verbosity};
use crate::commands::test::{self, Options};
use crate::report::AnyReport;
use crate::report::terminal::test_results::write_line;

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
    options.world.follow_tree()?;
    outputs.verify(None)?;
    let inputs = changes::Inputs { platform: options.world.platform.as_deref(), ..Default::default() };
    changes.drive(inputs, &outputs, |changes, reads| {
        let mut report = test::run(&options, changes, reads, &mut |progress, result| match progress::shows(
            Verbosity::Normal,
        ) {
            true => outputs.print(|out| write_line(out, progress, result)),
            false => Ok(()),
        })?;
        report.were_tests_shown = true;
        outputs.give(&AnyReport::Test(report.into()))
    })
}
