//! `--shard`: which of a run's work falls to one machine.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::Path;

use super::{Check, Options, Setting};
use crate::base::cache::Key;
use crate::base::source::Source;
use crate::idl::aidl;
use crate::project::Unit;
use crate::project::config;
use crate::report::shards::{Shard, ShardRecord, Steps};

/// What building for an interface and probing it cost, in methods.
const OVERHEAD: usize = 4;

/// A shard's part of one unit.
pub struct Share<'a> {
    /// The unit's place in the whole run.
    pub index: usize,
    /// With only what the share needs in its model.
    pub unit: Cow<'a, Unit>,
    /// The declarations that it reports on. Other shards build some of them too.
    pub owned: BTreeSet<String>,
}

/// What is never split: an interface with the types that it is first to need, or the types that none needs.
struct Piece {
    unit: usize,
    owned: BTreeSet<String>,
    weight: usize,
}

/// What `shard` checks of `units`. Without one, that is all.
pub fn shares(units: &[Unit], shard: Option<Shard>) -> Vec<Share<'_>> {
    let Some(shard) = shard else {
        let all = |unit: &Unit| unit.model.decls.keys().cloned().collect();
        let whole = |(index, unit)| Share { index, unit: Cow::Borrowed(unit), owned: all(unit) };
        return units.iter().enumerate().map(whole).collect();
    };
    let mut pieces: Vec<_> = units.iter().enumerate().flat_map(|(index, unit)| pieces(index, unit)).collect();
    pieces.sort_by_key(|piece| Reverse(piece.weight));
    let (mut loads, mut owned) = (vec![0; shard.count], vec![BTreeSet::new(); units.len()]);
    for piece in pieces {
        let lightest = (0..shard.count).min_by_key(|index| loads[*index]).unwrap_or(0);
        loads[lightest] += piece.weight;
        if lightest + 1 == shard.number {
            owned[piece.unit].extend(piece.owned);
        }
    }
    let share = |(index, (unit, owned)): (usize, (&Unit, BTreeSet<String>))| {
        (!owned.is_empty()).then(|| {
            let own = |names: &[String]| names.iter().filter(|name| owned.contains(*name)).cloned().collect();
            let (interfaces, types) = (own(&unit.interfaces), own(&unit.types));
            let model = unit.model.closure(owned.iter().map(String::as_str));
            Share { index, unit: Cow::Owned(Unit { model, interfaces, types, ..unit.clone() }), owned }
        })
    };
    units.iter().zip(owned).enumerate().filter_map(share).collect()
}

fn pieces(index: usize, unit: &Unit) -> Vec<Piece> {
    let mut unowned: BTreeSet<_> = unit.model.decls.keys().cloned().collect();
    unowned.retain(|name| !unit.interfaces.contains(name));
    let mut pieces = Vec::new();
    for name in &unit.interfaces {
        let needed = unit.model.closure([name.as_str()]).decls.into_keys();
        let owned = needed.filter(|needed| needed == name || unowned.remove(needed)).collect();
        pieces.push(Piece { unit: index, owned, weight: OVERHEAD + unit.model.decl(name).methods().len() });
    }
    pieces.extend((!unowned.is_empty()).then_some(Piece { unit: index, owned: unowned, weight: OVERHEAD }));
    pieces
}

/// A run is identified by what its files say and not by their paths, which may differ between machines.
pub fn record(check: &Check, part: Shard) -> ShardRecord {
    let Check { options, units, .. } = check;
    let setting = Setting { include: Vec::new(), ..options.setting.clone() };
    let pathless = Options { paths: Vec::new(), cases: None, setting, ..options.clone() };
    let mut key = Key::default().with(env!("CARGO_PKG_VERSION")).with(pathless.rerun());
    key = key
        .with(format!("{:?}", (&options.filter, check.snapshots.is_some(), options.bless, options.complete)));
    for file in [Path::new(config::FILE_NAME)].into_iter().chain(options.cases.as_deref()) {
        key = key.with(Source::read(file).map(|source| source.text.clone()).unwrap_or_default());
    }
    for unit in units {
        key = key.with(format!("{:?}", (&unit.interfaces, check.stacks(unit))));
        key = aidl::print(&unit.model).iter().fold(key, |key, file| key.with(&file.text));
    }
    ShardRecord { part, run: key.digest(), provisional: Vec::new(), steps: Steps::default() }
}
