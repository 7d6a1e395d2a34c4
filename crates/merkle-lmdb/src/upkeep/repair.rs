//! Builds a new store from the leaves of a damaged one.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use merkle_core::tiles::{Reader, Scheme, TileSource, Trust};
use merkle_core::{Head, NodeIndex, Value};

use super::check::Checker;
use super::{Meter, Progress};
use crate::env::{Env, Staging};
use crate::format::key::{self, Key};
use crate::format::{
    Entry, State, bad_checksum, is_sound, malformed, mend_key, mend_record, payload,
};
use crate::read::Stored;
use crate::records::Records;
use crate::{Damage, Error, Result, StoreOptions, WriteTxn};

/// What a [repair](crate::Store::repair) did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RepairReport {
    /// The trees and lists. Each has the root that the damaged store recorded.
    pub rebuilt: Vec<String>,
    /// The new store's version, which is the damaged one's.
    pub version: u64,
    /// Whether the history was damaged too, so that only the current version was carried over.
    pub history_dropped: bool,
}

pub(crate) fn repair(env: &Arc<Env>, path: &Path, progress: &Progress) -> Result<RepairReport> {
    let staging = Staging::in_empty_directory(path)?;
    let (reading, pages) = env.read_checked(true)?;
    if let Some(damage) = pages.doubt {
        return Err(damage.into());
    }
    let records = Records { env, txn: &reading.txn, past: None };
    let Remains { state, heads, meta, mut tiles, history } = Remains::gather(records)?;
    let meter = progress.meter(tiles.values().map(|tiles| tiles.0.len() as u64).sum());

    let options =
        StoreOptions { map_size: env.map_size, hashes: env.hashes.supplied(), ..<_>::default() };
    let target = Arc::new(Env::private(staging.file.path(), &options)?);
    let mut txn = WriteTxn::with_state(&target, Some(State::default()))?;
    for (name, entry) in &heads {
        // The history refers to trees by their ids.
        txn.records.underway.state.next_id = entry.id;
        let tiles = tiles.remove(&entry.id).unwrap_or_default();
        rebuild(&mut txn, name, entry, &*env.hashes.scheme(name, entry)?, &tiles, &meter)?;
    }
    if !tiles.is_empty() {
        return Err(Damage::new("there are leaves whose tree or list has lost its head").into());
    }
    for (key, value) in meta {
        txn.put_meta(key, payload(&value))?;
    }
    let mut history_dropped = false;
    txn.commit_in_place(|new| {
        new.underway.state = state;
        let quiet = Progress::default();
        if let Some(count) = history {
            for record in env.db.iter(records.txn).map_err(Error::lmdb)?.take(count) {
                let (key, record) = record.map_err(Error::lmdb)?;
                new.put_unsaved(key, payload(record))?;
            }
            // Checked in the new store, where the tiles that it builds on are sound.
            new.put_unsaved(key::STATE, &state.encode())?;
            let mut checker = Checker::new(new.read(), None, quiet.meter(0));
            checker.guarded(Checker::history)?;
            if checker.report.damage.is_empty() {
                return Ok(());
            }
            new.remove_history()?;
        }
        history_dropped = state.oldest < state.version;
        new.underway.state.oldest = state.version;
        Ok(())
    })?;
    drop(target);
    staging.publish()?;
    let rebuilt = heads.into_iter().map(|(name, _)| name).collect();
    Ok(RepairReport { rebuilt, version: state.version, history_dropped })
}

/// What the damaged store holds, read in the file's order, since damaged keys mislead searches.
struct Remains<'t> {
    state: State,
    heads: Vec<(String, Entry)>,
    meta: Vec<(Vec<u8>, Cow<'t, [u8]>)>,
    tiles: BTreeMap<u64, Salvaged<'t>>,
    /// How many records the history has, if all are sound. They come first in the file.
    history: Option<usize>,
}

impl<'t> Remains<'t> {
    fn gather(records: Records<'t>) -> Result<Self> {
        let (mut state, mut heads, mut meta) = (None, Vec::new(), Vec::new());
        let mut tiles = BTreeMap::<u64, Salvaged<'t>>::new();
        let mut history = Some(0);
        for pair in records.env.db.iter(records.txn).map_err(Error::lmdb)? {
            let (key, record) = pair.map_err(Error::lmdb)?;
            let was_sound = is_sound(key, record);
            let (mut key, mut record) = (Cow::from(key), Cow::from(record));
            let is_sound = was_sound
                || mend_key(&key, &record).map(|mended| key = mended.into()).is_some()
                || mend_record(&key, &record).map(|mended| record = mended.into()).is_some();
            match Key::parse(&key).ok_or_else(|| malformed(&key))? {
                Key::Saved { .. } | Key::Log { .. } | Key::Root { .. } => {
                    history = history.filter(|_| was_sound).map(|count| count + 1);
                }
                Key::Index { .. } => {}
                Key::Tile { id, first } => tiles.entry(id).or_default().0.push((first, record)),
                // Nothing can confirm a guess at these.
                _ if !is_sound => return Err(bad_checksum(&key).into()),
                Key::Head(name) => {
                    let entry = Entry::read(name, payload(&record), &records.env.hashes)?;
                    heads.push((name.into(), entry));
                }
                Key::Meta(key) => meta.push((key, record)),
                Key::State => state = Some(State::from_record(&record)?),
            }
        }
        tiles.values_mut().for_each(|tiles| tiles.0.sort_by_key(|&(first, _)| first));
        let mut state = state.ok_or_else(|| Damage::record(key::STATE, "is missing"))?;
        state.next_id = heads.iter().map(|(_, entry)| entry.id + 1).fold(state.next_id, u64::max);
        Ok(Self { state, heads, meta, tiles, history })
    }
}

/// The tiles of one tree or list by key, whatever their checksums say.
#[derive(Default)]
struct Salvaged<'t>(Vec<(NodeIndex, Cow<'t, [u8]>)>);

impl TileSource for Salvaged<'_> {
    type Error = merkle_core::Error;

    fn get(&self, first: NodeIndex, _: Trust) -> Result<Option<&[u8]>, Self::Error> {
        let found = self.0.binary_search_by_key(&first, |&(key, _)| key);
        Ok(found.ok().map(|at| payload(&self.0[at].1)))
    }

    fn error(&self, error: merkle_core::Error) -> Self::Error {
        error
    }
}

fn rebuild(
    txn: &mut WriteTxn<'_>,
    name: &str,
    entry: &Entry,
    scheme: &Scheme,
    tiles: &Salvaged<'_>,
    meter: &Meter<'_>,
) -> Result<()> {
    let (hash, len, root) = (entry.head.hash(), entry.head.len(), entry.head.root());
    let leaves_of = |first, tile| {
        meter.tick();
        let mut leaves = scheme.salvage_leaves(first, tile);
        leaves.retain(|&(index, leaf)| index < len && hash.check_values(&[leaf]).is_ok());
        leaves
    };
    if let Head::Tree(head) = &entry.head {
        let mut tree = txn.create_tree(name, &head.shape)?;
        for (first, record) in &tiles.0 {
            tree.set_many(&leaves_of(*first, payload(record)))?;
        }
        if tree.len() < len {
            tree.set(len - 1, head.shape.zero())?;
        }
    } else {
        let mut list = txn.list_builder(name, hash, Some(len))?;
        if len == 1 {
            list.extend_from_slice(&[root])?;
        }
        for (first, indexes) in scheme.item_tiles() {
            let mut items = vec![Value::ZERO; (indexes.end - indexes.start) as usize];
            let tile = tiles.get(first, Trust::Unverified).ok().flatten().unwrap_or_default();
            for (index, item) in
                leaves_of(first, tile).into_iter().filter(|(i, _)| indexes.contains(i))
            {
                items[(index - indexes.start) as usize] = item;
            }
            list.extend_from_slice(&items)?;
        }
        list.finish()?;
    }

    if txn.head(name)?.is_none_or(|head| head.root() != root) {
        let records = txn.records.read();
        let rebuilt = Stored::new(records, name, records.entry(name)?)?;
        let leaves = Reader { scheme, source: tiles, len, root }.lost_leaves(rebuilt.reader());
        return Err(Error::LeavesLost { name: name.into(), leaves });
    }
    if entry.indexed { txn.index_values(name) } else { Ok(()) }
}
