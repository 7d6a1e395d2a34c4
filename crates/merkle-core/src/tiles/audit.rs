//! Checks stored tiles by building each again from its lowest nodes.

use alloc::collections::VecDeque;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;

use super::reader::MISSING;
use super::record::TileRecord;
use super::{Job, Reader, Scheme, TileSource, Trust, Workers};
use crate::{NodeIndex, Position, Value};

/// Something wrong in a tile.
#[derive(Debug)]
pub struct Flaw {
    /// The tile's key.
    pub tile: NodeIndex,
    /// The nodes at fault; none if it is the tile as a whole.
    pub nodes: Vec<NodeIndex>,
    /// What is wrong: with the nodes, or else with the tile.
    pub cause: &'static str,
}

/// A check under way. Where the source cannot give a tile, that tile's own check says so.
pub struct Audit<'a, S, W> {
    scheme: Arc<Scheme>,
    reader: Reader<'a, S>,
    workers: W,
    job: Job,
    spare: Option<Job>,
    /// The tiles in the jobs under way, as they are stored.
    stored: VecDeque<TileRecord<'a>>,
    /// What was found and not yet taken.
    pub flaws: Vec<Flaw>,
}

impl<'a, S: TileSource, W: Workers> Audit<'a, S, W> {
    /// Starts with the root.
    pub fn new(scheme: &'a Arc<Scheme>, source: &'a S, len: u64, root: Value, workers: W) -> Self {
        let reader = Reader { scheme, source, len, root };
        let (job, stored) = (Job::new(scheme.clone(), 0), VecDeque::new());
        let scheme = scheme.clone();
        let mut audit =
            Self { scheme, reader, workers, job, spare: None, stored, flaws: Vec::new() };
        let is_empty = root == audit.scheme.empty_root();
        match audit.scheme.list_len {
            Some(0) if !is_empty => audit.flaw(NodeIndex(0), alloc::vec![NodeIndex(0)], MISMATCH),
            None if is_empty => {}
            _ => audit.check_child(audit.scheme.bands.len(), 0),
        }
        audit
    }

    /// Checks one tile. It is fastest with ascending keys.
    pub fn tile(&mut self, key: NodeIndex, bytes: &'a [u8]) {
        let scheme = self.reader.scheme;
        let Some((index, number)) = scheme.tile_at(key) else {
            return self.flaw(key, Vec::new(), "has a key that no tile can have");
        };
        let band = &scheme.bands[index];
        let tile = match TileRecord::parse(bytes, band.slots()) {
            Ok(tile) => tile,
            Err(cause) => return self.flaw(key, Vec::new(), cause),
        };
        if self.job.is_full() || self.job.band() != index {
            self.start(index);
        }
        self.job.open(number, None);
        self.stored.push_back(tile);

        let given: Vec<_> = match index {
            0 => scheme.leaf_slots(number).map(|(slots, _)| slots).collect(),
            _ => alloc::vec![band.rows[0].clone()],
        };
        for slots in given {
            if let Some(all) = tile.as_full() {
                self.job.change(slots.start, slots.len()).copy_from_slice(&all[slots.clone()]);
            } else if scheme.list_len.is_some() {
                for (value, slot) in self.job.change(slots.start, slots.len()).iter_mut().zip(slots)
                {
                    *value = tile.get(slot).copied().unwrap_or_default();
                }
            } else {
                tile.stored(slots).for_each(|(slot, value)| self.job.change(slot, 1)[0] = *value);
            }
        }

        let lowest = || tile.stored(band.rows[0].clone()).map(|(slot, _)| slot);
        if index > 0 {
            lowest().for_each(|slot| self.check_child(index, band.position(number, slot).offset));
        } else if scheme.list_len.is_none() && (number + 1) * band.width > self.reader.len {
            let leaves = lowest().map(|slot| NodeIndex(key.0 + slot as u64));
            let past: Vec<_> = leaves.filter(|leaf| leaf.0 >= self.reader.len).collect();
            if !past.is_empty() {
                self.flaw(key, past, "stored at or past len");
            }
        }
    }

    /// Waits for the tiles that are still being hashed.
    pub fn finish(&mut self) {
        self.start(0);
        while let Some(job) = self.workers.finish() {
            self.compare(job);
        }
    }

    fn start(&mut self, next_band: usize) {
        let mut next = self.spare.take().unwrap_or_else(|| Job::new(self.scheme.clone(), 0));
        next.reset(next_band);
        let job = mem::replace(&mut self.job, next);
        if !job.is_empty() {
            self.workers.start(job);
        }
        while self.workers.is_due() {
            let Some(job) = self.workers.finish() else { break };
            self.compare(job);
        }
    }

    /// A node that is stored on the lowest level of `band` must have a tile below it.
    fn check_child(&mut self, band: usize, offset: u64) {
        let Some(below) = band.checked_sub(1) else { return };
        let key = self.scheme.bands[below].key(offset);
        if let Ok(None) = self.reader.source.get(key, Trust::Unverified) {
            self.flaw(key, Vec::new(), MISSING);
        }
    }

    fn compare(&mut self, job: Job) {
        let scheme = self.reader.scheme;
        let mut read = self.reader.cursor(Trust::Unverified);
        for (tile, record) in job.results() {
            let band = &scheme.bands[job.band()];
            let Some(stored) = self.stored.pop_front() else { break };
            let rebuilt = record.and_then(|bytes| TileRecord::parse(bytes, band.slots()).ok());
            let key = band.key(tile.number);
            if rebuilt != Some(stored) {
                let (mut zero, mut wrong) = (Vec::new(), Vec::new());
                for slot in 0..band.slots() {
                    let value = stored.get(slot);
                    if value != rebuilt.and_then(|tile| tile.get(slot)) {
                        let node = band.position(tile.number, slot);
                        let is_zero = value == Some(&scheme.zeros[node.level]);
                        if is_zero { &mut zero } else { &mut wrong }.push(scheme.node_index(node));
                    }
                }
                for (nodes, cause) in [(zero, "stored, though zero"), (wrong, MISMATCH)] {
                    if !nodes.is_empty() {
                        self.flaw(key, nodes, cause);
                    }
                }
            }
            let above = Position { level: band.top(), offset: tile.number };
            if read(above).is_ok_and(|value| value != tile.root) {
                self.flaw(key, alloc::vec![scheme.node_index(above)], MISMATCH);
            }
        }
        self.spare = Some(job);
    }

    fn flaw(&mut self, tile: NodeIndex, nodes: Vec<NodeIndex>, cause: &'static str) {
        self.flaws.push(Flaw { tile, nodes, cause });
    }
}

const MISMATCH: &str = "not the hash of the nodes below";
