//! Recomputes a store, and names what is damaged.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use merkle_core::NodeIndex;
use merkle_core::tiles::{Audit, Flaw, TileSource, View};

use super::remains::last_state;
use super::{Meter, Progress};
use crate::env::{Env, PageReport, Pair, Reading};
use crate::format::key::{self, Key};
use crate::format::{Entry, bad_checksum, check_name, is_sound, malformed, payload};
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
}

impl<'t> Checker<'t> {
    pub fn new(records: Records<'t>, only: Option<&'t str>, meter: Meter<'t>) -> Self {
        Self { records, only, meter, report: CheckReport::default(), seen: BTreeSet::new() }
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
        let mut owners = BTreeMap::new();
        for record in self.records.table.ascending(&[])? {
            let Ok((key, record)) = record else {
                self.guarded(|_| record.map(drop))?;
                continue;
            };
            match Key::parse(key) {
                // Their owners' checks read these, so that the leaves come off the disk once.
                Some(Key::Tile { id, .. } | Key::Index { id, .. }) => {
                    owners.entry(id).or_insert(key);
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
        let next_id = self.records.state().map_or(u64::MAX, |state| state.next_id);
        let mut ids = BTreeSet::new();
        for (name, entry) in &entries {
            owners.remove(&entry.id);
            if !ids.insert(entry.id) || entry.id >= next_id {
                self.found(Damage::record(&key::head(name), "has an id that is not its own"));
            }
        }
        for key in owners.into_values() {
            self.found(Damage::record(key, "belongs to no tree or list that can be read"));
        }
        Ok(entries)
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
        let (id, indexed) = (entry.id, entry.indexed);
        let stored = self.open(self.records, name, entry)?;
        let before = self.report.damage.len();
        let tiles = self.under(key::owned_prefix(key::TILE, id))?;
        self.tiles(name, stored.as_ref(), tiles, "")?;
        let tiles_are_sound = self.report.damage.len() == before;

        let mut listed = Fingerprint::default();
        for record in self.under(key::owned_prefix(key::INDEX, id))? {
            self.meter.tick();
            match record? {
                ((key, _), false) => self.found(bad_checksum(key).of(name)),
                ((key, _), true) if indexed => listed.add(key),
                ((key, _), true) => self.found(Damage::record(key, "should not exist").of(name)),
            }
        }
        let Some(stored) = stored else {
            self.report.unknown_hash.push(name.into());
            return Ok(());
        };
        self.report.checked.push(name.into());
        if indexed && tiles_are_sound { self.value_index(&stored, id, listed) } else { Ok(()) }
    }

    /// `None` if its hash is not known.
    pub fn open(
        &self,
        records: Records<'t>,
        name: &str,
        entry: Entry,
    ) -> Result<Option<View<Stored<'t>>>> {
        match Stored::view(records, name, &entry) {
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

    /// Leaves and entries are in different orders, so first compare them as sets.
    fn value_index(
        &mut self,
        view: &View<Stored<'t>>,
        id: u64,
        mut difference: Fingerprint,
    ) -> Result<()> {
        let name = view.source().name();
        let key_of = |(index, value)| key::index(id, value, index);
        let keys = || view.stored_leaves(0..view.len()).map(|leaf| leaf.map(key_of));
        for key in keys() {
            difference.subtract(&key?);
        }
        if difference.sum == 0 {
            return Ok(());
        }
        for key in keys() {
            let key = key?;
            if self.records.raw(&key)?.is_none() {
                self.found(Damage::record(&key, "is missing").of(name));
            }
        }
        for record in self.under(key::owned_prefix(key::INDEX, id))? {
            let ((key, _), is_sound) = record?;
            let Some(Key::Index { value, index, .. }) = Key::parse(key) else { continue };
            let leaf = view.stored_leaves(index..index.saturating_add(1)).next().transpose()?;
            if is_sound && leaf != Some((index, value)) {
                self.found(Damage::record(key, "does not match that leaf").of(name));
            }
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

    pub fn subtract(&mut self, key: &[u8]) {
        self.sum = self.sum.wrapping_sub(self.hasher.hash_one(key));
    }
}

fn describe(Flaw { tile, nodes, cause }: Flaw) -> Damage {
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
