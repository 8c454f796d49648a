//! The bulk of a result: its parcels, their labels, and what the server saw. Only JSON and HTML show them.

use std::collections::{BTreeMap, btree_map};
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::judge::labels::{Expected, Labels};
use crate::judge::{CallResult, Seen, label_table};
use crate::report::spool::{Json, Place, Spool};

/// Holds the parcels of a run on disk. Any number of [`super::Results`] can share one, on any thread.
#[derive(Debug)]
pub struct ParcelStore {
    spool: Arc<Spool>,
    labels: Mutex<BTreeMap<Arc<str>, Json>>,
}

/// The parcels of some results, in a [`ParcelStore`].
#[derive(Debug, Clone)]
pub struct Stored(Arc<Spool>, Place);

/// The pairings of a case mostly agree, so each result has only an index into `distinct`.
#[derive(Default, Serialize, Deserialize)]
struct Entry {
    distinct: Vec<Parcels>,
    indexes: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct Parcels {
    bytes: [Option<Arc<str>>; 2],
    labels: [Option<Labels>; 2],
    expected: [Option<Arc<Expected>>; 2],
    seen: Option<(String, Box<RawValue>)>,
}

impl ParcelStore {
    pub fn beside(report: &Path) -> io::Result<Self> {
        Ok(Self { spool: Spool::beside(report)?.into(), labels: Mutex::default() })
    }

    pub(super) fn put(&self, results: &[&CallResult]) -> io::Result<Stored> {
        let (mut entry, mut distinct) = (Entry::default(), Vec::<&CallResult>::new());
        for result in results {
            let index = distinct.iter().position(|other| has_same_parcels(result, other));
            entry.indexes.push(index.unwrap_or(distinct.len()));
            distinct.extend(index.is_none().then_some(result));
        }
        let mut labels = self.labels.lock().unwrap_or_else(PoisonError::into_inner);
        for (key, text) in label_table(distinct.iter().copied()) {
            if let btree_map::Entry::Vacant(new) = labels.entry(key) {
                new.insert(Json::Spooled(self.spool.clone(), self.spool.push(&text)?));
            }
        }
        entry.distinct = distinct.into_iter().map(Parcels::of).collect();
        Ok(Stored(self.spool.clone(), self.spool.push(&entry)?))
    }

    /// The labels that the stored parcels refer to.
    pub(super) fn labels(&self) -> BTreeMap<Arc<str>, Json> {
        self.labels.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Stored {
    /// Gives `results` back the parcels that they were stored with.
    pub(super) fn fill(&self, results: &mut [CallResult]) -> io::Result<()> {
        let Entry { distinct, indexes } = self.0.get(self.1)?;
        let with_seen = |mut parcels: Parcels| {
            let seen = parcels.seen.take().map(|(method, args)| Arc::new(Seen { method, args }));
            (parcels, seen)
        };
        let distinct = Vec::from_iter(distinct.into_iter().map(with_seen));
        for (result, index) in results.iter_mut().zip(indexes) {
            let (parcels, seen) = &distinct[index];
            [result.request, result.reply] = parcels.bytes.clone();
            [result.request_labels, result.reply_labels] = parcels.labels.clone();
            [result.expected_request, result.expected_reply] = parcels.expected.clone();
            result.seen = seen.clone();
        }
        Ok(())
    }
}

impl Parcels {
    fn of(result: &CallResult) -> Self {
        Self {
            bytes: [result.request.clone(), result.reply.clone()],
            labels: [result.request_labels.clone(), result.reply_labels.clone()],
            expected: [result.expected_request.clone(), result.expected_reply.clone()],
            seen: result.seen.as_ref().map(|seen| (seen.method.clone(), seen.args.clone())),
        }
    }
}

/// Takes from `result` all that [`Stored::fill`] gives back.
pub(super) fn remove_from(result: &mut CallResult) {
    (result.request, result.reply, result.seen) = (None, None, None);
    (result.request_labels, result.reply_labels) = (None, None);
    (result.expected_request, result.expected_reply) = (None, None);
}

/// It goes by identity where that is cheaper, so it may miss two that are equal.
fn has_same_parcels(one: &CallResult, other: &CallResult) -> bool {
    fn parts(it: &CallResult) -> impl PartialEq {
        let labels = [&it.request_labels, &it.reply_labels].map(|it| it.as_ref().map(|it| &it.key));
        let expected = [&it.expected_request, &it.expected_reply].map(|it| it.as_ref().map(Arc::as_ptr));
        (it.seen.as_ref().map(Arc::as_ptr), expected, labels, &it.request, &it.reply)
    }
    parts(one) == parts(other)
}
