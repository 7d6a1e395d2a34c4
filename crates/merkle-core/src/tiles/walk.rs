//! Walks the stored nodes of a tree or list in order, at a cost that follows them, not the gaps.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::{Bound, Range, RangeBounds};

use super::source::{LACKING, parse};
use super::{Indexes, TileSource, Trust, View};
use crate::{Error, NodeIndex, Position, Value};

/// The stored nodes among some offsets of one level. It ends after an error.
struct Level<'v, S> {
    view: &'v View<S>,
    level: usize,
    /// The offsets in tiles that are not read yet.
    ahead: Range<u64>,
    /// What is left of the last tile that was.
    found: VecDeque<(u64, Value)>,
}

impl<S: TileSource> Level<'_, S> {
    fn next_tile(&mut self) -> Result<(), S::Error> {
        let (view, Range { start, end }) = (self.view, core::mem::take(&mut self.ahead));
        if self.level == view.scheme.depth {
            let is_stored = view.scheme.absent(self.level) != Some(view.root);
            self.found.extend(is_stored.then_some((0, view.root)));
            return Ok(());
        }
        let band = view.scheme.band_of(self.level);
        let row = &band.rows[self.level - band.base];
        let width = row.len() as u64;
        let (number, slot) = band.locate(Position { level: self.level, offset: start });
        let bytes = view.tile(band, number, Trust::Verify)?;
        self.ahead = match parse(&view.source, band, number, bytes.as_deref())? {
            Some(tile) => {
                let count = (end - start).min((row.end - slot) as u64);
                let stored = tile.stored(slot..slot + count as usize);
                self.found.extend(stored.map(|(at, value)| (start + (at - slot) as u64, *value)));
                if view.scheme.absent(self.level).is_none() && self.found.len() as u64 != count {
                    self.found.clear();
                    return view
                        .lift(Err(Error::DamagedTile { first: band.key(number), cause: LACKING }));
                }
                start + count
            }
            // The level above knows the next tile that is not empty.
            None => match view.level(band.top(), number + 1..end.div_ceil(width)).next() {
                Some(above) => above?.0 * width,
                None => end,
            },
        }..end;
        Ok(())
    }
}

impl<S: TileSource> Iterator for Level<'_, S> {
    type Item = Result<(u64, Value), S::Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        while self.found.is_empty() && !self.ahead.is_empty() {
            if let Err(error) = self.next_tile() {
                return Some(Err(error));
            }
        }
        self.found.pop_front().map(Ok)
    }
}

impl<S: TileSource> View<S> {
    fn level(&self, level: usize, offsets: Range<u64>) -> Level<'_, S> {
        Level { view: self, level, ahead: offsets, found: VecDeque::new() }
    }

    /// The nodes of `level` that are stored. At an earlier len, those that would be.
    fn whole_level(&self, level: usize) -> impl Iterator<Item = Result<(u64, Value), S::Error>> {
        let (scheme, len) = (&self.scheme, self.len);
        let (mut end, mut last) = (scheme.kind.width(level, len), None);
        if let Some(cut) = self.cut.as_ref().filter(|_| level < scheme.depth) {
            let node = Position { level, offset: len / scheme.shape.span(level) };
            let value = cut.node(node, node.offset, &scheme.zeros);
            last = value.filter(|_| node.offset < end && value != scheme.absent(level));
            end = node.offset;
        }
        let stored = self.level(level, scheme.held_from(level, self.first)..end);
        stored.chain(last.map(|value| Ok((end, value))))
    }

    /// The stored nodes, by ascending node index. A pruned tree has only those that it holds.
    pub fn nodes(&self) -> impl Iterator<Item = Result<(NodeIndex, Value), S::Error>> {
        let kind = &self.scheme.kind;
        let first = |level| (kind.node_index(Position { level, offset: 0 }).0, level);
        let mut levels = Vec::from_iter((0..=self.top().level).map(first));
        levels.sort_unstable();
        until_error(levels.into_iter().flat_map(|(first, level)| {
            let nodes = self.whole_level(level);
            nodes.map(move |node| node.map(|(offset, value)| (NodeIndex(first + offset), value)))
        }))
    }

    /// The leaves among `indexes` that are stored, with their indexes. In a list or a lean tree,
    /// that is all but those that are pruned.
    pub fn stored_leaves(
        &self,
        indexes: Range<u64>,
    ) -> impl Iterator<Item = Result<(u64, Value), S::Error>> {
        let indexes = indexes.start.max(self.first)..indexes.end.min(self.len);
        until_error(self.scheme.leaf_runs().flat_map(move |run| {
            let nodes = self.level(run.level, run.offset(indexes.start)..run.offset(indexes.end));
            nodes.map(move |node| node.map(|(offset, value)| (run.index(offset), value)))
        }))
    }

    /// The leaves at `indexes`, empty ones too. An open start stands for 0, even if that is pruned,
    /// and an open end for len.
    pub fn leaves<R: RangeBounds<u64>>(
        &self,
        indexes: R,
    ) -> Result<impl Iterator<Item = Result<Value, S::Error>>, S::Error> {
        let indexes = self.lift(self.bounds(&indexes))?;
        let mut stored = self.stored_leaves(indexes.clone()).peekable();
        let zero = self.scheme.zeros[0];
        Ok(until_error(indexes.map(move |index| {
            let due = stored.next_if(|leaf| !matches!(leaf, Ok((at, _)) if *at != index));
            due.map_or(Ok(zero), |leaf| leaf.map(|(_, value)| value))
        })))
    }

    fn bounds(&self, indexes: &impl RangeBounds<u64>) -> Result<Range<u64>, Error> {
        let limit = self.leaf_limit();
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
        if start < end {
            self.check_held(start)?;
        }
        Ok(start..end)
    }

    /// The indexes that hold `value`, ascending. It reads every leaf, unless the source has an
    /// index of values. If a pruned tree holds it nowhere, that is [`Error::MayBePruned`].
    pub fn find(&self, value: Value) -> Indexes<'_, S::Error> {
        let (mut held, first) = (self.find_held(value), self.first);
        if first == 0 || self.scheme.absent(0) == Some(value) {
            return held;
        }
        let none = move || self.lift(Err(Error::MayBePruned { value, first }));
        Box::new([held.next().unwrap_or_else(none)].into_iter().chain(held))
    }

    fn find_held(&self, value: Value) -> Indexes<'_, S::Error> {
        let Some(candidates) = self.source.look_up(value) else {
            return Box::new(self.scan(value));
        };
        let (mut read, is_stored) =
            (self.cursor(Trust::Verify), self.scheme.absent(0) != Some(value));
        let mut confirm = move |index: u64| {
            let position = self.leaf_position(index).ok().filter(|_| is_stored);
            Ok((position.map(&mut read).transpose()? == Some(value)).then_some(index))
        };
        Box::new(until_error(
            candidates.filter_map(move |it| it.and_then(&mut confirm).transpose()),
        ))
    }

    /// Whether [`find`](Self::find) has an index to go by.
    pub fn has_value_index(&self) -> bool {
        self.source.has_value_index()
    }

    pub(crate) fn scan(&self, value: Value) -> impl Iterator<Item = Result<u64, S::Error>> {
        self.stored_leaves(0..self.len).filter_map(move |leaf| {
            leaf.map(|(index, leaf)| (leaf == value).then_some(index)).transpose()
        })
    }
}

/// What follows an error would be out of place, so nothing does.
pub(super) fn until_error<T, E>(
    mut items: impl Iterator<Item = Result<T, E>>,
) -> impl Iterator<Item = Result<T, E>> {
    let mut failed = false;
    core::iter::from_fn(move || {
        let item = if failed { None } else { items.next() }?;
        failed = item.is_err();
        Some(item)
    })
}
