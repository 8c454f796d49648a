//! `check`.

use std::path::PathBuf;

use super::{Verdict, print};
use crate::check::{Check, Options};
use crate::error::{Error, Result};
use crate::report;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    /// Write the report as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<Verdict> {
    let found = Check::load(args.options)?.run()?;
    print(|out| report::terminal::write(out, &found))?;
    args.json.iter().try_for_each(|path| report::write_json(path, &found))?;
    if found.has_checked_nothing() {
        return Err(Error::input("nothing was checked: no stack could take any of it"));
    }
    Ok(Verdict::of(found.has_failed()))
}
