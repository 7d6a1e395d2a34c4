//! Recomputes a store, and names what is damaged.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use merkle_core::NodeIndex;
use merkle_core::tiles::{Audit, Flaw, View};

use super::remains::last_state;
use super::{Meter, Progress};
use crate::env::{Env, PageReport, Pair, Reading};
use crate::format::key::{self, Key};
use crate::format::{Entry, Posting, bad_checksum, check_name, is_sound, malformed, payload};
use crate::read::Stored;
use crate::records::Records;
use crate::workers::JobQueue;
use crate::{Damage, Error, Result};

/// How much damage is listed; the rest is counted.
const MAX_LISTED: usize = 10_000;

/// What a [check](crate::Store::check) found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckReport {
    /// The first 10,000 things that are wrong.
    pub damage: Vec<Damage>,
    /// How many more there are.
    pub unlisted: u64,
    /// The trees and lists that were recomputed.
    pub checked: Vec<String>,
    /// Those whose hash was not [supplied](crate::StoreOptions::hash), so that only their
    /// checksums were checked.
    pub unknown_hash: Vec<String>,
}

impl CheckReport {
    /// Whether everything was recomputed, and no damage was found.
    pub fn is_sound(&self) -> bool {
        self.damage.is_empty() && self.unknown_hash.is_empty()
    }
}

pub(crate) fn check(
    env: &Arc<Env>,
    only: Option<&str>,
    progress: &Progress,
) -> Result<CheckReport> {
    only.map(check_name).transpose()?;
    let thorough = only.is_none();
    let Some(refusal) = env.refusal() else {
        return check_commit(env.examine(thorough)?, only, progress);
    };
    // As a repair would, take the newest commit whose state can be read.
    let mut commits = env.remaining_commits(thorough).collect::<Result<Vec<_>>>()?;
    commits.sort_by_key(|(reading, _)| last_state(reading.table()).is_none());
    let checked = commits.into_iter().next().map(|commit| check_commit(commit, only, progress));
    let mut report = match checked.transpose() {
        Err(Error::NotFound { .. }) => CheckReport::default(),
        other => other?.unwrap_or_default(),
    };
    report.damage.retain(|damage| *damage != refusal.damage);
    report.damage.insert(0, refusal.damage.clone());
    Ok(report)
}

fn check_commit(
    (reading, pages): (Reading, PageReport),
    only: Option<&str>,
    progress: &Progress,
) -> Result<CheckReport> {
    let mut checker = Checker::new(Records::of(&reading), only, progress.meter(pages.records));
    let pages_are_sound = pages.damage.is_empty();
    pages.damage.into_iter().for_each(|damage| checker.found(damage));
    match reading.table().confirm(checker.guarded(Checker::everything)) {
        // The damage may be what hides it.
        Err(error @ Error::NotFound { .. }) if !pages_are_sound => {
            checker.found(Damage::new(error))
        }
        other => other?,
    }
    Ok(checker.report)
}

pub(super) struct Checker<'t> {
    pub records: Records<'t>,
    /// The one tree or list to check.
    pub only: Option<&'t str>,
    pub meter: Meter<'t>,
    pub report: CheckReport,
    /// Two routes can lead to one fault.
    seen: BTreeSet<String>,
    /// The runs that were read, and how far. Many versions share each.
    pub whole_runs: BTreeSet<(u64, Posting)>,
}

impl<'t> Checker<'t> {
    pub fn new(records: Records<'t>, only: Option<&'t str>, meter: Meter<'t>) -> Self {
        let (report, seen, whole_runs) = Default::default();
        Self { records, only, meter, report, seen, whole_runs }
    }

    pub fn findings(&self) -> u64 {
        self.report.damage.len() as u64 + self.report.unlisted
    }

    pub fn found(&mut self, damage: Damage) {
        if self.report.damage.len() == MAX_LISTED {
            self.report.unlisted += 1;
        } else if self.seen.insert(damage.to_string()) {
            self.report.damage.push(damage);
        }
    }

    /// Runs a step that gives up at damage, so that the check can go on to the next.
    pub fn guarded(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match step(self) {
            Err(Error::Damaged(damage)) => self.found(*damage),
            other => other?,
        }
        Ok(())
    }

    fn everything(&mut self) -> Result<()> {
        let entries = match self.only {
            Some(name) => vec![(name.into(), self.records.entry(name)?)],
            None => self.sweep()?,
        };
        for (name, entry) in entries {
            self.guarded(|this| this.tree_or_list(&name, entry))?;
        }
        self.guarded(Self::history)
    }

    /// Goes through the file once for what belongs to no tree or list, and gives the heads.
    fn sweep(&mut self) -> Result<Vec<(String, Entry)>> {
        let mut entries = Vec::new();
        // By table and id: the first key of each owner, and the owners that no head has now.
        let (mut owners, mut unnamed) = (BTreeMap::new(), BTreeSet::new());
        for record in self.records.table.ascending(&[])? {
            let Ok((key, record)) = record else {
                self.guarded(|_| record.map(drop))?;
                continue;
            };
            match Key::parse(key) {
                // Their owners' checks read these, so that the leaves come off the disk once.
                Some(Key::Tile { id, .. } | Key::Index { id, .. } | Key::Page { id, .. }) => {
                    owners.entry((key[0], id)).or_insert(key);
                    continue;
                }
                Some(Key::Saved { key: [key::HEAD, ..], .. }) if is_sound(key, record) => {
                    let old = Entry::decode(payload(payload(record)), &self.records.env.hashes);
                    unnamed
                        .extend(old.iter().flat_map(Entry::index_ids).map(|id| (key::INDEX, id)));
                    continue;
                }
                Some(Key::Saved { .. } | Key::Log { .. } | Key::Root { .. })
                    if is_sound(key, record) =>
                {
                    continue;
                }
                _ if !is_sound(key, record) => self.found(bad_checksum(key)),
                Some(Key::Head(name)) => {
                    match Entry::read(name, payload(record), &self.records.env.hashes) {
                        Ok(entry) => entries.push((name.to_owned(), entry)),
                        Err(damage) => self.found(damage),
                    }
                }
                Some(_) => {}
                None => self.found(malformed(key)),
            }
            self.meter.tick();
        }
        self.records.table.confirm(Ok(()))?;
        let state = self.records.state().ok();
        for &(why, id) in state.iter().flat_map(|state| &state.unnamed) {
            unnamed.extend(why.tables().iter().map(|&table| (table, id)));
        }
        let (next_id, mut ids) = (state.map_or(u64::MAX, |state| state.next_id), BTreeSet::new());
        for (name, entry) in &entries {
            let index = entry.index_ids().into_iter().map(|id| (key::INDEX, id));
            for owner in index.chain([(key::TILE, entry.id)]) {
                owners.remove(&owner);
                if !ids.insert(owner) || owner.1 >= next_id {
                    self.found(Damage::record(&key::head(name), "has an id that is not its own"));
                }
            }
        }
        for ((table, id), key) in owners {
            if unnamed.contains(&(table, id)) {
                self.guarded(|this| this.checksums(key::owned_prefix(table, id)))?;
            } else if let Some((name, _)) = entries.iter().find(|(_, entry)| entry.id == id) {
                self.found(Damage::record(key, "should not exist").of(name));
            } else {
                self.found(Damage::record(key, "belongs to no tree or list that can be read"));
            }
        }
        Ok(entries)
    }

    fn checksums(&mut self, prefix: Vec<u8>) -> Result<()> {
        for record in self.under(prefix)? {
            self.meter.tick();
            if let ((key, _), false) = record? {
                self.found(bad_checksum(key));
            }
        }
        Ok(())
    }

    /// The records under `prefix`, each with whether it is sound. A damaged key does not end them.
    pub fn under(
        &self,
        prefix: Vec<u8>,
    ) -> Result<impl Iterator<Item = Result<(Pair<'t>, bool)>> + use<'t>> {
        let records = self.records.table.ascending(&prefix)?;
        let records = records.map(|record| record.map(|pair| (pair, is_sound(pair.0, pair.1))));
        let last = prefix.clone();
        let is_past = move |key: &[u8]| *key > *last && !key.starts_with(&last);
        Ok(records
            .take_while(move |record| !matches!(record, Ok(((key, _), true)) if is_past(key)))
            .filter(
                move |record| !matches!(record, Ok(((key, _), _)) if !key.starts_with(&prefix)),
            ))
    }

    fn tree_or_list(&mut self, name: &str, entry: Entry) -> Result<()> {
        let (stored, before) = (self.open(self.records, name, entry.clone())?, self.findings());
        let tiles = self.under(key::owned_prefix(key::TILE, entry.id))?;
        self.tiles(name, stored.as_ref(), tiles, "")?;
        let report = &mut self.report;
        if stored.is_some() { &mut report.checked } else { &mut report.unknown_hash }
            .push(name.into());
        let leaves = stored.filter(|_| self.findings() == before);
        self.value_index(name, &entry, leaves.as_ref())
    }

    /// `None` if its hash is not known.
    pub fn open(
        &self,
        records: Records<'t>,
        name: &str,
        entry: Entry,
    ) -> Result<Option<View<Stored<'t>>>> {
        match Stored::view(records, name, entry) {
            Err(Error::Refused { cause: merkle_core::Error::UnknownHash { .. }, .. }) => Ok(None),
            other => other.map(Some),
        }
    }

    /// Checks tiles against their checksums, themselves and their parents. `when` ends each finding.
    pub fn tiles(
        &mut self,
        name: &str,
        stored: Option<&View<Stored<'t>>>,
        tiles: impl Iterator<Item = Result<(Pair<'t>, bool)>>,
        when: &str,
    ) -> Result<()> {
        let mut audit = stored.map(|view| Audit::new(view, JobQueue::default()));
        let found = |this: &mut Self, damage: Damage| {
            this.found(Damage { detail: damage.detail + when, ..damage }.of(name));
        };
        for tile in tiles {
            let ((key, record), is_sound) = tile?;
            self.meter.tick();
            if !is_sound {
                found(self, bad_checksum(key));
            }
            if let (Some(audit), Some(Key::Tile { first, .. })) = (&mut audit, Key::parse(key)) {
                audit.tile(first, payload(record));
                audit.flaws.drain(..).for_each(|flaw| found(self, describe(flaw)));
            }
        }
        if let Some(mut audit) = audit {
            audit.finish();
            audit.flaws.drain(..).for_each(|flaw| found(self, describe(flaw)));
        }
        Ok(())
    }
}

/// A sum over a set of keys, in any order, under a random hash.
#[derive(Default)]
pub(super) struct Fingerprint {
    hasher: RandomState,
    pub sum: u64,
}

impl Fingerprint {
    pub fn add(&mut self, key: &[u8]) {
        self.sum = self.sum.wrapping_add(self.hasher.hash_one(key));
    }

    /// For a set in which a second copy takes the first back.
    pub fn toggle(&mut self, posting: Posting) {
        self.sum ^= self.hasher.hash_one(posting);
    }

    pub fn subtract(&mut self, key: &[u8]) {
        self.sum = self.sum.wrapping_sub(self.hasher.hash_one(key));
    }
}

#[doc(hidden)]
pub fn describe(Flaw { tile, nodes, cause }: Flaw) -> Damage {
    const SHOWN: usize = 8;
    let shown: Vec<_> = nodes.iter().take(SHOWN).map(NodeIndex::to_string).collect();
    let (shown, hidden) = (shown.join(", "), nodes.len().saturating_sub(SHOWN));
    let detail = match (nodes.len(), hidden) {
        (0, _) => format!("the tile at node {tile} {cause}"),
        (1, _) => format!("node {shown} is {cause}"),
        (_, 0) => format!("nodes {shown} are {cause}"),
        _ => format!("nodes {shown} and {hidden} more are {cause}"),
    };
    Damage { nodes: if nodes.is_empty() { vec![tile] } else { nodes }, ..Damage::new(detail) }
}
