//! The calls that a hand-written C++ type makes on its parcel, with their lines. They are asked for after a mismatch.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::trace::{items, number, text};
use super::{Clients, Disagreement};
use crate::base::error::Result;
use crate::base::files::{real, shown};
use crate::base::tool;
use crate::idl::value::Value;
use crate::rules::{Location, Note, ParcelCall};
use crate::stacks::{Handwritten, Stack};

/// Calls shown on each side of the one at fault.
const CONTEXT: usize = 6;

/// One run of a type's reader or writer.
pub struct Run {
    stack: Stack,
    verb: &'static str,
    /// Each call with the offset at which it began.
    calls: Vec<(usize, ParcelCall)>,
    end: usize,
}

/// The function, file and line of each return address.
type Places = BTreeMap<i64, (String, PathBuf, usize)>;

/// How `stack` reads `bytes`, and how it then writes them back. A stack without such traces gives neither.
pub fn runs(clients: &mut Clients, stack: Stack, bytes: &[u8]) -> Result<[Option<Run>; 2]> {
    let code = clients.decl.opaque().and_then(|opaque| opaque.code.get(stack.name()));
    let files: Vec<_> = code.iter().flat_map(|code| code.files()).map(|file| real(file)).collect();
    if files.is_empty()
        || !matches!(stack.facts().handwritten, Handwritten::CppHeader | Handwritten::NdkHeader)
    {
        return Ok([None, None]);
    }
    let fields = [("value", Value::Parcelled(bytes.to_vec())), ("trace", Value::Bool(true))];
    let report = clients.ask_with(stack, "reparcel", fields)?.unwrap_or_default();
    let places = places(&report);
    Ok([("reader", "reads"), ("writer", "writes")].map(|(key, verb)| {
        let run = report.get(key)?;
        let calls = items(run, "steps").iter().filter_map(|step| call(step, &places, &files));
        let mut calls: Vec<_> = calls.collect();
        // A call of an inline function of AOSP's may make several calls into the library.
        calls.dedup_by(|(_, next), (_, call)| next == call);
        Some(Run { stack, verb, calls, end: number(run, "end") })
    }))
}

fn callers(step: &Value) -> impl Iterator<Item = i64> {
    items(step, "callers").iter().filter_map(Value::as_int)
}

/// addr2line comes with the linker. Without it, the finding only lacks these lines.
fn places(report: &Value) -> Places {
    let runs = ["reader", "writer"].into_iter().filter_map(|key| report.get(key));
    let addresses: BTreeSet<_> = runs.flat_map(|run| items(run, "steps")).flat_map(callers).collect();
    if addresses.is_empty() {
        return Places::new();
    }
    let mut lookup = Command::new("addr2line");
    lookup.args(["--functions", "--demangle", "--exe"]).arg(text(report, "program"));
    // A return address may belong to the line after the call.
    lookup.args(addresses.iter().map(|address| format!("{:x}", address.wrapping_sub(1))));
    let printed = tool::run(&mut lookup).unwrap_or_default();
    let lines: Vec<_> = printed.lines().collect();
    let place = |[function, place]: &[&str; 2]| {
        let (file, line) = place.split(" (discriminator").next()?.rsplit_once(':')?;
        Some(((*function).to_owned(), real(Path::new(file)), line.parse().ok()?))
    };
    addresses
        .into_iter()
        .zip(lines.as_chunks().0)
        .filter_map(|(at, lines)| Some((at, place(lines)?)))
        .collect()
}

/// The call that the innermost frame in one of `files` made.
fn call(step: &Value, places: &Places, files: &[PathBuf]) -> Option<(usize, ParcelCall)> {
    let mut method = name_in_symbol(&text(step, "symbol"));
    for (function, file, line) in callers(step).filter_map(|address| places.get(&address)) {
        if files.contains(file) {
            let location = Some(Location { file: shown(file), line: *line });
            return Some((
                number(step, "offset"),
                ParcelCall { method, field: None, class: String::new(), location },
            ));
        }
        let head = function.split(['(', '<']).next().unwrap_or_default();
        method = head.rsplit([':', ' ']).next().unwrap_or_default().to_owned();
    }
    None
}

/// `readInt64` of `_ZNK7android6Parcel9readInt64EPl`. A C function's symbol is its name.
fn name_in_symbol(symbol: &str) -> String {
    let member = symbol.split_once("6Parcel").and_then(|(_, rest)| {
        let name = rest.trim_start_matches(char::is_numeric);
        name.get(..rest[..rest.len() - name.len()].parse().ok()?)
    });
    member.unwrap_or(symbol).to_owned()
}

impl Run {
    /// Adds the call at the mismatch to its finding, and the calls around that to its listing.
    pub fn annotate(&self, mismatch: &mut Disagreement, name: &str, is_reader: bool) {
        let offset = mismatch.finding.offset.unwrap_or(0);
        let start = self.calls.iter().map(|(at, _)| *at).filter(|at| *at <= offset).max();
        let Some(index) = self.calls.iter().position(|(at, _)| Some(*at) == start) else { return };
        let (at, call) = &self.calls[index];
        if is_reader || mismatch.finding.location.is_none() {
            mismatch.finding.location = call.location.clone().map(Box::new);
        }
        let is_last = *at < offset && self.end <= offset && index + 1 == self.calls.len();
        mismatch.finding.notes.push(Note::NativeCall {
            stack: self.stack,
            call: call.clone().into(),
            is_last,
        });

        mismatch
            .listing
            .extend([String::new(), format!("The calls with which {} {} {name}", self.stack, self.verb)]);
        let around = self.calls.iter().enumerate().skip(index.saturating_sub(CONTEXT)).take(2 * CONTEXT + 1);
        mismatch.listing.extend(around.map(|(each, (at, call))| {
            let line = call.location.as_ref().map_or(0, |location| location.line);
            format!("{} {at:4}  {}:{line}", if each == index { '>' } else { ' ' }, call.method)
        }));
    }
}
