//! `aidl-interop run`.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;

use anstream::AutoStream;
use serde_json::json;

use super::{Verdict, destinations, print};
use crate::base::error::Result;
use crate::base::progress::{self, Verbosity};
use crate::base::text::{counted, inert};
use crate::commands::check::Setting;
use crate::commands::run::{self, Options, Overheard};
use crate::commands::serve::Serve;
use crate::parcel::{self, dump};
use crate::report::terminal::{BAD, CAUTION, FAINT, GOOD};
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
    let (mut entries, mut count, mut misfits) = (Vec::new(), 0, 0);
    let (mut told, colours) = (BTreeSet::new(), AutoStream::choice(&io::stdout()));
    let status = run::run(&options, &mut |overheard| {
        count += 1;
        misfits += usize::from(!overheard.transaction.findings.is_empty());
        if json.is_some() {
            let mut entry = overheard.transaction.to_json();
            (entry["from"], entry["to"]) = (json!(overheard.from), json!(overheard.to));
            entries.push(entry);
        }
        if overheard.transaction.findings.is_empty() && !progress::shows(Verbosity::Normal) {
            return Ok(());
        }
        // In one write, or the command's own output could land in the middle of a line.
        let mut text = AutoStream::new(Vec::new(), colours);
        print(|out| {
            write_transaction(&mut text, &overheard, &mut told)?;
            out.write_all(&text.into_inner())
        })
    })?;
    if let Some(path) = &json {
        write_json(path, &json!({"schema": SCHEMA, "exit": status.code(), "transactions": entries}))?;
    }
    print(|out| write_verdict(out, count, misfits, status))?;
    Ok(Verdict::of(misfits > 0 || !status.success()))
}

/// `told` has the known differences that have been shown, since once is enough for each.
fn write_transaction(
    out: &mut dyn Write,
    Overheard { from, to, transaction }: &Overheard,
    told: &mut BTreeSet<String>,
) -> io::Result<()> {
    let route = inert(&format!("[{from} → {}]", to.as_deref().unwrap_or("nobody")));
    writeln!(out, "{FAINT}{route}{FAINT:#} {}", inert(&transaction.summary()))?;
    for finding in &transaction.findings {
        let place = finding.offset.map(|offset| format!(" (offset {offset})")).unwrap_or_default();
        writeln!(out, "  {BAD}✗ {}{BAD:#}: {}{place}", finding.rule, inert(&finding.message))?;
    }
    let is_verbose = progress::shows(Verbosity::Verbose);
    for known in transaction.known.iter().filter(|each| is_verbose || !parcel::is_about_flags(each)) {
        if told.insert(known.rule.clone()) {
            writeln!(out, "  {CAUTION}known: {}{CAUTION:#}: {}", known.rule, inert(&known.message))?;
        }
    }
    for (title, side) in [("request", &transaction.request), ("reply", &transaction.reply)] {
        let is_shown = |(_, decoded): &&(_, parcel::Decoded)| !decoded.findings.is_empty() || is_verbose;
        if let Some((parcel, decoded)) = side.as_ref().filter(is_shown) {
            writeln!(out, "    {title}")?;
            dump::listing(parcel, decoded)
                .iter()
                .try_for_each(|line| writeln!(out, "    {}", inert(line)))?;
        }
    }
    Ok(())
}

fn write_verdict(out: &mut dyn Write, count: usize, misfits: usize, status: ExitStatus) -> io::Result<()> {
    let mut parts = vec![counted(count, "transaction")];
    parts.extend((misfits > 0).then(|| format!("{misfits} not as the AIDL says")));
    parts.extend(
        status.code().filter(|code| *code != 0).map(|code| format!("the command exited with status {code}")),
    );
    parts.extend(status.signal().map(|signal| format!("the command was killed by signal {signal}")));
    let (style, mark) = if parts.len() == 1 { (GOOD, '✓') } else { (BAD, '✗') };
    writeln!(out, "{style}{mark} {}{style:#}", parts.join("; "))
}
