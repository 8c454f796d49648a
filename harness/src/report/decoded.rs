//! What `decode` found, as data.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::transactions::{Context, Transaction, is_misfit};
use crate::base::text::counted;
use crate::judge::decoded::DecodedCall;
use crate::parcel::names;

/// The `--json` file of `decode`.
#[derive(Serialize)]
pub struct DecodeReport {
    pub schema: u32,
    pub transactions: Vec<DecodedTransaction>,
    /// How the input was read, and what was assumed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub struct DecodedTransaction {
    #[serde(flatten)]
    transaction: Transaction,
    /// Where no method is known: the values that the request and the reply seem to hold.
    #[serde(skip_serializing_if = "Map::is_empty")]
    guessed: Map<String, Json>,
    /// Where several methods fit: the call as each of them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    candidates: Vec<Transaction>,
}

impl DecodedTransaction {
    pub fn new(read: &DecodedCall, context: Option<Context>, candidates: &[DecodedCall]) -> Self {
        let sides = [("request", &read.request), ("reply", &read.reply)].into_iter();
        let guessed = sides.filter_map(|(title, decoded)| {
            Some((title.to_owned(), decoded.as_ref()?.values.get(names::GUESSED)?.to_untyped_json()))
        });
        let candidates = candidates.iter().map(|candidate| Transaction::new(candidate, None)).collect();
        Self { transaction: Transaction::new(read, context), guessed: guessed.collect(), candidates }
    }
}

/// What became of the calls of a recording.
#[derive(Default)]
pub struct Tally {
    pub calls: usize,
    /// Those that were held to the AIDL.
    pub checked: usize,
    pub misfits: usize,
    /// How many were not checked, or not to their end, for each reason.
    omitted: BTreeMap<String, usize>,
}

impl Tally {
    pub fn add(&mut self, read: &DecodedCall, context: Option<&Context>, is_rpc: bool) {
        self.calls += 1;
        self.checked += usize::from(read.subject.is_some() || !read.findings.is_empty());
        self.misfits += usize::from(is_misfit(read, context));
        let is_unmeasured =
            [&read.request, &read.reply].into_iter().flatten().any(|it| it.unmeasured.is_some());
        let reason = match (&read.interface, read.method) {
            _ if is_rpc => "not checked, because RPC Binder has another layout".to_owned(),
            _ if !read.findings.is_empty() => return,
            (Some(name), None) => format!("not checked, because no AIDL declares {name:?}"),
            (None, None) => "not checked, because nothing names the interface".to_owned(),
            _ if is_unmeasured => "checked only up to a hand-written parcelable".to_owned(),
            _ => return,
        };
        *self.omitted.entry(reason).or_default() += 1;
    }

    pub fn omissions(&self) -> impl Iterator<Item = String> {
        self.omitted.iter().map(|(reason, count)| format!("{} {reason}", counted(*count, "transaction")))
    }
}
