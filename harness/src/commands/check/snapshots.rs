//! Records one call of each method from the tap, and compares each interface with its snapshot.

use super::{Check, Matrix, Options};
use crate::base::error::{Error, Result};
use crate::base::text::shell_word;
use crate::cases::Generator;
use crate::idl::value::Value;
use crate::judge::snapshots::{Recording, Snapshot, Store};
use crate::judge::{self, CallPath, Subject};
use crate::project::Unit;
use crate::project::config::Config;
use crate::report::Report;

/// `--snapshots`, or else the configuration's folder, which is about the whole project on the default release,
/// and so not about a `PATH` or another `--api`.
pub fn store(options: &Options, config: &Config, units: &[Unit]) -> Result<Option<Store>> {
    let of_project =
        config.snapshots().filter(|_| options.paths.is_empty() && !options.setting.is_of_another_release());
    let Some(folder) = options.snapshots.clone().or(of_project) else {
        let complaint = match options.setting.is_of_another_release() {
            true => "--bless with --api needs --snapshots DIR: each release needs a folder of its own",
            false => "--bless needs --snapshots DIR, or no PATH and `snapshots` in aidl-interop.toml",
        };
        return if options.bless { Err(Error::input(complaint)) } else { Ok(None) };
    };
    let named = options
        .snapshots
        .as_ref()
        .map(|folder| format!(" --snapshots {}", shell_word(&folder.to_string_lossy())));
    let remedy = format!("{}{} --bless", options.rerun(), named.unwrap_or_default());
    Store::new(folder, options.bless, remedy, units).map(Some)
}

pub fn check(check: &Check, matrix: &mut Matrix, subjects: &[&String], report: &mut Report) -> Result<()> {
    let (Some(store), unit) = (&check.snapshots, matrix.unit) else { return Ok(()) };
    for decl in subjects.iter().map(|name| unit.model.decl(name)) {
        let has_fewer_stacks = check.options.setting.stacks.is_some();
        let mut snapshot =
            Snapshot { model: &unit.model, decl, recordings: Default::default(), has_fewer_stacks };
        for (interface, method) in
            decl.methods().iter().filter_map(|method| Some((decl.interface()?, method)))
        {
            let recording = record(matrix, Subject { model: &unit.model, decl, interface, method })?;
            snapshot.recordings.extend(recording.map(|recording| (method.name.as_str(), recording)));
        }
        report.findings.extend(store.compare(unit, &snapshot)?);
    }
    Ok(())
}

/// From the first stack whose call to itself passes. The matrix checks that the others write the same bytes.
fn record(matrix: &mut Matrix, subject: Subject) -> Result<Option<Recording>> {
    let Subject { model, decl, method, .. } = subject;
    let generator = Generator { model, samples: &matrix.samples };
    let Ok(case) = generator.without_unsampled(method, &generator.typical(method)) else { return Ok(None) };
    let mut pairings = matrix.pairings();
    pairings.retain(|pairing| {
        pairing.path == CallPath::Typed
            && pairing.client == pairing.server
            && matrix.obstacle(*pairing, &decl.name, &method.name).is_none()
    });
    let has_samples = model.reached_by_method(method).iter().any(|each| each.opaque().is_some());
    let sampled_on: Vec<_> = pairings.iter().filter(|_| has_samples).map(|pairing| pairing.client).collect();
    for pairing in pairings {
        let runs = [matrix.call(pairing, subject, &case)?];
        let has_failed =
            judge::case(subject, &case, &runs, &mut Default::default()).iter().any(|it| it.fails(false));
        let Some(call) = runs[0].observation.call().filter(|_| !has_failed) else { continue };
        let request = call.request.clone().unwrap_or_default();
        let sent = subject.decode_request(&request, &case.args);
        let reply =
            call.reply_parcel().map(|it| (it.clone(), subject.decode_reply(it, &Value::from(&case.answer))));
        return Ok(Some(Recording { request: (request, sent), reply, sampled_on }));
    }
    Ok(None)
}
