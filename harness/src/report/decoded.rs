//! What `decode` found, as data.

use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::transactions::{Context, Transaction};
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
