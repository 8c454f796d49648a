//! A list of results that stays small. A tree of HALs has about a million, and nearly all are passes that differ from
//! their neighbours only in the pairing.

mod parcels;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::io;
use std::sync::Arc;

use serde::ser::{Error, SerializeSeq};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use self::parcels::ParcelStore;
use self::parcels::Stored;
use super::spool::Json;
use crate::judge::{CallPath, CallResult, Status, label_table};

/// A client, its path and a server.
type Ends = (Arc<str>, CallPath, Arc<str>);

/// What becomes of the parcels of the results that are added.
#[derive(Debug, Clone, Default)]
pub enum Keep {
    /// Each result stays as it is.
    #[default]
    InMemory,
    OnDisk(Arc<ParcelStore>),
    /// No format that is to be written shows them.
    Not,
}

/// In the order in which they were added.
#[derive(Debug, Clone, Default)]
pub struct Results {
    groups: Vec<Group>,
    /// How many of the last `groups` are whole results, which will become one group unless the next is like them.
    waiting: usize,
    count: usize,
    keep: Keep,
    /// Most cases pass in the same pairings, so groups share their lists.
    pairings: HashSet<Arc<[Ends]>>,
}

/// One result, or the passes of one case in several pairings.
#[derive(Debug, Clone, Deserialize)]
#[serde(from = "CallResult")]
pub struct Group {
    /// It speaks for the others in all but the pairing. Its parcels may have been taken out.
    pub first: CallResult,
    further: Option<Arc<[Ends]>>,
    parcels: Option<Stored>,
}

/// A place in [`Results`], at which a group ends.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl Results {
    pub fn new(keep: Keep) -> Self {
        Self { keep, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn push(&mut self, result: CallResult) {
        if !self.groups.last().is_some_and(|last| are_alike(&last.first, &result)) {
            self.end_group();
        }
        self.groups.push(result.into());
        self.count += 1;
        self.waiting += 1;
    }

    /// Where the next result will be.
    pub fn mark(&mut self) -> Mark {
        self.end_group();
        Mark(self.groups.len())
    }

    pub fn since(&mut self, Mark(start): Mark) -> &mut [Group] {
        self.end_group();
        &mut self.groups[start..]
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The first result of each group: enough for any question that is not about pairings or counts.
    pub fn firsts(&self) -> impl Iterator<Item = &CallResult> {
        self.groups.iter().map(|group| &group.first)
    }

    /// Each of these is a group of its own.
    pub fn not_passed(&self) -> impl Iterator<Item = &CallResult> {
        self.firsts().filter(|result| result.status != Status::Pass)
    }

    pub fn not_passed_mut(&mut self) -> impl Iterator<Item = &mut CallResult> {
        self.since(Mark(0)).iter_mut().map(|group| &mut group.first).filter(|it| it.status != Status::Pass)
    }

    /// Gives `visit` every result, with its parcels unless they were not kept.
    pub fn each_in_full<E>(
        &self,
        unreadable: impl Fn(io::Error) -> E,
        mut visit: impl FnMut(&CallResult) -> Result<(), E>,
    ) -> Result<(), E> {
        self.groups.iter().try_for_each(|group| {
            let Some(parcels) = &group.parcels else { return group.each().try_for_each(|it| visit(&it)) };
            let mut results = Vec::from_iter(group.each().map(Cow::into_owned));
            parcels.fill(&mut results).map_err(&unreadable)?;
            results.iter().try_for_each(&mut visit)
        })
    }

    /// The labels that these freshly judged results refer to, with those of any others in the same store.
    pub fn labels(&mut self) -> BTreeMap<Arc<str>, Json> {
        self.end_group();
        let mut labels = if let Keep::OnDisk(store) = &self.keep { store.labels() } else { BTreeMap::new() };
        labels.extend(label_table(self.firsts()).into_iter().map(|(key, it)| (key, Json::InMemory(it))));
        labels
    }

    /// Makes one group of the results that are waiting.
    fn end_group(&mut self) {
        let start = self.groups.len() - std::mem::take(&mut self.waiting);
        let results = || self.groups[start..].iter().map(|group| &group.first);
        let parcels = match &self.keep {
            _ if start == self.groups.len() => return,
            Keep::InMemory => return,
            Keep::Not => None,
            Keep::OnDisk(store) => match store.put(&Vec::from_iter(results())) {
                Ok(stored) => Some(stored),
                // A full disk costs memory, and no result.
                Err(_) => return,
            },
        };
        let further = self.groups.drain(start + 1..).map(|Group { first, .. }| first);
        let further = Vec::from_iter(further.map(|it| (it.client, it.path, it.server)));
        if !further.is_empty() && !self.pairings.contains(&further[..]) {
            self.pairings.insert(further[..].into());
        }
        let group = &mut self.groups[start];
        (group.further, group.parcels) = (self.pairings.get(&further[..]).cloned(), parcels);
        parcels::remove_from(&mut group.first);
    }
}

/// Whether both are plain passes that differ in no more than their pairing and their parcels.
fn are_alike(one: &CallResult, other: &CallResult) -> bool {
    fn rest(it: &CallResult) -> impl PartialEq {
        (&it.case, &it.method, &it.interface, it.code, it.flags, it.has_real_values)
    }
    let is_plain = |it: &CallResult| {
        let has_more = !it.findings.is_empty() || !it.evidence.is_empty();
        it.status == Status::Pass && !has_more && it.accepted.is_none() && it.shrunk.is_none()
    };
    is_plain(one) && is_plain(other) && rest(one) == rest(other)
}

impl Group {
    pub fn count(&self) -> usize {
        1 + self.further.as_ref().map_or(0, |further| further.len())
    }

    /// The client, the path and the server of each result.
    pub fn pairings(&self) -> impl Iterator<Item = (&str, CallPath, &str)> {
        let further = self.further.iter().flat_map(|it| it.iter());
        let first = (&*self.first.client, self.first.path, &*self.first.server);
        [first].into_iter().chain(further.map(|(client, path, server)| (&**client, *path, &**server)))
    }

    /// Its results, perhaps without their parcels.
    pub fn each(&self) -> impl Iterator<Item = Cow<'_, CallResult>> {
        let further = self.further.iter().flat_map(|it| it.iter()).cloned();
        let in_pairing = |(client, path, server)| CallResult { client, path, server, ..self.first.clone() };
        [Cow::Borrowed(&self.first)].into_iter().chain(further.map(in_pairing).map(Cow::Owned))
    }
}

impl From<CallResult> for Group {
    fn from(result: CallResult) -> Self {
        Self { first: result, further: None, parcels: None }
    }
}

impl Extend<CallResult> for Results {
    fn extend<I: IntoIterator<Item = CallResult>>(&mut self, results: I) {
        results.into_iter().for_each(|result| self.push(result));
    }
}

/// Takes over another list's results. Where those are on disk, both lists need the same store, for its labels.
impl Extend<Group> for Results {
    fn extend<I: IntoIterator<Item = Group>>(&mut self, groups: I) {
        self.end_group();
        self.groups.extend(groups.into_iter().inspect(|group| self.count += group.count()));
    }
}

impl<T> FromIterator<T> for Results
where
    Self: Extend<T>,
{
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut results = Self::default();
        results.extend(items);
        results
    }
}

impl IntoIterator for Results {
    type Item = Group;
    type IntoIter = std::vec::IntoIter<Group>;

    fn into_iter(mut self) -> Self::IntoIter {
        self.end_group();
        self.groups.into_iter()
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut list = out.serialize_seq(Some(self.count))?;
        self.each_in_full(S::Error::custom, |result| list.serialize_element(result))?;
        list.end()
    }
}

/// Each result that is read is a group of its own.
impl<'de> Deserialize<'de> for Results {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Vec::deserialize(reader).map(|groups| Self { count: groups.len(), groups, ..Self::default() })
    }
}
