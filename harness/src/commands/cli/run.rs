//! `aidl-interop run`.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use anstream::AutoStream;

use super::{Verdict, destinations, print};
use crate::base::error::Result;
use crate::base::progress::{self, Verbosity};
use crate::commands::check::Setting;
use crate::commands::run::{self, Options};
use crate::commands::serve::Serve;
use crate::report::terminal::transactions::{write_call, write_verdict};
use crate::report::transactions::{Transaction, TransactionsReport};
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
    let (mut transactions, mut count, mut misfits) = (Vec::new(), 0, 0);
    let (mut shown, colours) = (BTreeSet::new(), AutoStream::choice(&io::stdout()));
    let status = run::run(&options, &mut |route, read| {
        count += 1;
        misfits += usize::from(!read.findings.is_empty());
        if !read.findings.is_empty() || progress::shows(Verbosity::Normal) {
            // In one write, or the command's own output could land in the middle of a line.
            let mut text = AutoStream::new(Vec::new(), colours);
            print(|out| {
                write_call(&mut text, &route, read, &mut shown)
                    .and_then(|()| out.write_all(&text.into_inner()))
            })?;
        }
        transactions.extend(json.is_some().then(|| Transaction::new(read, Some(route))));
        Ok(())
    })?;
    if let Some(path) = &json {
        write_json(path, &TransactionsReport { schema: SCHEMA, exit: Some(status.code()), transactions })?;
    }
    print(|out| write_verdict(out, count, misfits, status))?;
    Ok(Verdict::of(misfits > 0 || !status.success()))
}
