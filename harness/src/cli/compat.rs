//! `compat`.

use std::path::PathBuf;

use super::{Verdict, print};
use crate::compat::{self, Options};
use crate::error::{Error, Result};
use crate::report::changes::Severity;
use crate::report::{self, terminal};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    /// Write the report as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<Verdict> {
    let found = compat::run(&args.options)?;
    print(|out| terminal::changes::write(out, &found))?;
    args.json.iter().try_for_each(|path| report::write_json(path, &found))?;
    if found.calls == 0 && !found.not_checked.is_empty() && found.count(Severity::Break) == 0 {
        return Err(Error::input("nothing was checked: no stack could take any of it"));
    }
    Ok(Verdict::of(found.count(Severity::Break) > 0))
}
