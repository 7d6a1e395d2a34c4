//! How a tree or list is cut into tiles.
//!
//! The levels below the root form *bands* of `height` levels each. A band's tiles are numbered
//! from the left, so a tile's number is the offset of its root, which lies in the band above.
//! Inside a tile, *slots* count the nodes level by level from the bottom.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::kinds::{Kind, LeafRun};
use super::record::MAX_SLOTS;
use crate::{Error, NodeIndex, Position, Shape, Value};

/// The levels of one band.
#[derive(Debug)]
pub(super) struct Band {
    /// The lowest level.
    pub base: usize,
    /// The slots of each level.
    pub rows: Vec<Range<usize>>,
    /// How many nodes a tile has on its lowest level.
    pub width: u64,
    /// How many leaves lie under a tile.
    pub span: u64,
    /// The node indexes of the lowest level, among which are the tiles' keys.
    pub keys: Range<u64>,
}

impl Band {
    /// The level of the tiles' roots.
    pub fn top(&self) -> usize {
        self.base + self.rows.len()
    }

    pub fn slots(&self) -> usize {
        self.rows.last().map_or(0, |row| row.end)
    }

    pub fn key(&self, number: u64) -> NodeIndex {
        NodeIndex(self.keys.start + number * self.width)
    }

    /// The number of the tile that holds `node`, and the node's slot.
    pub fn locate(&self, node: Position) -> (u64, usize) {
        let row = &self.rows[node.level - self.base];
        let width = row.len() as u64;
        (node.offset / width, row.start + (node.offset % width) as usize)
    }

    /// The inverse of [`locate`](Self::locate).
    pub fn position(&self, number: u64, slot: usize) -> Position {
        let above = self.rows.partition_point(|row| row.end <= slot);
        let row = &self.rows[above];
        let offset = number * row.len() as u64 + (slot - row.start) as u64;
        Position { level: self.base + above, offset }
    }
}

/// How a tree or list lies in tiles. It is fixed, and takes a hash for each level to make, so a
/// source should keep it.
#[derive(Debug)]
pub struct Scheme {
    pub(super) kind: Box<dyn Kind>,
    /// The perfect tree that it is laid over, of depth 1 at least.
    pub(super) shape: Shape,
    /// The level of the root. At 0 there are no tiles.
    pub(super) depth: usize,
    height: usize,
    pub(super) bands: Vec<Band>,
    /// What each level of a new tile is filled with.
    pub(super) zeros: Vec<Value>,
    /// The siblings of a path on which all are zero.
    pub(super) empty_path: Vec<Value>,
    fingerprint: Value,
}

#[doc(hidden)]
impl Scheme {
    /// The most levels whose tile fits one 4 KiB page.
    pub fn max_height(arity: usize) -> usize {
        let slots = |height: u32| (1..=height).map(|level| arity.pow(level)).sum::<usize>();
        (1..).take_while(|&height| slots(height) <= MAX_SLOTS).count()
    }

    /// `zeros` has a value for each level up to the root's.
    pub(super) fn of(
        kind: Box<dyn Kind>,
        shape: Shape,
        zeros: Vec<Value>,
        height: usize,
    ) -> Result<Self, Error> {
        // The lowest tiles hold every level that can have leaves.
        let has_leaves = kind.leaf_runs().iter().all(|run| run.level < height);
        if !has_leaves || height > Self::max_height(shape.arity()) {
            return Err(Error::BadTileHeight { height });
        }
        let depth = zeros.len() - 1;
        let siblings = |&zero| core::iter::repeat_n(zero, shape.arity() - 1);
        let omitted = if kind.omits_zeros() { &zeros[..depth] } else { &[] };
        let empty_path = omitted.iter().flat_map(siblings).collect();
        let bands = bands(&shape, depth, height);
        let fingerprint =
            if shape.is_lean() { shape.hash().hash(&[Value::ZERO; 2])? } else { zeros[depth] };
        Ok(Self { kind, shape, depth, height, bands, zeros, empty_path, fingerprint })
    }

    /// The perfect tree that it is laid over. For a tree, that is its own shape.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Where the root is stored.
    pub(super) fn top(&self) -> Position {
        Position { level: self.depth, offset: 0 }
    }

    /// The root when there are no leaves.
    pub fn empty_root(&self) -> Value {
        self.zeros[self.depth]
    }

    /// What a node of `level` is if it is not stored; `None` if each must be.
    pub fn absent(&self, level: usize) -> Option<Value> {
        self.kind.omits_zeros().then(|| self.zeros[level])
    }

    /// Whether there is a node at `position`, stored or not, when len is `len`.
    pub(super) fn has(&self, position: Position, len: u64) -> bool {
        position.level <= self.depth && position.offset < self.kind.width(position.level, len)
    }

    /// A value that shows when a hash has changed under its id.
    pub fn fingerprint(&self) -> Value {
        self.fingerprint
    }

    /// The index that callers know `node` by.
    pub fn node_index(&self, node: Position) -> NodeIndex {
        self.kind.node_index(node)
    }

    /// For each band from the lowest, the numbers of the tiles that it can have when it holds
    /// `leaves`, and the key of the first of them.
    pub fn extents(&self, leaves: Range<u64>) -> impl Iterator<Item = (NodeIndex, Range<u64>)> {
        let extent = self.kind.extent(leaves.end);
        self.bands.iter().map(move |band| {
            let first = leaves.start / band.span;
            (band.key(first), first..extent.div_ceil(band.span))
        })
    }

    /// The band that holds `level`, which is below the root.
    pub(super) fn band_of(&self, level: usize) -> &Band {
        &self.bands[level / self.height]
    }

    /// The band and the number of the tile with this key, if a tile can have it.
    #[inline]
    pub fn tile_at(&self, key: NodeIndex) -> Option<(usize, u64)> {
        let band = self.bands.iter().position(|band| band.keys.contains(&key.0))?;
        let (offset, width) = (key.0 - self.bands[band].keys.start, self.bands[band].width);
        offset.is_multiple_of(width).then_some((band, offset / width))
    }

    /// Where the leaves can be, in their order.
    pub(super) fn leaf_runs(&self) -> impl Iterator<Item = LeafRun> + use<> {
        self.kind.leaf_runs().into_iter().filter(|run| !run.offsets.is_empty())
    }

    /// The first index that no leaf can have.
    pub(super) fn leaf_limit(&self) -> u64 {
        self.leaf_runs().last().map_or(0, |run| run.index(u64::MAX))
    }

    /// Where leaf `index` is, or would be.
    pub(super) fn leaf_position(&self, index: u64) -> Result<Position, Error> {
        let run = self.leaf_runs().find(|run| index < run.index(u64::MAX));
        let run = run.ok_or_else(|| Error::IndexOutOfRange { index, limit: self.leaf_limit() })?;
        Ok(Position { level: run.level, offset: run.offset(index) })
    }

    /// The slots of tile `number` of the lowest band that hold leaves, and the first one's index.
    pub(super) fn leaf_slots(&self, number: u64) -> impl Iterator<Item = (Range<usize>, u64)> {
        self.leaf_runs().filter_map(move |run| {
            let (row, offsets) = (&self.bands[0].rows[run.level], &run.offsets);
            let left = number * row.len() as u64;
            let (start, end) = (offsets.start.max(left), offsets.end.min(left + row.len() as u64));
            let slot = |offset: u64| row.start + (offset - left) as usize;
            (start < end).then(|| (slot(start)..slot(end), run.index(start)))
        })
    }
}

fn bands(shape: &Shape, depth: usize, height: usize) -> Vec<Band> {
    let band = |base: usize| {
        let levels = height.min(depth - base);
        let mut end = 0;
        let row = |below: usize| {
            let start = end;
            end += shape.span(below) as usize;
            start..end
        };
        let rows = (1..=levels).rev().map(row).collect();
        let keys = shape.level_start(base)..shape.level_start(base + 1);
        Band { base, rows, width: shape.span(levels), span: shape.span(base + levels), keys }
    };
    (0..depth).step_by(height).map(band).collect()
}
