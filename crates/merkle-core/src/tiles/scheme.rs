//! How a tree or list is cut into tiles.
//!
//! The levels below the root form *bands* of `height` levels each. A band's tiles are numbered
//! from the left, so a tile's number is the offset of its root, which lies in the band above.
//! Inside a tile, *slots* count the nodes level by level from the bottom.

use alloc::vec::Vec;
use core::ops::Range;

use super::record::MAX_SLOTS;
use crate::{Error, HashFn, NodeIndex, Position, Shape, Value, cbmt};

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

/// All that is fixed about a tree or list: its shape, its bands and its empty nodes.
#[derive(Debug)]
pub struct Scheme {
    /// For a list, the smallest perfect tree that holds it, of depth 1 at least.
    pub(super) shape: Shape,
    /// The level of the root. A list of one item or none has depth 0, and no tiles.
    pub(super) depth: usize,
    pub(super) height: usize,
    pub(super) bands: Vec<Band>,
    pub(super) zeros: Vec<Value>,
    /// The siblings of any leaf of an empty tree.
    pub(super) empty_path: Vec<Value>,
    /// Set for a list, which stores every node, since it has no zero value.
    pub(super) list_len: Option<u64>,
}

impl Scheme {
    /// The most levels whose tile fits one 4 KiB page.
    pub fn max_height(arity: usize) -> usize {
        let slots = |height: u32| (1..=height).map(|level| arity.pow(level)).sum::<usize>();
        (1..).take_while(|&height| slots(height) <= MAX_SLOTS).count()
    }

    /// The scheme of a tree. `height` is from 1 to [`max_height`](Self::max_height).
    pub fn tree(shape: Shape, height: usize) -> Result<Self, Error> {
        let (depth, zeros) = (shape.depth(), shape.zeros()?);
        let siblings = |&zero| core::iter::repeat_n(zero, shape.arity() - 1);
        let empty_path = zeros[..depth].iter().flat_map(siblings).collect();
        let bands = bands(&shape, depth, height);
        Ok(Self { shape, depth, height, bands, zeros, empty_path, list_len: None })
    }

    /// The scheme of a list. `height` is from 2 to [`max_height`](Self::max_height), so that
    /// both levels that hold items lie in the lowest band.
    pub fn list(hash: HashFn, len: u64, height: usize) -> Result<Self, Error> {
        cbmt::check_len(len)?;
        hash.hasher(2)?;
        let depth = cbmt::depth(len);
        let shape = Shape::new(hash, 2, depth.max(1))?;
        let bands = bands(&shape, depth, height);
        let zeros = alloc::vec![Value::ZERO; depth + 1];
        Ok(Self { shape, depth, height, bands, zeros, empty_path: Vec::new(), list_len: Some(len) })
    }

    /// A tree's shape. Of a list's, only the hash has a meaning outside this module.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The root when there are no leaves.
    pub fn empty_root(&self) -> Value {
        self.zeros[self.depth]
    }

    /// For each band from the lowest, its first tile's key and the most tiles that it has at `len`.
    pub fn extents(&self, len: u64) -> impl Iterator<Item = (NodeIndex, u64)> {
        let covered = if self.list_len.is_some() { self.shape.capacity() } else { len };
        self.bands.iter().map(move |band| (band.key(0), covered.div_ceil(band.span)))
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

    /// The index that callers know `node` by.
    pub(super) fn node_index(&self, node: Position) -> NodeIndex {
        NodeIndex(match self.list_len {
            Some(_) => cbmt::node_at(self.depth, node),
            None => self.shape.level_start(node.level) + node.offset,
        })
    }

    /// How many nodes `level` has.
    pub(super) fn width(&self, level: usize) -> u64 {
        match self.list_len {
            Some(len) if level == 0 => (cbmt::node_count(len) + 1).saturating_sub(1 << self.depth),
            Some(_) => 1 << (self.depth - level),
            None => self.shape.width(level),
        }
    }

    /// Where the leaves are, in their order: a level, its offsets, and the first one's index.
    /// A list's first items lie to the right on level 1, and the rest on level 0.
    pub(super) fn leaf_runs(&self) -> impl Iterator<Item = (usize, Range<u64>, u64)> + use<> {
        let lowest = self.width(0);
        let upper = self.list_len.map_or(0, |len| len - lowest);
        let runs = [(1, lowest / 2..lowest / 2 + upper, 0), (0, 0..lowest, upper)];
        runs.into_iter().filter(|(_, offsets, _)| !offsets.is_empty())
    }

    /// The slots of tile `number` of the lowest band that hold leaves, and the first one's index.
    pub(super) fn leaf_slots(&self, number: u64) -> impl Iterator<Item = (Range<usize>, u64)> {
        self.leaf_runs().filter_map(move |(level, offsets, first)| {
            let row = &self.bands[0].rows[level];
            let left = number * row.len() as u64;
            let (start, end) = (offsets.start.max(left), offsets.end.min(left + row.len() as u64));
            let slot = |offset: u64| row.start + (offset - left) as usize;
            (start < end).then(|| (slot(start)..slot(end), first + start - offsets.start))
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
