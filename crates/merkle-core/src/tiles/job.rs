//! A batch of tiles of one band that are hashed together.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use super::record::{self, HEADER, TileRecord, mask};
use super::scheme::{Band, Scheme};
use crate::Value;

/// About how many leaves a job takes: far more work than handing it to a thread, yet in cache.
pub(super) const JOB_LEAVES: usize = 8192;

/// Tiles hashed side by side. Even their top level, one hash each, then fills the vector lanes.
const SIDE_BY_SIDE: usize = 32;

/// Tiles with their changes. It owns all that it needs, so any thread can run it.
pub struct Job {
    scheme: Arc<Scheme>,
    band: usize,
    /// From first up to len, which say which nodes are held.
    leaves: Range<u64>,
    tiles: Vec<Tile>,
    /// The tiles, unpacked until the job has run.
    bytes: Vec<u8>,
    /// Writes that are not in their tiles yet, and for each run of them its tile and its slots.
    queued: Vec<Value>,
    queued_runs: Vec<(usize, Range<usize>)>,
    children: Vec<Value>,
    parents: Vec<Value>,
}

/// One tile of a job.
pub(super) struct Tile {
    pub number: u64,
    /// Whether it was stored before.
    pub existed: bool,
    /// Its root, once the job has run.
    pub root: Value,
    /// The slots written or recomputed.
    dirty: u128,
    /// The length of its record once the job has run; 0 if it has no nodes.
    packed: usize,
}

impl Tile {
    /// Writes `parents` from `slot` of its `values`. The slot past the last is the root.
    #[inline]
    fn set_parents(&mut self, values: &mut [Value], slot: usize, parents: &[Value]) {
        if slot == values.len() {
            self.root = parents[0];
        } else {
            values[slot..slot + parents.len()].copy_from_slice(parents);
            self.dirty |= mask(slot..slot + parents.len());
        }
    }
}

impl Job {
    pub(super) fn new(scheme: Arc<Scheme>, band: usize, leaves: Range<u64>) -> Self {
        let (tiles, bytes, queued, queued_runs, children, parents) = Default::default();
        Self { scheme, band, leaves, tiles, bytes, queued, queued_runs, children, parents }
    }

    /// Empties the job, keeping its buffers.
    pub(super) fn reset(&mut self, band: usize, leaves: Range<u64>) {
        (self.band, self.leaves) = (band, leaves);
        self.tiles.clear();
        self.queued.clear();
        self.queued_runs.clear();
    }

    /// Trades the tiles' buffer for an untouched one.
    ///
    /// The storage allocates a page for each tile, and faulting those in would take a third of
    /// the writer's time. This way the allocator can give it the old buffer, and the faults
    /// fall to the worker that first fills the new one.
    pub(super) fn renew(&mut self) {
        self.bytes = Vec::with_capacity(self.bytes.capacity());
    }

    pub(super) fn band(&self) -> usize {
        self.band
    }

    pub(super) fn is_empty(&self) -> bool {
        self.tiles.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.tiles.len() * self.scheme.bands[self.band].width as usize >= JOB_LEAVES
    }

    /// Adds tile `number`, as it is stored or else empty. Writes then go to it.
    pub(super) fn open(&mut self, number: u64, stored: Option<TileRecord<'_>>) {
        self.open_blank(number);
        self.make_room();
        let (band, last) = (&self.scheme.bands[self.band], self.tiles.len() - 1);
        self.tiles[last].existed = stored.is_some();
        let values = record::values_mut(&mut self.bytes[last * stride(band)..][..stride(band)]);
        if let Some(all) = stored.and_then(|tile| tile.as_full()) {
            return values.copy_from_slice(all);
        }
        for (row, zero) in band.rows.iter().zip(&self.scheme.zeros[band.base..]) {
            values[row.clone()].fill(*zero);
        }
        for (slot, value) in stored.iter().flat_map(|tile| tile.stored(0..band.slots())) {
            values[slot] = *value;
        }
    }

    /// Adds a new tile that holds leftovers, for a caller who then writes every one of its leaves.
    pub(super) fn open_blank(&mut self, number: u64) {
        let band = &self.scheme.bands[self.band];
        let root = self.scheme.zeros[band.top()];
        self.tiles.push(Tile { number, existed: false, root, dirty: 0, packed: 0 });
    }

    /// Writes `values` from `slot` of the tile opened last. The tile's memory is left to the worker.
    pub(super) fn write(&mut self, slot: usize, values: &[Value]) {
        let (last, slots) = (self.tiles.len() - 1, slot..slot + values.len());
        self.tiles[last].dirty |= mask(slots.clone());
        self.queued.extend_from_slice(values);
        self.queued_runs.push((last, slots));
    }

    fn make_room(&mut self) {
        let needed = self.tiles.len() * stride(&self.scheme.bands[self.band]);
        self.bytes.resize(self.bytes.len().max(needed), 0);
    }

    fn apply_writes(&mut self) {
        self.make_room();
        let (stride, mut queued) = (stride(&self.scheme.bands[self.band]), &self.queued[..]);
        for (tile, slots) in self.queued_runs.drain(..) {
            let (leaves, rest) = queued.split_at(slots.len());
            record::values_mut(&mut self.bytes[tile * stride..][..stride])[slots]
                .copy_from_slice(leaves);
            queued = rest;
        }
    }

    /// Hashes each node above a change once, and packs the tiles into records.
    pub fn run(&mut self) {
        self.apply_writes();
        let scheme = &*self.scheme;
        let (band, Range { start: first, end: len }) =
            (&scheme.bands[self.band], self.leaves.clone());
        let (arity, stride) = (scheme.shape.arity(), stride(band));
        let hasher = scheme.shape.hash().hasher(arity).expect("a scheme's hash can hash");
        // How many nodes tile `number` has in a row. Only at a lean tree's edge is that not all.
        let widths =
            Vec::from_iter((band.base..band.top()).map(|level| scheme.kind.width(level, len)));
        let count = |number: u64, level: usize| {
            let room = band.rows[level].len() as u64;
            widths[level].saturating_sub(number * room).min(room) as usize
        };
        let changed = |tile: &Tile, level: usize| {
            // A lone node is in no group. Where there can be one, the arity is 2.
            let (count, row) = (count(tile.number, level), &band.rows[level]);
            let paired = if count == row.len() { count } else { count & !1 };
            dirty_groups(tile.dirty >> row.start, paired, arity)
        };
        let batches = self.bytes.chunks_mut(SIDE_BY_SIDE * stride);
        for (tiles, bytes) in self.tiles.chunks_mut(SIDE_BY_SIDE).zip(batches) {
            for (level, row) in band.rows.iter().enumerate() {
                self.children.clear();
                for (tile, bytes) in tiles.iter().zip(bytes.chunks_exact_mut(stride)) {
                    let values = &record::values_mut(bytes)[row.clone()];
                    for (first, count) in changed(tile, level) {
                        self.children.extend_from_slice(&values[first * arity..][..count * arity]);
                    }
                }
                self.parents.resize(self.children.len() / arity, Value::ZERO);
                hasher.hash_groups(arity, &self.children, &mut self.parents);

                let mut parents = &self.parents[..];
                for (tile, bytes) in tiles.iter_mut().zip(bytes.chunks_exact_mut(stride)) {
                    let values = record::values_mut(bytes);
                    for (first, count) in changed(tile, level) {
                        let (hashed, rest) = parents.split_at(count);
                        parents = rest;
                        tile.set_parents(values, row.end + first, hashed);
                    }
                    let count = count(tile.number, level);
                    if count < row.len() && count % 2 == 1 {
                        let lone = values[row.start + count - 1];
                        tile.set_parents(values, row.end + count / 2, &[lone]);
                    }
                }
            }
            for (tile, bytes) in tiles.iter_mut().zip(bytes.chunks_exact_mut(stride)) {
                let present = match scheme.kind.omits_zeros() {
                    true => not_zero(record::values_mut(bytes), band, &scheme.zeros),
                    false => scheme.held_slots(band, tile.number, first, len),
                };
                tile.packed = if present == 0 { 0 } else { record::pack(bytes, present) };
            }
        }
    }

    /// After [`run`](Self::run), each tile and its record; `None` if it has no nodes.
    pub(super) fn results(&self) -> impl Iterator<Item = (&Tile, Option<&[u8]>)> {
        let records = self.bytes.chunks_exact(stride(&self.scheme.bands[self.band]));
        let tiles = self.tiles.iter().zip(records);
        tiles.map(|(tile, bytes)| (tile, (tile.packed > 0).then(|| &bytes[..tile.packed])))
    }
}

fn stride(band: &Band) -> usize {
    HEADER + band.slots() * size_of::<Value>()
}

/// Runs of sibling groups with a dirty member, among the first `width` bits: (first, count).
fn dirty_groups(dirty: u128, width: usize, arity: usize) -> impl Iterator<Item = (usize, usize)> {
    let mut left = dirty & mask(0..width);
    core::iter::from_fn(move || {
        if left == 0 {
            return None;
        }
        let start = left.trailing_zeros() as usize;
        let end = start + (left >> start).trailing_ones() as usize;
        let groups = start / arity..end.div_ceil(arity);
        left &= !mask(0..groups.end * arity);
        Some((groups.start, groups.len()))
    })
}

fn not_zero(values: &[Value], band: &Band, zeros: &[Value]) -> u128 {
    let mut present = mask(0..values.len());
    for (row, zero) in band.rows.iter().zip(&zeros[band.base..]) {
        for (slot, value) in row.clone().zip(&values[row.clone()]) {
            if value == zero {
                present &= !(1 << slot);
            }
        }
    }
    present
}
