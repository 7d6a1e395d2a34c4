//! Audits what is published.

use std::collections::{BTreeSet, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use merkle_core::NodeIndex;
use merkle_core::read::ReadErrorKind::{Damaged, UnknownHash};
use merkle_core::read::{Commit, View};
use merkle_core::tiles::Audit;
use merkle_lmdb::parts::{Index, JobQueue, Posting, describe};
use merkle_lmdb::{CheckReport, Damage};

use super::{Listed, Snapshot, Tiles};
use crate::fault::damage;
use crate::layout::{Blob, Link, MAX_SMALL_BLOB};
use crate::{ReadError, Result};

/// Enough for what is read ahead, and for the tiles that wait to be audited.
pub const CACHE: u64 = 64 << 20;
/// How many tiles are audited together.
const BATCH: usize = 2048;
const MAX_LISTED: usize = 10_000;

struct Checker<'s> {
    snapshot: &'s Snapshot,
    report: CheckReport,
    /// One lost pack is met by many links.
    said: BTreeSet<String>,
    hasher: RandomState,
    /// The blobs that were fetched, since most are in several publishes.
    visited: HashSet<u64>,
    batch: Vec<(NodeIndex, Arc<Blob>)>,
}

/// The report on a bucket whose head gave `error`.
pub fn of_head(error: ReadError) -> Result<CheckReport> {
    let mut report = CheckReport::default();
    report.damage.push(finding(error)?);
    Ok(report)
}

/// Any other error ends the check.
fn finding(error: ReadError) -> Result<Damage> {
    let text = error.to_string();
    let detail = text.split_once(": ").map_or(&*text, |(_, detail)| detail);
    if error.kind == Damaged { Ok(Damage::new(detail)) } else { Err(error) }
}

pub fn check(snapshot: &Snapshot, only: Option<&str>) -> Result<CheckReport> {
    let (report, said, hasher, visited, batch) = Default::default();
    let mut checker = Checker { snapshot, report, said, hasher, visited, batch };
    if let Some(name) = only {
        let listed = checker.allow(None, snapshot.listed(0, name))?;
        if let Some(listed) = listed {
            checker.tree_or_list(listed.ok_or_else(|| ReadError::unknown_name(name))?)?;
        }
        return Ok(checker.report);
    }
    for listed in snapshot.all_listed("") {
        if let Some(listed) = checker.allow(None, listed)? {
            checker.tree_or_list(listed)?;
        }
    }
    for entry in snapshot.all_meta() {
        checker.allow(None, entry)?;
    }
    checker.rest(&snapshot.head.roots)?;
    Ok(checker.report)
}

impl Checker<'_> {
    fn found(&mut self, damage: Damage) {
        if self.report.damage.len() == MAX_LISTED {
            self.report.unlisted += 1;
        } else if self.said.insert(damage.to_string()) {
            self.report.damage.push(damage);
        }
    }

    /// Notes damage in the tree or list `name`, so that the check can go on.
    fn allow<T>(&mut self, name: Option<&str>, result: Result<T>) -> Result<Option<T>> {
        let Err(error) = result else { return Ok(result.ok()) };
        let mut damage = finding(error)?;
        damage.name = name.map(String::from);
        self.found(damage);
        Ok(None)
    }

    fn tree_or_list(&mut self, listed: Listed) -> Result<()> {
        let (name, before) = (listed.name.clone(), self.said.len());
        let view = match Tiles::view(&self.snapshot.blobs, listed, &self.snapshot.hashes, None) {
            Err(error) if error.kind == UnknownHash => {
                self.report.unknown_hash.push(name);
                return Ok(());
            }
            view => view?,
        };
        let top = view.source().listed.top.map(|link| (0, link));
        match view.scheme().band_count().checked_sub(1) {
            Some(band) => self.tiles(&view, band, top.as_slice())?,
            None => self.rest(top.map(|(_, link)| link).as_slice())?,
        }
        self.audit(&view);
        if self.said.len() == before {
            let index = self.index(&view);
            self.allow(Some(&name), index)?;
        }
        self.report.checked.push(name);
        Ok(())
    }

    /// Fetches some tiles of `band` and all below them, to be audited.
    fn tiles(&mut self, view: &View<Tiles<'_>>, band: usize, tiles: &[(u64, Link)]) -> Result<()> {
        let (source, links) = (view.source(), Vec::from_iter(tiles.iter().map(|&(_, link)| link)));
        let name = Some(&*source.listed.name);
        for (&(number, link), tile) in tiles.iter().zip(source.blobs.get_all(&links)) {
            self.visited.insert(self.hasher.hash_one(link));
            let Some(tile) = self.allow(name, tile)? else { continue };
            let below = self.allow(name, source.below(band, number, &tile))?.unwrap_or_default();
            if !below.is_empty() {
                self.tiles(view, band - 1, &below)?;
            }
            self.batch.push((view.scheme().tile_key(band, number), tile));
            if self.batch.len() >= BATCH {
                self.audit(view);
            }
        }
        Ok(())
    }

    fn audit(&mut self, view: &View<Tiles<'_>>) {
        let mut batch = std::mem::take(&mut self.batch);
        batch.sort_by_key(|&(key, _)| key);
        let mut audit = Audit::new(view, JobQueue::default());
        batch.iter().for_each(|(key, tile)| audit.tile(*key, &tile.body));
        audit.finish();
        for flaw in audit.flaws {
            self.found(describe(flaw).of(&view.source().listed.name));
        }
    }

    /// Leaves and postings are in different orders, so they are compared as sets.
    fn index(&self, view: &View<Tiles<'_>>) -> Result<()> {
        let (source, mut difference) = (view.source(), 0);
        let Index::Runs(runs) = &source.listed.entry.index else { return Ok(()) };
        for leaf in view.stored_leaves(0..view.len()) {
            let (index, value) = leaf?;
            difference ^= self.hasher.hash_one(runs.seed.posting(index, &value));
        }
        for (run, (_, root)) in source.listed.runs.iter().enumerate() {
            // In order, so that its pages are fetched ahead of the lookups that follow.
            let mut ahead = crate::table::Items::new(source.blobs, root, None, &[])?;
            let (mut next, mut postings) = (Posting::START, Vec::new());
            while next < Posting::END {
                ahead.next().transpose()?;
                next = source.postings(run, next..Posting::END, &mut postings)?;
                if !postings.is_sorted_by(|a, b| a < b) {
                    return Err(damage("the value index is out of order"));
                }
                difference =
                    postings.drain(..).fold(difference, |sum, it| sum ^ self.hasher.hash_one(it));
            }
        }
        if difference == 0 {
            Ok(())
        } else {
            Err(damage("the value index does not match the leaves"))
        }
    }

    /// Fetches each blob at or under `links` that was not fetched yet, which checks its digest.
    fn rest(&mut self, links: &[Link]) -> Result<()> {
        let blobs = &self.snapshot.blobs;
        let new =
            links.iter().copied().filter(|link| self.visited.insert(self.hasher.hash_one(link)));
        let (small, large): (Vec<_>, Vec<_>) = new.partition(|link| link.len <= MAX_SMALL_BLOB);
        let small = small.chunks(64).flat_map(|links| blobs.get_all(links));
        for blob in small.chain(large.iter().map(|link| blobs.get_large(link))) {
            if let Some(blob) = self.allow(None, blob)? {
                self.rest(&blob.links)?;
            }
        }
        Ok(())
    }
}
