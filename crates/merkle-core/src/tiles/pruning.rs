//! Trees that hold only their leaves from `first` on.
//!
//! A node is held if its parent lies over such a leaf. Those that lie over none themselves are the
//! live entries of `first`, and stand for all that is pruned.

use super::record::{self, mask};
use super::scheme::Band;
use super::source::parse;
use super::{Scheme, TileStore, Trust};
use crate::frontier::{edge, live};
use crate::{Frontier, Position, Value};

impl Scheme {
    /// The first offset of `level` that is held.
    #[inline]
    pub(super) fn held_from(&self, level: usize, first: u64) -> u64 {
        if first == 0 || level >= self.depth {
            return 0;
        }
        first / self.shape.span(level + 1) * self.shape.arity() as u64
    }

    /// The slots of tile `number` that are held, and that have a node at `len`.
    pub(super) fn held_slots(&self, band: &Band, number: u64, first: u64, len: u64) -> u128 {
        (band.base..).zip(&band.rows).fold(0, |slots, (level, row)| {
            let room = row.len() as u64;
            let slot =
                |offset: u64| row.start + offset.saturating_sub(number * room).min(room) as usize;
            let end = slot(self.kind.width(level, len));
            slots | mask(slot(self.held_from(level, first)).min(end)..end)
        })
    }

    /// Removes the nodes that are held from `old` on, and not from `first` on.
    pub(super) fn prune<S: TileStore>(
        &self,
        store: &mut S,
        old: u64,
        first: u64,
    ) -> Result<(), S::Error> {
        for band in &self.bands {
            let number = first / band.span;
            store.remove(band.key(old / band.span)..band.key(number))?;
            if first.is_multiple_of(band.span) {
                continue;
            }
            let bytes = store.get(band.key(number), Trust::Verify)?;
            let Some(tile) = parse(store, band, number, bytes.as_deref())? else { continue };
            let held = self.held_slots(band, number, first, self.shape.capacity());
            let kept = tile.stored(0..band.slots()).filter(|(slot, _)| held >> slot & 1 == 1);
            let kept = record::of(kept.map(|(slot, value)| (slot, *value)));
            let is_same = kept.as_deref() == bytes.as_deref();
            drop(bytes);
            if !is_same {
                store.put(band.key(number), kept.as_deref())?;
            }
        }
        Ok(())
    }

    /// Writes the tiles of a tree that is pruned up to the len of `frontier`, and gives the root.
    pub(super) fn plant<S: TileStore>(
        &self,
        store: &mut S,
        frontier: &Frontier,
    ) -> Result<Value, S::Error> {
        let (len, entries) = (frontier.len(), frontier.entries());
        let edge = edge(&self.shape, &self.zeros, len, entries);
        for band in &self.bands {
            let levels = band.base..band.top();
            let open = levels.clone().map(|level| {
                (Position { level, offset: len / self.shape.span(level) }, &edge[level])
            });
            let nodes = live(&self.shape, len).zip(entries).chain(open).filter(|&(node, value)| {
                let is_stored = self.has(node, len) && self.absent(node.level) != Some(*value);
                levels.contains(&node.level) && is_stored
            });
            let mut slots = alloc::vec::Vec::from_iter(
                nodes.map(|(node, value)| (band.locate(node).1, *value)),
            );
            slots.sort_unstable();
            if let Some(tile) = record::of(slots) {
                store.put(band.key(len / band.span), Some(&tile))?;
            }
        }
        Ok(edge[self.depth])
    }
}
