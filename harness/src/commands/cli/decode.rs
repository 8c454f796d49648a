//! `decode`.

use std::io::{self, Read};
use std::path::PathBuf;

use super::{Verdict, destinations, print_beside};
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::base::source::{Diagnostic, did_you_mean};
use crate::base::text::some_of;
use crate::idl::model::{Decl, Model};
use crate::judge::decoded::DecodedCall;
use crate::parcel::Parcel;
use crate::parcel::flags::STATUS_CODE;
use crate::parcel::pasted::{self, Pasted};
use crate::project::{self, Unit};
use crate::report::terminal::transactions::write_decoded;
use crate::report::transactions::{Transaction, TransactionsReport};
use crate::report::{SCHEMA, write_json};
use crate::rules::Party;
use crate::runtime::recorder::{RecordedCall, Reply};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("parcel").required(true).multiple(true))]
pub struct Args {
    /// An .aidl file, a folder of them, or an Android.bp
    path: PathBuf,
    /// A folder to find imports in
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// The interface, by its simple or qualified name
    #[arg(long, value_name = "NAME")]
    interface: String,
    /// The transaction code, as transact takes it: the first method's is 1
    #[arg(long, value_name = "N", value_parser = number)]
    code: u32,
    /// The request: hex, with or without spaces; - reads standard input
    #[arg(long, value_name = "HEX", group = "parcel")]
    request: Option<String>,
    /// The reply: hex, or what `service call` printed; - reads standard input
    #[arg(long, value_name = "HEX", group = "parcel")]
    reply: Option<String>,
    /// The flags that were passed to transact, to be checked too: 1 is FLAG_ONEWAY
    #[arg(long, value_name = "N", value_parser = number)]
    flags: Option<u32>,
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
    destinations::verify(&[("json", &args.json)], None)?;
    if args.request.as_deref() == Some("-") && args.reply.as_deref() == Some("-") {
        return Err(Error::input("only one of --request and --reply can come from standard input"));
    }
    let request = args.request.as_deref().map(|text| parcel("--request", text)).transpose()?;
    let reply = args.reply.as_deref().map(|text| parcel("--reply", text)).transpose()?;
    let units = project::load(std::slice::from_ref(&args.path), &args.include)?.noted();
    let (model, interface) = find_interface(&units, &args.interface)?;
    for (title, pasted) in [("request", &request), ("reply", &reply)] {
        let Some(pasted) = pasted else { continue };
        pasted.notes.iter().for_each(|note| progress::notice(&format!("the {title} {note}")));
        if pasted.is_cut {
            progress::notice(&format!("the paste of the {title} is cut short"));
        }
    }
    let bytes = |pasted: Pasted| Parcel { data: pasted.data, objects: Vec::new() };
    let reply =
        reply.map(|it| Reply { flags: if it.is_status { STATUS_CODE } else { 0 }, parcel: bytes(it) });
    let request = request.map(bytes);
    let call = RecordedCall { code: args.code, flags: args.flags, request, reply, ..RecordedCall::default() };
    let read = DecodedCall::new(model, &call, &Party::Program("the client".into()), Some(&interface.name));
    print_beside([&args.json], |out| write_decoded(out, &read))?;
    if let Some(path) = &args.json {
        let transactions = vec![Transaction::new(&read, None)];
        write_json(
            path,
            &TransactionsReport { schema: SCHEMA, exit: None, faults: Default::default(), transactions },
        )?;
    }
    Ok(Verdict::of(!read.findings.is_empty()))
}

fn parcel(option: &str, given: &str) -> Result<Pasted> {
    let mut piped = Vec::new();
    if given == "-" {
        let read = io::stdin().take(pasted::MAX_TEXT as u64 + 1).read_to_end(&mut piped);
        read.map_err(|cause| Error::input(format!("cannot read {option} from standard input: {cause}")))?;
    }
    let parsed = if given == "-" { pasted::parse_bytes(&piped) } else { pasted::parse(given) };
    parsed.map_err(|why| {
        let help = "give two hex digits for each byte, an array, or one whole dump as a tool printed it";
        Diagnostic::new(format!("{option} is not a parcel: {why}")).help(help).into()
    })
}

/// By qualified name or descriptor, or else by the end of its name.
fn find_interface<'a>(units: &'a [Unit], name: &str) -> Result<(&'a Model, &'a Decl)> {
    let mut all: Vec<_> =
        units.iter().flat_map(|unit| unit.model.interfaces().map(move |(decl, _)| (unit, decl))).collect();
    // A unit's own version of an interface goes before one that another unit imports.
    all.sort_by_key(|(unit, decl)| (&decl.name, !unit.interfaces.contains(&decl.name)));
    all.dedup_by_key(|(_, decl)| &decl.name);
    let exact = all
        .iter()
        .find(|(_, decl)| decl.name == name || decl.interface().is_some_and(|each| each.descriptor == name));
    let ending: Vec<_> = all.iter().filter(|(_, decl)| decl.name.ends_with(&format!(".{name}"))).collect();
    let mistake = match (exact, &ending[..]) {
        (Some((unit, decl)), _) | (None, &[(unit, decl)]) => return Ok((&unit.model, decl)),
        (None, []) => {
            let names = all.iter().flat_map(|(_, decl)| [decl.name.as_str(), decl.simple_name()]);
            let listed = match some_of(all.iter().map(|(_, decl)| &decl.name), 8) {
                none if none.is_empty() => "this AIDL declares no interface".to_owned(),
                listed => format!("this AIDL has {listed}"),
            };
            Diagnostic::new(format!("there is no interface named {name:?}"))
                .help(did_you_mean(name, names).unwrap_or(listed))
        }
        (None, several) => Diagnostic::new(format!("several interfaces are named {name:?}"))
            .help(format!("use one of {}", some_of(several.iter().map(|(_, decl)| &decl.name), 8))),
    };
    Err(mistake.into())
}
