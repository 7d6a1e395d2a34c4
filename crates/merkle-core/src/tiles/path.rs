//! Reads the siblings on the way from a node to the root: the hot path of a proof.

use alloc::vec::Vec;
use core::ops::Range;

use super::record;
use super::scheme::Band;
use super::source::parse;
use super::{TileSource, Trust, View};
use crate::{Position, Value};

impl<S: TileSource> View<S> {
    /// The node at `start` and the siblings on its way up, with zeros for those that are not stored.
    pub(super) fn path(&self, start: Position) -> Result<(Value, Vec<Value>), S::Error> {
        // With a constant arity the divisions become shifts and the inner loop goes.
        let mut path = match self.scheme.shape.arity() {
            2 => self.path_at_arity(start, 2),
            arity => self.path_at_arity(start, arity),
        }?;
        if let Some(cut) = &self.cut {
            self.cut_path(cut, start, &mut path);
        }
        Ok(path)
    }

    #[inline(always)]
    fn path_at_arity(
        &self,
        start: Position,
        arity: usize,
    ) -> Result<(Value, Vec<Value>), S::Error> {
        let scheme = &*self.scheme;
        // A lean tree's path ends in the band that has its root.
        let top = scheme.band_of(self.top().level.saturating_sub(1)).top();
        let mut siblings = Vec::with_capacity((top - start.level) * (arity - 1));
        let bands = &scheme.bands[scheme.bands.partition_point(|band| band.top() <= start.level)..];
        let mut ahead = self.look_ahead(bands, start, arity)?.into_iter();
        let (mut node, mut value) = (start, self.root);
        for band in bands {
            // From the node that covers every leaf on up, all siblings are zero.
            if node != start && node.offset == 0 && band.span / band.width >= self.len {
                let zeros = scheme.empty_path.get(node.level * (arity - 1)..);
                siblings.extend_from_slice(zeros.unwrap_or_default());
                break;
            }
            let (number, slot) = band.locate(node);
            let bytes = match ahead.next() {
                Some(bytes) => bytes,
                None => self.tile(band, number, Trust::Unverified)?,
            };
            let tile = parse(&self.source, band, number, bytes.as_deref())?;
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
        Ok((value, siblings))
    }

    /// The records of the two lowest tiles on the way up `bands` from `start`. In a large tree
    /// neither is in the processor's cache, so this starts both loads, and their waits overlap.
    #[inline(always)]
    fn look_ahead(
        &self,
        bands: &[Band],
        start: Position,
        arity: usize,
    ) -> Result<[Option<S::Tile<'_>>; 2], S::Error> {
        let (mut node, mut records) = (start, [None, None]);
        for (band, bytes) in bands.iter().zip(&mut records) {
            let (number, slot) = band.locate(node);
            *bytes = self.tile(band, number, Trust::Unverified)?;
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
