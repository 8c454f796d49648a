//! The formats that `check`, `compat`, `test` and `report` all give.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{Verdict, destinations, print_beside};
use crate::base::error::{Error, Result};
use crate::base::text::some_of;
use crate::report::coverage::Conclusion;
use crate::report::results::{Keep, ParcelStore};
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

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.json, &self.junit, &self.html].into_iter().flatten()
    }

    /// What a check has to do with its parcels, so that these formats can be written.
    pub fn parcels(&self) -> Keep {
        let Some(report) = self.json.as_ref().or(self.html.as_ref()) else { return Keep::Not };
        ParcelStore::beside(report).map_or(Keep::InMemory, |store| Keep::OnDisk(store.into()))
    }

    /// Writes for the terminal, wherever that does not get in the way of a report.
    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        print_beside([&self.json, &self.junit, &self.html], write)
    }

    pub fn give(&self, report: &AnyReport) -> Result<Verdict> {
        let show = if github::is_running_us() { github::write } else { terminal::write_any };
        self.print(|out| show(out, report))?;
        // One that fails should not cost the other files of a long run.
        let written = [
            self.json.as_ref().map(|path| files::write_json(path, report)),
            self.junit.as_ref().map(|path| files::write(path, |out| junit::write(out, report))),
            self.html.as_ref().map(|path| files::write(path, |out| html::write(out, report))),
        ];
        written.into_iter().flatten().collect::<Result<()>>()?;
        if !report.left_out().is_empty() {
            let names = some_of(report.left_out().iter().map(|module| &module.name), 6);
            return Err(Error::input(format!("{names} could not be loaded, and so was not checked")));
        }
        match report.conclusion() {
            Conclusion::NothingChecked => Err(Error::input(match report {
                AnyReport::Check(report) if report.results.is_empty() => {
                    "nothing was checked: it has no result"
                }
                AnyReport::Test(_) => "nothing was checked: no test ran to its end",
                _ => "nothing was checked: no stack could take any of it",
            })),
            conclusion => Ok(Verdict::of(conclusion == Conclusion::Failed)),
        }
    }
}
