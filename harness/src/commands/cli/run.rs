//! `aidl-interop run`.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use anstream::AutoStream;

use super::{Verdict, destinations, print};
use crate::base::error::Result;
use crate::base::progress::{self, Verbosity};
use crate::base::{interrupt, user_file};
use crate::commands::check::Setting;
use crate::commands::run::{self, Options};
use crate::commands::serve::Serve;
use crate::judge::decoded::DecodedCall;
use crate::report::spool::Spool;
use crate::report::terminal::transactions::{write_call, write_verdict};
use crate::report::transactions::{Context, Transaction, TransactionsReport};
use crate::report::{SCHEMA, write_json};
use crate::runtime::world::Driver;

#[derive(clap::Args)]
pub struct Args {
    /// AIDL to decode by and to serve: an .aidl file, a folder, or an Android.bp [default: the project in this folder]
    #[arg(long, value_name = "PATH")]
    aidl: Vec<PathBuf>,
    /// Also look for imports and modules in this folder, at any depth
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// First start a generated server, as in hello=IHelloService@rust
    #[arg(long, value_name = "SERVICE=INTERFACE@STACK")]
    serve: Vec<Serve>,
    /// The Binder driver
    #[arg(long, value_enum, default_value_t)]
    driver: Driver,
    /// Write the transactions to this file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// It finds the modules of Android.bp, app_process and service on its PATH
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

pub fn run(Args { aidl, include, serve, driver, json, command }: Args) -> Result<Verdict> {
    destinations::verify(&[("json", &json)], None)?;
    let options =
        Options { aidl, serve, setting: Setting { include, driver, ..Setting::default() }, command };
    let spool = json
        .as_ref()
        .map(|path| Spool::beside(path).map_err(|cause| user_file::error(path, &cause)))
        .transpose()?;
    let (count, misfits) = (Cell::new(0), Cell::new(0));
    let (mut shown, colours) = (BTreeSet::new(), AutoStream::choice(&io::stdout()));
    let mut show = |context: Context, read: &DecodedCall| {
        let is_misfit = !read.findings.is_empty() && context.accepted.is_none();
        count.set(count.get() + 1);
        misfits.set(misfits.get() + usize::from(is_misfit));
        if is_misfit || progress::shows(Verbosity::Normal) {
            // In one write, or the command's own output could land in the middle of a line.
            let mut text = AutoStream::new(Vec::new(), colours);
            print(|out| {
                write_call(&mut text, &context, read, &mut shown)?;
                out.write_all(&text.into_inner()).and_then(|()| out.flush()).inspect_err(|cause| {
                    if cause.kind() == io::ErrorKind::BrokenPipe {
                        interrupt::note_closed_output();
                    }
                })
            })?;
        }
        let Some((path, spool)) = json.as_ref().zip(spool.as_ref()) else { return Ok(()) };
        spool.push(&Transaction::new(read, Some(context))).map_err(|cause| user_file::error(path, &cause))
    };
    run::run(&options, &mut show, |status| {
        if let Some((path, transactions)) = json.as_ref().zip(spool.as_ref()) {
            write_json(
                path,
                &TransactionsReport { schema: SCHEMA, exit: Some(status.code()), transactions },
            )?;
        }
        print(|out| write_verdict(out, count.get(), misfits.get(), status))?;
        Ok(Verdict::of(misfits.get() > 0 || !status.success()))
    })
}
