//! `aidl-interop run`.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitStatus;

use anstream::AutoStream;

use super::{Verdict, destinations, print};
use crate::base::error::Result;
use crate::base::progress::{self, Verbosity};
use crate::base::{interrupt, user_file};
use crate::commands::run::{self, Options};
use crate::commands::traffic::Judged;
use crate::idl::answer::Answer;
use crate::judge::decoded::DecodedCall;
use crate::report::spool::Spool;
use crate::report::terminal::transactions::{Causes, write_call, write_fault, write_verdict};
use crate::report::transactions::{Context, Faults, Transaction, TransactionsReport, is_misfit};
use crate::report::{SCHEMA, releases, write_json};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    /// Write the transactions to this file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

/// What a run has shown so far.
#[derive(Default)]
struct Shown<'a> {
    json: Option<JsonFile<'a>>,
    transactions: usize,
    /// How many of those were not as the AIDL says, and how many calls to servicemanager.
    misfits: usize,
    manager_misfits: usize,
    faults: Faults,
    causes: Causes,
}

struct JsonFile<'a> {
    path: &'a Path,
    transactions: Spool,
    service_manager: Spool,
}

pub fn run(Args { mut options, json }: Args) -> Result<Verdict> {
    options.world.follow_tree()?;
    destinations::verify(&[("json", &json)], None)?;
    let json = json.as_deref().map(JsonFile::new).transpose()?;
    let shown = RefCell::new(Shown { json, ..Shown::default() });
    run::run(&options, &mut |judged| shown.borrow_mut().add(judged), |status| {
        shown.take().finish(&options, status)
    })
}

impl Shown<'_> {
    fn add(&mut self, judged: Judged) -> Result<()> {
        let is_quiet = !progress::shows(Verbosity::Normal);
        match judged {
            Judged::Call(context, read) => {
                let is_misfit = is_misfit(read, Some(&context));
                self.transactions += 1;
                self.misfits += usize::from(is_misfit);
                if is_misfit || read.call.undelivered.is_some() || !is_quiet {
                    print_at_once(|out| write_call(out, &context, read, &mut self.causes))?;
                }
                self.json.as_ref().map_or(Ok(()), |json| json.add(&json.transactions, read, context))
            }
            Judged::ManagerCall(context, read) => {
                let is_misfit = is_misfit(read, Some(&context));
                self.manager_misfits += usize::from(is_misfit);
                if is_misfit || (has_gone_wrong(read) && !is_quiet) || progress::shows(Verbosity::Verbose) {
                    print_at_once(|out| write_call(out, &context, read, &mut self.causes))?;
                }
                self.json.as_ref().map_or(Ok(()), |json| json.add(&json.service_manager, read, context))
            }
            Judged::Fault { finding, is_known } => {
                if !is_known || !is_quiet {
                    print_at_once(|out| write_fault(out, &finding, is_known))?;
                }
                if is_known { &mut self.faults.known } else { &mut self.faults.findings }.push(finding);
                Ok(())
            }
            Judged::Output(bytes) => {
                // The services must not be held up by a standard error that is closed.
                let _ = io::stderr().write_all(bytes);
                Ok(())
            }
        }
    }

    fn finish(self, options: &Options, status: Option<ExitStatus>) -> Result<Verdict> {
        let Self { json, transactions, misfits, manager_misfits, faults, causes } = self;
        let others = faults.findings.len() + manager_misfits;
        if let Some(JsonFile { path, transactions, service_manager }) = json {
            let (exit, releases) = (status.and_then(|status| status.code()), options.releases());
            let report =
                TransactionsReport { schema: SCHEMA, exit, releases, transactions, service_manager, faults };
            write_json(path, &report)?;
        }
        print(|out| causes.write(out))?;
        if progress::shows(Verbosity::Normal) {
            print(|out| releases::write(out, &options.releases()))?;
        }
        print(|out| write_verdict(out, transactions, misfits, others, status))?;
        Ok(Verdict::of(misfits + others > 0 || !status.is_some_and(|status| status.success())))
    }
}

impl<'a> JsonFile<'a> {
    fn new(path: &'a Path) -> Result<Self> {
        let spool = || Spool::beside(path).map_err(|cause| user_file::error(path, &cause));
        Ok(Self { path, transactions: spool()?, service_manager: spool()? })
    }

    fn add(&self, list: &Spool, read: &DecodedCall, context: Context) -> Result<()> {
        let added = list.push(&Transaction::new(read, Some(context)));
        added.map(drop).map_err(|cause| user_file::error(self.path, &cause))
    }
}

/// Before Android 11, `listServices` fails at the end of the list.
fn has_gone_wrong(read: &DecodedCall) -> bool {
    let has_failed = read.call.status().is_some() && read.method != Some("listServices");
    has_failed
        || !read.findings.is_empty()
        || read.call.undelivered.is_some()
        || matches!(read.answer(), Some(Answer::Throw(_)))
}

/// Prints in one write, or the command's own output could land in the middle of a line.
fn print_at_once(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut text = AutoStream::new(Vec::new(), AutoStream::choice(&io::stdout()));
    print(|out| {
        write(&mut text)?;
        out.write_all(&text.into_inner()).and_then(|()| out.flush()).inspect_err(|cause| {
            if cause.kind() == io::ErrorKind::BrokenPipe {
                interrupt::note_closed_output();
            }
        })
    })
}
