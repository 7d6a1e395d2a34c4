//! Reads what is left of a damaged tree or list.

use alloc::vec::Vec;
use core::ops::Range;

use super::record::TileRecord;
use super::{Scheme, TileSource, Trust, View};
use crate::{Frontier, NodeIndex, Position, Value};

#[doc(hidden)]
impl Scheme {
    /// The leaves, with their indexes, that the possibly damaged tile `key` seems to hold.
    pub fn salvage_leaves(&self, key: NodeIndex, bytes: &[u8]) -> Vec<(u64, Value)> {
        let Some((0, number)) = self.tile_at(key) else { return Vec::new() };
        let Some(tile) = TileRecord::salvage(bytes, self.bands[0].slots()) else {
            return Vec::new();
        };
        let leaves = self.leaf_slots(number).flat_map(|(slots, first)| {
            let start = slots.start;
            tile.stored(slots).map(move |(slot, value)| (first + (slot - start) as u64, *value))
        });
        leaves.collect()
    }

    /// The keys of a list's tiles that hold items, in the items' order, each with those items.
    /// The tile that holds the first items and the last comes twice.
    pub fn item_tiles(&self) -> impl Iterator<Item = (NodeIndex, Range<u64>)> {
        self.leaf_runs().filter(|_| self.depth > 0).flat_map(|run| {
            let band = &self.bands[0];
            let width = band.rows[run.level].len() as u64;
            (run.offsets.start / width..run.offsets.end.div_ceil(width)).map(move |number| {
                (band.key(number), run.index(number * width)..run.index((number + 1) * width))
            })
        })
    }

    /// The indexes of the leaves at or under `node`.
    pub fn leaves_under(&self, node: Position) -> impl Iterator<Item = Range<u64>> {
        let runs = self.leaf_runs().filter(move |run| run.level <= node.level).map(move |run| {
            let span = self.shape.span(node.level - run.level);
            run.index(node.offset * span)..run.index((node.offset + 1) * span)
        });
        runs.filter(|indexes| !indexes.is_empty())
    }
}

#[doc(hidden)]
impl<S: TileSource> View<S> {
    /// The frontier of the leaves that are pruned, as this damaged tree seems to hold it.
    pub fn salvage_frontier(&self) -> Option<Frontier> {
        let entries = self.live_entries(self.first).ok()?;
        Frontier::from_entries(self.scheme.shape.clone(), self.first, entries).ok()
    }

    /// Where this damaged tree lost leaves, given one `rebuilt` from those that it seems to hold.
    ///
    /// A stored node that differs from the rebuilt one has a wrong leaf under it. The search
    /// follows such nodes down as far as they can be read.
    pub fn lost_leaves<T: TileSource>(&self, rebuilt: &View<T>) -> Vec<Range<u64>> {
        let scheme = &self.scheme;
        let differs = |&node: &Position| {
            let stored = self.node_at(node, Trust::Unverified).ok();
            let made = rebuilt.node_at(node, Trust::Unverified).ok();
            stored.zip(made).is_some_and(|(stored, made)| stored != made)
        };
        let held = |run: Range<u64>| run.start.max(self.first)..run.end.min(self.len);
        let mut lost = Vec::new();
        let mut suspects = alloc::vec![scheme.top()];
        while let Some(node) = suspects.pop() {
            let before = suspects.len();
            suspects.extend(scheme.shape.children(node).filter(differs));
            // If its other children are right, a live entry is wrong, and no leaf is to blame.
            let has_entry = scheme.shape.children(node).any(|child| self.is_pruned(child));
            if suspects.len() == before && !(has_entry && node.level > 1) {
                lost.extend(scheme.leaves_under(node).map(held));
            }
        }
        lost.retain(|run| !run.is_empty());
        lost.sort_by_key(|run| run.start);
        lost.dedup_by(|next, run| {
            let joins = next.start <= run.end;
            if joins {
                run.end = run.end.max(next.end);
            }
            joins
        });
        lost
    }
}
