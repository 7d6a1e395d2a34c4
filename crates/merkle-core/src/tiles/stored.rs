//! Walks the stored nodes of a tree or list in order, at a cost that follows them, not the gaps.

use core::ops::{Bound, Range, RangeBounds};

use super::record::Slots;
use super::{Reader, TileSource, Trust};
use crate::{Error, NodeIndex, Position, Value};

/// The stored nodes among some offsets of one level. It ends after an error.
struct Level<'a, S> {
    reader: Reader<'a, S>,
    level: usize,
    /// The offsets in tiles that are not read yet.
    ahead: Range<u64>,
    slots: Slots<'a>,
    /// The first slot of this level in the current tile, and that slot's offset.
    origin: (usize, u64),
}

impl<S: TileSource> Level<'_, S> {
    fn next_tile(&mut self) -> Result<(), S::Error> {
        let (reader, Range { start, end }) = (self.reader, self.ahead.clone());
        let band = reader.scheme.band_of(self.level);
        let row = &band.rows[self.level - band.base];
        let width = row.len() as u64;
        let (number, slot) = band.locate(Position { level: self.level, offset: start });
        self.ahead.start = match reader.tile(band, number, Trust::Verify)? {
            Some(tile) => {
                let count = (end - start).min((row.end - slot) as u64);
                self.slots = tile.stored(slot..slot + count as usize);
                self.origin = (row.start, number * width);
                start + count
            }
            // The level above knows the next tile that is not empty.
            None => match reader.level(band.top(), number + 1..end.div_ceil(width)).next() {
                Some(above) => above?.0 * width,
                None => end,
            },
        };
        Ok(())
    }
}

impl<S: TileSource> Iterator for Level<'_, S> {
    type Item = Result<(u64, Value), S::Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((slot, value)) = self.slots.next() {
                return Some(Ok((self.origin.1 + (slot - self.origin.0) as u64, *value)));
            }
            if self.ahead.is_empty() {
                return None;
            }
            let Reader { scheme, root, .. } = self.reader;
            if self.level == scheme.depth {
                self.ahead = 0..0;
                let stored = scheme.list_len.is_some() || root != scheme.empty_root();
                return stored.then_some(Ok((0, root)));
            }
            if let Err(error) = self.next_tile() {
                self.ahead = 0..0;
                return Some(Err(error));
            }
        }
    }
}

impl<'a, S: TileSource> Reader<'a, S> {
    fn level(self, level: usize, offsets: Range<u64>) -> Level<'a, S> {
        Level { reader: self, level, ahead: offsets, slots: Slots::default(), origin: (0, 0) }
    }

    /// The stored nodes, by ascending node index.
    pub fn nodes(self) -> impl Iterator<Item = Result<(NodeIndex, Value), S::Error>> + use<'a, S> {
        let scheme = self.scheme;
        let nodes = (0..=scheme.depth).flat_map(move |step| {
            let level = if scheme.list_len.is_some() { scheme.depth - step } else { step };
            let first = scheme.node_index(Position { level, offset: 0 }).0;
            let nodes = self.level(level, 0..scheme.width(level));
            nodes.map(move |node| node.map(|(offset, value)| (NodeIndex(first + offset), value)))
        });
        until_error(nodes)
    }

    /// The leaves among `indexes` that are stored, with their indexes. In a list, that is all.
    pub fn stored_leaves(
        self,
        indexes: Range<u64>,
    ) -> impl Iterator<Item = Result<(u64, Value), S::Error>> + use<'a, S> {
        let leaves = self.scheme.leaf_runs().flat_map(move |(level, offsets, first)| {
            let count = offsets.end - offsets.start;
            let offset = |index: u64| offsets.start + index.saturating_sub(first).min(count);
            let nodes = self.level(level, offset(indexes.start)..offset(indexes.end));
            nodes.map(move |node| node.map(|(at, value)| (first + at - offsets.start, value)))
        });
        until_error(leaves)
    }

    /// The leaves at `indexes`, empty ones too. An open end stands for len.
    pub fn leaves<R: RangeBounds<u64>>(
        self,
        indexes: R,
    ) -> Result<impl Iterator<Item = Result<Value, S::Error>> + use<'a, S, R>, S::Error> {
        let indexes = self.lift(self.bounds(&indexes))?;
        let mut stored = self.stored_leaves(indexes.clone()).peekable();
        let zero = self.scheme.zeros[0];
        Ok(until_error(indexes.map(move |index| {
            let due = stored.next_if(|leaf| !matches!(leaf, Ok((at, _)) if *at != index));
            due.map_or(Ok(zero), |leaf| leaf.map(|(_, value)| value))
        })))
    }

    fn bounds(self, indexes: &impl RangeBounds<u64>) -> Result<Range<u64>, Error> {
        let limit = self.scheme.list_len.unwrap_or(self.scheme.shape.capacity());
        let start = match indexes.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match indexes.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => self.len,
        };
        if end > limit {
            return Err(Error::IndexOutOfRange { index: end - 1, limit });
        }
        Ok(start..end)
    }

    /// The indexes that hold `value`, ascending, by reading every stored leaf.
    pub fn scan(self, value: Value) -> impl Iterator<Item = Result<u64, S::Error>> + use<'a, S> {
        self.stored_leaves(0..self.len).filter_map(move |leaf| {
            leaf.map(|(index, leaf)| (leaf == value).then_some(index)).transpose()
        })
    }
}

/// What follows an error would be out of place, so nothing does.
fn until_error<T, E>(
    mut items: impl Iterator<Item = Result<T, E>>,
) -> impl Iterator<Item = Result<T, E>> {
    let mut failed = false;
    core::iter::from_fn(move || {
        let item = if failed { None } else { items.next() }?;
        failed = item.is_err();
        Some(item)
    })
}
