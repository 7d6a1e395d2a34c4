//! Makes proofs from tiles.

use alloc::vec::Vec;
use core::ops::Range;

use super::reader::parse;
use super::record;
use super::scheme::Band;
use super::{Reader, TileSource, Trust};
use crate::proof::plan_multi;
use crate::{
    Error, ExtensionProof, LeafProof, ListHead, ListProof, MultiProof, Position, Siblings,
    SubtreeProof, Value, cbmt,
};

impl<'a, S: TileSource> Reader<'a, S> {
    /// The proof of one leaf of a tree.
    pub fn prove(self, index: u64) -> Result<LeafProof, S::Error> {
        let shape = &self.scheme.shape;
        self.lift(shape.check_index(index))?;
        let (leaf, siblings) = self.path(Position::leaf(index))?;
        Ok(LeafProof::new(shape, self.root, index, leaf, siblings))
    }

    /// One proof of a set of leaves of a tree.
    pub fn prove_many(self, indexes: &[u64]) -> Result<MultiProof, S::Error> {
        let shape = &self.scheme.shape;
        let mut indexes = indexes.to_vec();
        indexes.sort_unstable();
        indexes.dedup();
        let last = indexes.last().ok_or(Error::NothingToProve);
        self.lift(last.and_then(|&last| shape.check_index(last)))?;

        let mut read = self.cursor(Trust::Unverified);
        let leaves = indexes.iter().map(|&index| read(Position::leaf(index)));
        let leaves = leaves.collect::<Result<_, _>>()?;
        let nodes = plan_multi(shape, &indexes).into_iter().map(read).collect::<Result<_, _>>()?;
        Ok(MultiProof::new(shape, self.root, indexes, leaves, nodes))
    }

    /// The proof of the root of the subtree over `leaves`.
    pub fn prove_subtree(self, leaves: Range<u64>) -> Result<SubtreeProof, S::Error> {
        let shape = &self.scheme.shape;
        let (top, siblings) = self.path(self.lift(shape.subtree(leaves.clone()))?)?;
        Ok(SubtreeProof::new(shape, self.root, leaves, top, siblings))
    }

    /// The proof that ties the root to that of the first `old_len` leaves.
    pub fn prove_extension(self, old_len: u64) -> Result<ExtensionProof, S::Error> {
        if old_len > self.len {
            return self.lift(Err(Error::LenTooLarge { wanted: old_len, len: self.len }));
        }
        let (leaf, siblings) = self.path(Position::leaf(old_len.saturating_sub(1)))?;
        Ok(ExtensionProof::new(&self.scheme.shape, self.root, old_len, leaf, siblings))
    }

    /// One proof of a set of items of a list.
    pub fn prove_items(self, indexes: &[u64]) -> Result<ListProof, S::Error> {
        let head = ListHead::new(self.scheme.shape.hash().clone(), self.len, self.root);
        let mut read = self.cursor(Trust::Unverified);
        let fetch = |node: u32| read(cbmt::position(self.scheme.depth, node.into()));
        cbmt::prove(&head, indexes, fetch, |error| self.source.error(error))
    }

    /// The node at `start` and the siblings on its way up.
    fn path(self, start: Position) -> Result<(Value, Siblings), S::Error> {
        // With a constant arity the divisions become shifts and the inner loop goes.
        match self.scheme.shape.arity() {
            2 => self.path_at_arity(start, 2),
            arity => self.path_at_arity(start, arity),
        }
    }

    #[inline(always)]
    fn path_at_arity(self, start: Position, arity: usize) -> Result<(Value, Siblings), S::Error> {
        let scheme = self.scheme;
        let mut siblings = Vec::with_capacity((scheme.depth - start.level) * (arity - 1));
        let bands = &scheme.bands[scheme.bands.partition_point(|band| band.top() <= start.level)..];
        let mut ahead = self.look_ahead(bands, start, arity)?.into_iter();
        let (mut node, mut value) = (start, self.root);
        for band in bands {
            // From the node that covers every leaf on up, all siblings are zero.
            if node != start && node.offset == 0 && band.span / band.width >= self.len {
                siblings.extend_from_slice(&scheme.empty_path[node.level * (arity - 1)..]);
                break;
            }
            let (number, slot) = band.locate(node);
            let bytes = match ahead.next() {
                Some(bytes) => bytes,
                None => self.tile_bytes(band, number, Trust::Unverified)?,
            };
            let tile = parse(self.source, band, number, bytes)?;
            let (rows, zeros) = (&band.rows[node.level - band.base..], &scheme.zeros[node.level..]);
            if node == start {
                value = *tile.and_then(|tile| tile.get(slot)).unwrap_or(&zeros[0]);
            }
            match tile.and_then(|tile| tile.as_full()) {
                Some(all) => climb_tile(rows, slot, arity, |_, slot| siblings.push(all[slot])),
                None => climb_tile(rows, slot, arity, |above, slot| {
                    siblings.push(*tile.and_then(|tile| tile.get(slot)).unwrap_or(&zeros[above]));
                }),
            }
            node = Position { level: band.top(), offset: number };
        }
        Ok((value, Siblings::new(siblings, arity)))
    }

    /// The records of the two lowest tiles on the way up `bands` from `start`. In a large tree
    /// neither is in the processor's cache, so this starts both loads, and their waits overlap.
    #[inline(always)]
    fn look_ahead(
        self,
        bands: &[Band],
        start: Position,
        arity: usize,
    ) -> Result<[Option<&'a [u8]>; 2], S::Error> {
        let (mut node, mut records) = (start, [None; 2]);
        for (band, bytes) in bands.iter().zip(&mut records) {
            let (number, slot) = band.locate(node);
            *bytes = self.tile_bytes(band, number, Trust::Unverified)?;
            if let Some(bytes) = bytes {
                record::prefetch_header(bytes);
                let rows = &band.rows[node.level - band.base..];
                climb_tile(rows, slot, arity, |_, slot| record::prefetch_slot(bytes, slot));
            }
            node = Position { level: band.top(), offset: number };
        }
        Ok(records)
    }
}

/// Visits the siblings on the way up `rows` from `slot`: how many rows up each is, and its slot.
#[inline(always)]
fn climb_tile(
    rows: &[Range<usize>],
    slot: usize,
    arity: usize,
    mut visit: impl FnMut(usize, usize),
) {
    let mut place = slot - rows[0].start;
    for (above, row) in rows.iter().enumerate() {
        let own = place % arity;
        for other in 0..arity - 1 {
            visit(above, row.start + place - own + other + usize::from(other >= own));
        }
        place /= arity;
    }
}
