//! Builds a new store from the leaves of a damaged one.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use merkle_core::tiles::{Scheme, TileSource, Trust, View};
use merkle_core::{Head, Value};

use super::check::Checker;
use super::loader::load;
use super::remains::{Remains, Salvaged};
use super::{Meter, Progress};
use crate::env::{Env, PageReport, Pair, Reading, Staging};
use crate::format::key::{self, Key};
use crate::format::{
    Entry, Index, LogDraft, LogPart, State, Unnamed, bad_checksum, is_sound, payload, sealed,
};
use crate::hashes::Hashes;
use crate::read::Stored;
use crate::records::{Records, RecordsMut};
use crate::{Damage, Error, Result, StoreOptions, TreeMut, WriteTxn};

/// What a [repair](crate::Store::repair) did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RepairReport {
    /// The trees and lists. Each has the root that the damaged store recorded.
    pub rebuilt: Vec<String>,
    /// The new store's version, which is that of the commit that was recovered.
    pub version: u64,
    /// Whether the history was damaged too, so that only the current version was carried over.
    pub history_dropped: bool,
    /// Whether the damaged store may have had a commit after the one that was recovered.
    pub later_commit_may_be_lost: bool,
    /// Whether no commit had a state record that could be read. The version is then the last one
    /// in the history, or else 0, and the new store keeps no past versions until it is told to.
    pub state_rebuilt: bool,
}

pub(crate) fn repair(env: &Arc<Env>, path: &Path, progress: &Progress) -> Result<RepairReport> {
    let attempt = |commit: &(Reading, PageReport), may_rebuild_state| {
        let staging = Staging::in_empty_directory(path, env.file_mode)?;
        let built = rebuild_commit(commit, staging.file.path(), may_rebuild_state, progress);
        let report = commit.0.table().confirm(built)?;
        staging.publish().map(|()| report)
    };
    // Before the long part.
    drop(Staging::in_empty_directory(path, None)?);
    let Some(refusal) = env.refusal() else { return attempt(&env.examine(true)?, false) };

    let commits = env.remaining_commits(true).collect::<Result<Vec<_>>>()?;
    let mut first_failure = None;
    // A whole commit is better than a later one with a state of our own making.
    for may_rebuild_state in [false, true] {
        for (age, commit) in commits.iter().enumerate() {
            match attempt(commit, may_rebuild_state) {
                Err(error @ (Error::Damaged(_) | Error::LeavesLost { .. })) => {
                    first_failure.get_or_insert(error);
                }
                other => {
                    let later_commit_may_be_lost = age > 0 || refusal.header_is_broken;
                    return Ok(RepairReport { later_commit_may_be_lost, ..other? });
                }
            }
        }
    }
    Err(first_failure.unwrap_or_else(|| refusal.damage.clone().into()))
}

fn rebuild_commit(
    (reading, pages): &(Reading, PageReport),
    file: &Path,
    may_rebuild_state: bool,
    progress: &Progress,
) -> Result<RepairReport> {
    if let Some(damage) = &pages.doubt {
        return Err(damage.clone().into());
    }
    let (env, records) = (&reading.env, Records::of(reading));
    let Remains { state, heads, meta, mut tiles, history, last_logged } = Remains::gather(records)?;
    let (state_rebuilt, history) = (state.is_none(), state.as_ref().and(history));
    let made = || State { version: last_logged, oldest: last_logged, ..State::default() };
    let state = state.or_else(|| may_rebuild_state.then(made));
    let mut state = state.ok_or_else(|| bad_checksum(key::STATE))?;
    state.next_id = heads.iter().map(|(_, entry)| entry.id + 1).fold(state.next_id, u64::max);
    for (why, id) in std::mem::take(&mut state.unnamed) {
        tiles.retain(|&owner, _| owner != id || why == Unnamed::SpentRun);
    }
    let meter = progress.meter(tiles.values().map(|tiles| tiles.0.len() as u64).sum());

    let options =
        StoreOptions { map_size: env.map_size, hashes: env.hashes.supplied(), ..<_>::default() };
    let target = Env::private(file, &options)?;
    let mut txn = WriteTxn::with_state(&target, Some(State::default()))?;
    for (name, entry) in &heads {
        // The history refers to trees by their ids.
        txn.records.pending.state.next_id = entry.id;
        let tiles = tiles.remove(&entry.id).unwrap_or_default();
        rebuild(&mut txn, name, entry, entry.scheme(name, &env.hashes)?, tiles, &meter)?;
    }
    if !tiles.is_empty() {
        return Err(Damage::new("there are leaves whose tree or list has lost its head").into());
    }
    // It keeps no history yet, so that building an index saves no head.
    txn.records.pending.state = State { keep: 0, ..state.clone() };
    for (name, _) in heads.iter().filter(|(_, entry)| entry.index.is_kept()) {
        txn.index_values(name)?;
    }
    txn.commit_in_place(|_| Ok(()))?;
    load(&target, meta.iter().map(|(key, record)| Ok((&**key, &**record))))?;
    let past = records.table.ascending(&[])?.take(history.unwrap_or(0));
    let past = past.filter(|pair| !matches!(pair, Ok((key, _)) if key[0] >= key::INDEX));
    let mut has_unbuilt = false;
    let mut carry = |pair| without_indexes(pair, &env.hashes, &mut has_unbuilt);
    load(&target, past.map(|pair| pair.map(&mut carry)).filter_map(Result::transpose))?;

    let mut history_dropped = state_rebuilt && last_logged > 0;
    WriteTxn::with_state(&target, None)?.commit_in_place(|new| {
        new.pending.state.keep = state.keep;
        new.pending.state.is_raised |= has_unbuilt;
        if history.is_none() || !has_sound_history(new)? {
            new.remove_history()?;
            history_dropped |= state.oldest < state.version;
            new.pending.state.oldest = state.version;
        }
        Ok(())
    })?;
    Ok(RepairReport {
        rebuilt: heads.into_iter().map(|(name, _)| name).collect(),
        version: state.version,
        history_dropped,
        later_commit_may_be_lost: false,
        state_rebuilt,
    })
}

/// A record of the history, less what it says of indexes. Those of past versions are not carried
/// over, so their heads say that one is yet to be built. What cannot be read stays as it is.
fn without_indexes<'r>(
    (key, record): Pair<'r>,
    hashes: &Hashes,
    has_unbuilt: &mut bool,
) -> Option<(&'r [u8], Cow<'r, [u8]>)> {
    let old = payload(record);
    let changed = match Key::parse(key) {
        Some(Key::Saved { key: [key::INDEX, ..], .. }) => return None,
        Some(Key::Saved { key: head @ [key::HEAD, ..], .. }) if is_sound(head, old) => {
            let entry = Entry::decode(payload(old), hashes).filter(|it| it.index.is_kept());
            *has_unbuilt |= entry.is_some();
            entry.map(|entry| sealed(head, &Entry { index: Index::Unbuilt, ..entry }.encode()))
        }
        Some(Key::Log { .. }) => LogPart::decode(old).map(|part| {
            let mut draft = LogDraft::default();
            part.keys.iter().filter(|key| key[0] != key::INDEX).for_each(|key| draft.push(key));
            draft.encode(part.is_last)
        }),
        _ => None,
    };
    Some((key, changed.map_or(record.into(), |payload| sealed(key, &payload).into())))
}

/// It is checked in the new store, where the tiles that it builds on are sound.
fn has_sound_history(new: &RecordsMut<'_>) -> Result<bool> {
    let quiet = Progress::default();
    let mut checker = Checker::new(new.read(), None, quiet.meter(0));
    checker.guarded(Checker::history)?;
    Ok(checker.report.damage.is_empty())
}

fn rebuild(
    txn: &mut WriteTxn<'_>,
    name: &str,
    entry: &Entry,
    scheme: Arc<Scheme>,
    tiles: Salvaged<'_>,
    meter: &Meter<'_>,
) -> Result<()> {
    let (hash, len, root) = (entry.head.hash(), entry.head.len(), entry.head.root());
    let damaged = View::new(scheme.clone(), tiles, &entry.head);
    let (tiles, held) = (damaged.source(), damaged.first()..len);
    let leaves_of = |first, tile| {
        meter.tick();
        let mut leaves = scheme.salvage_leaves(first, tile);
        leaves.retain(|(index, leaf)| held.contains(index) && hash.check_values(&[*leaf]).is_ok());
        leaves
    };
    let lost = |leaves| Error::LeavesLost { name: name.into(), leaves, first: held.start };
    if let Head::Tree(head) = &entry.head {
        let frontier = damaged.salvage_frontier().ok_or_else(|| lost(Vec::new()))?;
        let mut tree = txn.create_tree_from_frontier(name, &frontier)?;
        // Raises len with zeros. A lean tree has no gaps, so there they stand in for lost leaves.
        let pad = |tree: &mut TreeMut<'_, '_>, len: u64| {
            let start = if head.shape.is_lean() { 0 } else { len.saturating_sub(1) };
            (start.max(tree.len())..len).try_for_each(|index| tree.set(index, head.shape.zero()))
        };
        for (first, record) in &tiles.0 {
            let leaves = leaves_of(*first, payload(record));
            for run in leaves.chunk_by(|a, b| a.0 + 1 == b.0) {
                pad(&mut tree, run[0].0)?;
                tree.set_many(run)?;
            }
        }
        pad(&mut tree, len)?;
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
        let rebuilt = Stored::view(records, name, records.entry(name)?)?;
        return Err(lost(damaged.lost_leaves(&rebuilt)));
    }
    Ok(())
}
