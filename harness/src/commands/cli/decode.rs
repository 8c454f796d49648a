//! `decode`.

use std::cell::OnceCell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Verdict, destinations, print_beside};
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::base::source::Diagnostic;
use crate::commands::decode::cases::{RecordedCases, is_earlier_output};
use crate::commands::decode::interfaces::Interfaces;
use crate::commands::decode::paste::{Paste, Reading};
use crate::commands::decode::readers::Readers;
use crate::commands::decode::recording::Recording;
use crate::parcel::pasted::{self, Pasted};
use crate::parcel::wire::Wire;
use crate::platform::release::Release;
use crate::report::decoded::{DecodeReport, DecodedTransaction, Tally};
use crate::report::terminal::decoded::{write_decoded, write_recorded, write_tally};
use crate::report::terminal::transactions::Causes;
use crate::report::{SCHEMA, files, write_json};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("input").required(true).multiple(true))]
pub struct Args {
    /// An .aidl file, a folder of them, or an Android.bp [default: the project in this folder, if there is one]
    path: Option<PathBuf>,
    /// A folder to find imports in
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// The interface, by its simple or qualified name [default: the one that the request's token names]
    #[arg(long, value_name = "NAME")]
    interface: Option<String>,
    /// The transaction code, as transact takes it: the first method's is 1 [default: try each method]
    #[arg(long, value_name = "N", value_parser = number)]
    code: Option<u32>,
    /// The API level of the device, from 28 to 36, for its wire format and its own interfaces [default: 34]
    #[arg(long, value_name = "N", value_parser = Release::parse)]
    api: Option<&'static Release>,
    /// The request: hex, an array, or a dump as a tool printed it; - reads standard input
    #[arg(long, value_name = "TEXT", group = "input", allow_hyphen_values = true)]
    request: Option<String>,
    /// The reply, in the same forms or as `service call` printed it; - reads standard input
    #[arg(long, value_name = "TEXT", group = "input", allow_hyphen_values = true)]
    reply: Option<String>,
    /// The flags that were passed to transact, to be checked too: 1 is FLAG_ONEWAY
    #[arg(long, value_name = "N", value_parser = number)]
    flags: Option<u32>,
    /// Judge every call in a file that `record_binder` or `run --json` saved
    #[arg(long, value_name = "FILE", group = "input", conflicts_with_all = ["request", "reply", "code", "flags"])]
    recording: Option<PathBuf>,
    /// Write the recorded calls to this file, as cases for `check --cases`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["request", "reply"])]
    cases: Option<PathBuf>,
    /// Write the result as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

fn number(text: &str) -> Result<u32, &'static str> {
    let parsed =
        text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16));
    parsed.map_err(|_| "write a 32-bit number, such as 3 or 0x10")
}

pub fn run(args: Args) -> Result<Verdict> {
    let new_cases = args.cases.clone().filter(|file| args.cases == args.json || !is_earlier_output(file));
    destinations::verify(&[("json", &args.json), ("cases", &new_cases)], args.recording.as_deref())?;
    match &args.recording {
        Some(file) => recording(&args, file),
        None => paste(&args),
    }
}

fn paste(args: &Args) -> Result<Verdict> {
    if args.request.as_deref() == Some("-") && args.reply.as_deref() == Some("-") {
        return Err(Error::input("only one of --request and --reply can come from standard input"));
    }
    let request = args.request.as_deref().map(|text| parcel("--request", text)).transpose()?;
    let reply = args.reply.as_deref().map(|text| parcel("--reply", text)).transpose()?;
    let mut paste = Paste::new(request, reply, args.code, args.flags);
    let release = args.api.unwrap_or(Release::DEFAULT);
    paste.call.set_wire(Wire::of(release.api));
    let wanted = args.interface.clone().or(paste.descriptor());
    let mut interfaces = match &args.path {
        Some(path) => Interfaces::at(path, &args.include)?,
        None if wanted.is_some() => Interfaces::here(&args.include),
        // Nothing connects the bytes with the project in this folder.
        None => Interfaces::default(),
    };
    paste.notes.extend(match &args.interface {
        Some(name) => interfaces.add_from_framework(release, [name.as_str()])?,
        None => interfaces.try_framework(release, wanted.as_deref()),
    });
    let target = args.interface.as_deref().map(|name| interfaces.named(name)).transpose()?;
    paste.label(&interfaces, target, Readers::new(&interfaces, args.api, &OnceCell::new()))?;
    paste.judge(&interfaces, target, |Reading { read, candidates, notes }| {
        print_beside([&args.json], |out| write_decoded(out, &read, &candidates, &notes))?;
        if let Some(path) = &args.json {
            let transactions = vec![DecodedTransaction::new(&read, None, &candidates)];
            write_json(path, &DecodeReport { schema: SCHEMA, transactions, notes })?;
        }
        let lacked = read
            .interface
            .as_deref()
            .filter(|name| read.method.is_none() && interfaces.exactly(name).is_none());
        match lacked.zip(args.path.as_ref()) {
            Some((name, path)) if read.findings.is_empty() => Err(Error::input(format!(
                "nothing was checked: {} has no interface {name:?}",
                path.display()
            ))),
            _ => Ok(Verdict::of(!read.findings.is_empty())),
        }
    })
}

fn parcel(option: &str, given: &str) -> Result<Pasted> {
    let mut piped = Vec::new();
    if given == "-" {
        let read = io::stdin().take(pasted::MAX_TEXT as u64 + 1).read_to_end(&mut piped);
        read.map_err(|cause| Error::input(format!("cannot read {option} from standard input: {cause}")))?;
    }
    let parsed = if given == "-" { pasted::parse_bytes(&piped) } else { pasted::parse(given) };
    parsed.map_err(|why| {
        let help = match Path::new(given).is_file() {
            true => format!("to read that file, write {option} - < {given}"),
            false => {
                "give two hex digits for each byte, an array, or one whole dump as a tool printed it".into()
            }
        };
        Diagnostic::new(format!("{option} is not a parcel: {why}")).help(help).into()
    })
}

fn recording(args: &Args, file: &Path) -> Result<Verdict> {
    let Recording { mut calls, api, damage } = Recording::read(file)?;
    let world = Release::ALL.iter().find(|release| Some(release.api) == api);
    let release = args.api.or(world).unwrap_or(Release::DEFAULT);
    let wire = if Some(release.api) == api { release.wire() } else { Wire::of(release.api) };
    calls.iter_mut().for_each(|entry| entry.call.set_wire(wire));
    let mut interfaces = match &args.path {
        Some(path) => Interfaces::at(path, &args.include)?,
        None => Interfaces::here(&args.include),
    };
    let mut notes =
        interfaces.try_framework(release, calls.iter().filter_map(|entry| entry.interface.as_deref()));
    let toolchain = OnceCell::new();
    let mut readers = Readers::new(&interfaces, Some(release), &toolchain);
    if interfaces.models().iter().any(|model| model.decls.values().any(|decl| decl.is_hand_written())) {
        calls.iter_mut().try_for_each(|entry| entry.label(&interfaces, &mut readers))?;
    }
    notes.extend(readers.notes);
    notes.iter().for_each(|note| progress::notice(note));
    let only = args.interface.as_deref().map(|name| interfaces.named(name)).transpose()?;
    let (mut tally, mut cases, mut transactions) = (Tally::default(), RecordedCases::default(), Vec::new());
    let mut shown = Causes::default();
    let outputs = [&args.json, &args.cases];
    for (entry, number) in calls.iter().zip(1..) {
        let read = entry.judge(&interfaces);
        if only.is_some_and(|(_, decl)| read.interface.as_ref() != Some(&decl.name)) {
            continue;
        }
        let context = entry.context(&read);
        tally.add(&read, context.as_ref(), entry.is_rpc);
        print_beside(outputs, |out| write_recorded(out, number, context.as_ref(), &read, &mut shown))?;
        if args.cases.is_some() {
            cases.add(number, &read, &interfaces);
        }
        transactions.extend(args.json.is_some().then(|| DecodedTransaction::new(&read, context, &[])));
    }
    print_beside(outputs, |out| shown.write(out))?;
    print_beside(outputs, |out| write_tally(out, &tally, damage.is_some()))?;
    if let Some(path) = &args.json {
        notes.extend(tally.omissions().chain(damage.clone()));
        write_json(path, &DecodeReport { schema: SCHEMA, transactions, notes })?;
    }
    if let Some(path) = &args.cases {
        files::write(path, |out| writeln!(out, "{:#}", serde_json::Value::from(cases.entries.as_slice())))?;
        progress::notice(&cases.summary(path));
    }
    if let Some(damage) = damage {
        return Err(Error::input(format!("{} was not read to its end: {damage}", file.display())));
    }
    let to = only.map(|(_, decl)| format!(" to {}", decl.name)).unwrap_or_default();
    match tally {
        Tally { calls: 0, .. } => {
            Err(Error::input(format!("nothing was checked: {} has no calls{to}", file.display())))
        }
        Tally { checked: 0, .. } => {
            Err(Error::input("nothing was checked: none of the recorded calls is to a method of the AIDL"))
        }
        _ => Ok(Verdict::of(tally.misfits > 0)),
    }
}
