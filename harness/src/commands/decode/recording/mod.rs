//! Files of recorded calls, and the judging of each call against today's AIDL.

mod libbinder;
mod run_report;

use std::path::Path;

use super::interfaces::Interfaces;
use super::readers::{Readers, unmeasured};
use super::unnamed_client;
use crate::base::error::Result;
use crate::base::source::{self, Diagnostic};
use crate::judge::decoded::{self, DecodedCall};
use crate::report::transactions::Context;
use crate::rules::Party;
use crate::runtime::recorder::RecordedCall;

const MAX_MIB: usize = 1024;

#[derive(Default)]
pub struct Recording {
    pub calls: Vec<Entry>,
    /// The `--api` of the run that it is from.
    pub api: Option<u32>,
    /// What is wrong with the file after those calls.
    pub damage: Option<String>,
}

#[derive(Clone, Default)]
pub struct Entry {
    pub call: RecordedCall,
    /// The name or the descriptor of the interface that was called.
    pub interface: Option<String>,
    /// The method that the code meant when the call was recorded.
    method: Option<String>,
    /// Whether it went over RPC Binder, whose tokens and objects have another layout.
    pub is_rpc: bool,
    /// The programs at its ends.
    route: Option<(String, Option<String>)>,
    /// The user's reason for accepting its findings then, and their rules.
    accepted: Option<(String, Vec<String>)>,
}

impl Recording {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes =
            source::read_up_to(if path == Path::new("-") { Path::new("/dev/stdin") } else { path }, MAX_MIB)?;
        Self::parse(&bytes).map_err(|why| {
            let help =
                "give a file that `record_binder` saved on a device, or that `aidl-interop run --json` wrote";
            Diagnostic::new(format!("{} is not a recording: {why}", path.display())).help(help).into()
        })
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let start = source::unmarked_encoding(bytes).decode(&bytes[..bytes.len().min(256)]).0;
        let recording = match start.trim_start().starts_with(['{', '[']) {
            true => run_report::parse(&source::unmarked_encoding(bytes).decode(bytes).0)?,
            false => libbinder::parse(bytes),
        };
        match recording.damage {
            Some(damage) if recording.calls.is_empty() => Err(damage),
            _ => Ok(recording),
        }
    }
}

impl Entry {
    /// Has the readers of its hand-written values lay them out.
    pub fn label(&mut self, interfaces: &Interfaces, readers: &mut Readers) -> Result<()> {
        let entry = self.clone();
        let decode =
            |call: &RecordedCall| unmeasured(&Self { call: call.clone(), ..entry.clone() }.judge(interfaces));
        readers.label(&mut self.call, decode)
    }

    pub fn judge<'a>(&'a self, interfaces: &'a Interfaces) -> DecodedCall<'a> {
        let client =
            self.route.as_ref().map_or_else(unnamed_client, |(from, _)| Party::Program(from.as_str().into()));
        let served = self.interface.as_deref().and_then(|name| interfaces.exactly(name));
        let served = served.map(|(_, decl)| decl.name.as_str());
        let mut read = decoded::by_token(&interfaces.models(), &self.call, &client, served);
        let is_declared = read.interface.as_deref().is_some_and(|name| interfaces.exactly(name).is_some());
        if self.is_rpc || (!is_declared && read.method.is_none()) {
            let mut inferred = DecodedCall::inferred(&self.call, read.code, None);
            inferred.interface = inferred.interface.or(self.interface.clone());
            // A recording has whole parcels, so a guess that does not work out is no finding.
            inferred.findings = if self.is_rpc { Vec::new() } else { read.findings };
            return inferred;
        }
        if let Some(method) = &self.method {
            read.hold_to_method(method, &client);
        }
        read
    }

    /// Only the file of `run` has one. The user's acceptance holds as long as the call has no other findings.
    pub fn context(&self, read: &DecodedCall) -> Option<Context> {
        let (from, to) = self.route.clone()?;
        let covers =
            |rules: &[String]| read.findings.iter().all(|it| rules.iter().any(|rule| rule == it.rule.name()));
        let accepted = self.accepted.as_ref().filter(|(_, rules)| !read.findings.is_empty() && covers(rules));
        Some(Context { from, to, accepted: accepted.map(|(reason, _)| reason.clone()) })
    }
}
