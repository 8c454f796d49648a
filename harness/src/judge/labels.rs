//! What each byte of a parcel means, kept once for all the results that share it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use sha2::{Digest, Sha256};

use crate::parcel::{Decoded, Parcel};

const KEY_BYTES: usize = 6;

/// Each entry covers a parcel in order: `[[length, field, part, meaning, mask], …]`.
pub type LabelTable = BTreeMap<Arc<str>, Arc<RawValue>>;

/// A key of the report's [`LabelTable`]. It follows from the labels alone, so shards agree on it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Labels {
    pub key: Arc<str>,
    /// On its way to the table. Text takes far less memory than the labels themselves.
    #[serde(skip)]
    pub(super) entry: Option<Arc<RawValue>>,
}

/// The parcel that a faulty one was held to.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Expected {
    pub writer: String,
    /// Lower-case hex, unmasked.
    pub bytes: String,
    pub labels: Labels,
}

impl Labels {
    pub fn of(decoded: &Decoded) -> Self {
        let rows = decoded.labels.iter();
        let rows = rows.map(|it| (it.range.len(), &it.field, it.part, &it.shown, it.mask.unwrap_or("")));
        let entry = to_raw_value(&Vec::from_iter(rows)).expect("numbers and strings are JSON");
        Self { key: hex::encode(&Sha256::digest(entry.get())[..KEY_BYTES]).into(), entry: Some(entry.into()) }
    }
}

impl Expected {
    pub fn new(writer: &str, parcel: &Parcel, decoded: &Decoded) -> Arc<Self> {
        Arc::new(Self {
            writer: writer.into(),
            bytes: hex::encode(&parcel.data),
            labels: Labels::of(decoded),
        })
    }
}
