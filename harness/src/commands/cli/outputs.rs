//! The formats that `check`, `compat` and `report` all give.

use std::path::{Path, PathBuf};

use super::{Verdict, destinations, print_beside};
use crate::base::error::{Error, Result};
use crate::report::changes::Severity;
use crate::report::{AnyReport, files, github, html, junit, terminal};

#[derive(clap::Args)]
pub struct Outputs {
    /// Write the report as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the report as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the report as one self-contained web page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Outputs {
    pub fn verify(&self, cases: Option<&Path>) -> Result<()> {
        destinations::verify(&[("json", &self.json), ("junit", &self.junit), ("html", &self.html)], cases)
    }

    pub fn give(&self, report: &AnyReport) -> Result<Verdict> {
        let show = if github::is_running_us() { github::write } else { terminal::write_any };
        print_beside([&self.json, &self.junit, &self.html], |out| show(out, report))?;
        // One that fails should not cost the other files of a long run.
        let written = [
            self.json.as_ref().map(|path| files::write_json(path, report)),
            self.junit.as_ref().map(|path| files::write_text(path, &junit::render(report)?)),
            self.html.as_ref().map(|path| files::write_text(path, &html::render(report)?)),
        ];
        written.into_iter().flatten().collect::<Result<()>>()?;
        match report {
            AnyReport::Check(report) if report.shard.is_none() && report.has_checked_nothing() => {
                let why = if report.results.is_empty() {
                    "it has no result"
                } else {
                    "no stack could take any of it"
                };
                Err(Error::input(format!("nothing was checked: {why}")))
            }
            AnyReport::Check(report) => Ok(Verdict::of(report.has_failed())),
            AnyReport::Compat(report) if report.has_checked_nothing() => {
                Err(Error::input("nothing was checked: no stack could take any of it"))
            }
            AnyReport::Compat(report) => Ok(Verdict::of(report.count(Severity::Break) > 0)),
        }
    }
}
