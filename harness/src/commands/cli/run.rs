//! `aidl-interop run`.

use std::cell::{Cell, RefCell};
use std::io::{self, Write};
use std::path::PathBuf;

use anstream::AutoStream;

use super::{Verdict, destinations, print};
use crate::base::error::{Error, Result};
use crate::base::progress::{self, Verbosity};
use crate::base::{interrupt, user_file};
use crate::commands::run::{self, Options};
use crate::commands::traffic::Judged;
use crate::idl::answer::Answer;
use crate::judge::decoded::DecodedCall;
use crate::report::spool::Spool;
use crate::report::terminal::transactions::{Causes, write_call, write_fault, write_verdict};
use crate::report::transactions::{Faults, Transaction, TransactionsReport};
use crate::report::{SCHEMA, releases, write_json};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    /// Write the transactions to this file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub fn run(Args { mut options, json }: Args) -> Result<Verdict> {
    options.world.follow_tree()?;
    destinations::verify(&[("json", &json)], None)?;
    let spool = |path: &PathBuf| Spool::beside(path).map_err(|cause| user_file::error(path, &cause));
    let spools = json.as_ref().map(|path| Ok::<_, Error>([spool(path)?, spool(path)?])).transpose()?;
    let keep = |list: usize, read: &DecodedCall, context| {
        let Some((path, spools)) = json.as_ref().zip(spools.as_ref()) else { return Ok(()) };
        spools[list]
            .push(&Transaction::new(read, Some(context)))
            .map(drop)
            .map_err(|cause| user_file::error(path, &cause))
    };
    let manager_misfits = Cell::new(0);
    let (count, misfits, faults) = (Cell::new(0), Cell::new(0), RefCell::new(Faults::default()));
    let (causes, is_quiet) = (RefCell::new(Causes::default()), !progress::shows(Verbosity::Normal));
    let mut show = |judged: Judged| match judged {
        Judged::Call(context, read) => {
            let is_misfit = !read.findings.is_empty() && context.accepted.is_none();
            count.set(count.get() + 1);
            misfits.set(misfits.get() + usize::from(is_misfit));
            if is_misfit || read.call.undelivered.is_some() || !is_quiet {
                print_at_once(|out| write_call(out, &context, read, &mut causes.borrow_mut()))?;
            }
            keep(0, read, context)
        }
        Judged::ManagerCall(context, read) => {
            let is_misfit = !read.findings.is_empty() && context.accepted.is_none();
            manager_misfits.set(manager_misfits.get() + usize::from(is_misfit));
            if is_misfit || (has_gone_wrong(read) && !is_quiet) || progress::shows(Verbosity::Verbose) {
                print_at_once(|out| write_call(out, &context, read, &mut causes.borrow_mut()))?;
            }
            keep(1, read, context)
        }
        Judged::Fault { finding, is_known } => {
            if !is_known || !is_quiet {
                print_at_once(|out| write_fault(out, &finding, is_known))?;
            }
            let Faults { findings, known } = &mut *faults.borrow_mut();
            if is_known { known } else { findings }.push(finding);
            Ok(())
        }
        Judged::Output(bytes) => {
            // The services must not be held up by a standard error that is closed.
            let _ = io::stderr().write_all(bytes);
            Ok(())
        }
    };
    run::run(&options, &mut show, |status| {
        let faults = faults.take();
        let fault_count = faults.findings.len() + manager_misfits.get();
        if let Some((path, [transactions, service_manager])) = json.as_ref().zip(spools.as_ref()) {
            let exit = status.and_then(|status| status.code());
            write_json(
                path,
                &TransactionsReport {
                    schema: SCHEMA,
                    exit,
                    releases: options.releases(),
                    transactions,
                    service_manager,
                    faults,
                },
            )?;
        }
        print(|out| causes.borrow().write(out))?;
        print(|out| if is_quiet { Ok(()) } else { releases::write(out, &options.releases()) })?;
        print(|out| write_verdict(out, count.get(), misfits.get(), fault_count, status))?;
        Ok(Verdict::of(misfits.get() + fault_count > 0 || !status.is_some_and(|status| status.success())))
    })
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
