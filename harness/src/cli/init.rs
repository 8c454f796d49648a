//! `aidl-interop init`.

use std::io::{ErrorKind, Write};

use super::{Verdict, print};
use crate::config::{self, FILE_NAME};
use crate::error::{Context, Result};
use crate::report::text::counted;
use crate::source::Diagnostic;
use crate::{blueprint, project};

#[derive(clap::Args)]
pub struct Args {
    /// An .aidl file, a folder of them, or an Android.bp [default: the project in this folder]
    #[arg(value_name = "PATH")]
    paths: Vec<std::path::PathBuf>,
    /// Also look for imports in this folder, at any depth
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<std::path::PathBuf>,
}

pub fn run(Args { paths, include }: Args) -> Result<Verdict> {
    let units = project::load(&paths, &include)?;
    // A faulty Android.bp has been reported by now if it matters. Here it only gives names to suggest.
    let tree = blueprint::Tree::of_folder(".".as_ref(), &include).unwrap_or_default();
    let text = config::starter(&paths, &include, &units, &tree)?;
    match std::fs::File::create_new(FILE_NAME).and_then(|mut file| file.write_all(text.as_bytes())) {
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
            return Err(Diagnostic::new(format!("{FILE_NAME} is already here"))
                .help("edit it, or delete it to start again")
                .into());
        }
        written => written.context(|| format!("write {FILE_NAME}"))?,
    }
    let interfaces = counted(units.iter().map(|unit| unit.interfaces.len()).sum(), "interface");
    print(|out| writeln!(out, "Wrote {FILE_NAME} for {interfaces}. Next: aidl-interop check"))?;
    Ok(Verdict::AllIsWell)
}
