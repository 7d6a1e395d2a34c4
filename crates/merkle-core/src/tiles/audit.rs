//! Checks stored tiles by building each again from its lowest nodes.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

use super::record::TileRecord;
use super::source::MISSING;
use super::{Job, TileSource, Trust, View, Workers};
use crate::frontier::live;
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
    view: &'a View<S>,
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
    pub fn new(view: &'a View<S>, workers: W) -> Self {
        let scheme = &view.scheme;
        let (job, stored) = (Job::new(scheme.clone(), 0, view.first..view.len), VecDeque::new());
        let mut audit = Self { view, workers, job, spare: None, stored, flaws: Vec::new() };
        if !view.has(view.top()) {
            if view.root != scheme.empty_root() {
                audit.flaw(NodeIndex(0), alloc::vec![NodeIndex(0)], MISMATCH);
            }
        } else if scheme.absent(scheme.depth) != Some(view.root) {
            audit.check_child(scheme.bands.len(), 0);
        }
        audit
    }

    /// Checks one tile. It is fastest with ascending keys.
    pub fn tile(&mut self, key: NodeIndex, bytes: &'a [u8]) {
        let scheme = &self.view.scheme;
        let Some((index, number)) = scheme.tile_at(key) else {
            return self.flaw(key, Vec::new(), "has a key that no tile can have");
        };
        let band = &scheme.bands[index];
        let tile = match TileRecord::parse(bytes, band.slots()) {
            Ok(tile) => tile,
            Err(cause) => return self.flaw(key, Vec::new(), cause),
        };
        let first = self.view.first;
        if number < first / band.span {
            return self.flaw(key, Vec::new(), "is stored, though pruned");
        }
        if self.job.is_full() || self.job.band() != index {
            self.start(index);
        }
        self.job.open(number, None);
        self.stored.push_back(tile);

        let mut given: Vec<_> = match index {
            0 => scheme.leaf_slots(number).map(|(slots, _)| slots).collect(),
            _ => alloc::vec![band.rows[0].clone()],
        };
        if number * band.span < first {
            // The live entries stand in for what is pruned, on any level of the tile.
            let entries = live(&scheme.shape, first)
                .filter(|node| (band.base..band.top()).contains(&node.level));
            given[0].start = (first / (band.span / band.width) % band.width) as usize;
            given.extend(entries.map(|node| band.locate(node).1).map(|slot| slot..slot + 1));
        }
        // A lost node is hashed as zeros, so that it shows among those that differ.
        let stand_in = (!scheme.kind.omits_zeros()).then_some(&Value::ZERO);
        for slots in given {
            match tile.as_full() {
                Some(all) => self.job.write(slots.start, &all[slots]),
                None => slots
                    .filter_map(|slot| Some((slot, tile.get(slot).or(stand_in)?)))
                    .for_each(|(slot, value)| self.job.write(slot, &[*value])),
            }
        }

        let lowest = || tile.stored(band.rows[0].clone()).map(|(slot, _)| slot);
        let extent = scheme.kind.extent(self.view.len);
        if index > 0 {
            lowest().for_each(|slot| self.check_child(index, band.position(number, slot).offset));
        } else if (number + 1) * band.width > extent {
            let leaves = lowest().map(|slot| NodeIndex(key.0 + slot as u64));
            let past: Vec<_> = leaves.filter(|leaf| leaf.0 >= extent).collect();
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
        let View { scheme, first, len, .. } = self.view;
        let mut next = self.spare.take().unwrap_or_else(|| Job::new(scheme.clone(), 0, 0..0));
        next.reset(next_band, *first..*len);
        let job = mem::replace(&mut self.job, next);
        if !job.is_empty() {
            self.workers.start(job);
        }
        while self.workers.is_due() {
            let Some(job) = self.workers.finish() else { break };
            self.compare(job);
        }
    }

    /// A node that is stored on the lowest level of `band` must have a tile below it, unless pruned.
    fn check_child(&mut self, band: usize, offset: u64) {
        let Some(below) = band.checked_sub(1) else { return };
        let below = &self.view.scheme.bands[below];
        let (key, is_held) = (below.key(offset), offset >= self.view.first / below.span);
        if is_held && let Ok(None) = self.view.source.get(key, Trust::Unverified) {
            self.flaw(key, Vec::new(), MISSING);
        }
    }

    fn compare(&mut self, job: Job) {
        let scheme = &self.view.scheme;
        let mut read = self.view.cursor(Trust::Unverified);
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
                        let is_zero =
                            value.is_some() && value == scheme.absent(node.level).as_ref();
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
