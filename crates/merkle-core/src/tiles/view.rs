//! A tree or list over any source of tiles, and the reading of single nodes.

use alloc::sync::Arc;

use super::earlier::Cut;
use super::scheme::Band;
use super::source::{LACKING, MISSING, parse};
use super::{Scheme, TileSource, Trust};
use crate::{Error, Head, NodeIndex, Position, Value};

/// A tree or list as of one commit, read from any [`TileSource`].
///
/// A read fails with the source's error: if an index is out of range or pruned, or a tile is
/// damaged or lost.
#[derive(Clone, Debug)]
pub struct View<S> {
    pub(crate) scheme: Arc<Scheme>,
    pub(crate) source: S,
    pub(crate) first: u64,
    pub(crate) len: u64,
    pub(crate) root: Value,
    /// Set [at an earlier len](Self::at_len).
    pub(crate) cut: Option<Cut>,
}

impl<S: TileSource> View<S> {
    /// The view of tiles that lie as `scheme` says, and that were written with `head`.
    pub fn new(scheme: Arc<Scheme>, source: S, head: &Head) -> Self {
        // A list's len is part of its scheme.
        let limit = scheme.leaf_limit();
        let (first, len) = match scheme.kind.check_grows() {
            Ok(()) => (head.first().min(head.len()).min(limit), head.len().min(limit)),
            Err(_) => (0, limit),
        };
        Self { scheme, source, first, len, root: head.root(), cut: None }
    }

    /// The same view, with its source wrapped in another.
    #[doc(hidden)]
    pub fn map_source<T>(self, wrap: impl FnOnce(S) -> T) -> View<T> {
        let Self { scheme, source, first, len, root, cut } = self;
        View { scheme, source: wrap(source), first, len, root, cut }
    }

    /// How its tiles lie.
    pub fn scheme(&self) -> &Arc<Scheme> {
        &self.scheme
    }

    /// Its tiles.
    pub fn source(&self) -> &S {
        &self.source
    }

    /// What a verifier must trust.
    pub fn head(&self) -> Head {
        self.scheme.kind.head(self.first..self.len, self.root)
    }

    /// A tree's len, or the number of a list's items.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// The lowest index that is held. The leaves below it are pruned.
    pub fn first(&self) -> u64 {
        self.first
    }

    /// Whether len is 0.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The root.
    pub fn root(&self) -> Value {
        self.root
    }

    /// Leaf `index` of a tree, or item `index` of a list.
    pub fn leaf(&self, index: u64) -> Result<Value, S::Error> {
        self.node_at(self.lift(self.leaf_position(index))?, Trust::Verify)
    }

    /// The node at `index` of the flat array.
    pub fn node(&self, index: NodeIndex) -> Result<Value, S::Error> {
        let position = self.lift(self.scheme.kind.position(index))?;
        if !self.has(position) {
            return self.lift(Err(Error::PositionOutOfRange { position }));
        }
        self.node_at(position, Trust::Verify)
    }

    /// Where the root is. A lean tree's is stored again on each level above.
    #[doc(hidden)]
    pub fn top(&self) -> Position {
        Position { level: self.scheme.shape.depth_at(self.len).min(self.scheme.depth), offset: 0 }
    }

    /// Whether there is a node at `position`, stored or not.
    #[doc(hidden)]
    pub fn has(&self, position: Position) -> bool {
        position.level <= self.top().level && self.scheme.has(position, self.len)
    }

    /// Where leaf `index` is.
    #[doc(hidden)]
    pub fn leaf_position(&self, index: u64) -> Result<Position, Error> {
        match self.leaf_limit() {
            limit if index >= limit => Err(Error::IndexOutOfRange { index, limit }),
            _ => self.check_held(index).and_then(|()| self.scheme.leaf_position(index)),
        }
    }

    /// Whether every leaf under `node` is pruned.
    #[doc(hidden)]
    pub fn is_pruned(&self, node: Position) -> bool {
        self.first > 0 && node.offset < self.first / self.scheme.shape.span(node.level)
    }

    /// Refuses an index that is pruned.
    #[inline]
    pub(super) fn check_held(&self, index: u64) -> Result<(), Error> {
        if index < self.first { Err(Error::Pruned { index, first: self.first }) } else { Ok(()) }
    }

    /// Refuses a node that went with its leaves. A live entry did not.
    #[inline]
    pub(super) fn check_node_held(&self, node: Position) -> Result<(), Error> {
        match node.offset < self.scheme.held_from(node.level, self.first) {
            true => self.check_held(node.offset * self.scheme.shape.span(node.level)),
            false => Ok(()),
        }
    }

    /// The first index that cannot be read.
    pub(super) fn leaf_limit(&self) -> u64 {
        if self.scheme.kind.omits_zeros() { self.scheme.leaf_limit() } else { self.len }
    }

    /// The node at `position`, which is in the tree.
    pub(super) fn node_at(&self, position: Position, trust: Trust) -> Result<Value, S::Error> {
        self.cursor(trust)(position)
    }

    /// Tells the source that the paths of these leaves are about to be read.
    pub(super) fn will_prove(&self, indexes: &[u64]) {
        let Some(band) = self.scheme.bands.first().filter(|_| indexes.len() > 1) else { return };
        let leaves = indexes.iter().filter_map(|&index| self.leaf_position(index).ok());
        self.source.will_get(&mut leaves.map(|leaf| band.key(band.locate(leaf).0)));
    }

    /// Reads nodes one after another, fetching a tile once for a run of nodes in it.
    pub(super) fn cursor(&self, trust: Trust) -> impl FnMut(Position) -> Result<Value, S::Error> {
        let mut last = None;
        move |position| {
            if position.level == self.scheme.depth {
                return Ok(self.root);
            }
            self.lift(self.check_node_held(position))?;
            if let Some(cut) = &self.cut
                && let complete = self.len / self.scheme.shape.span(position.level)
                && let Some(value) = cut.node(position, complete, &self.scheme.zeros)
            {
                return Ok(value);
            }
            let band = self.scheme.band_of(position.level);
            let (number, slot) = band.locate(position);
            let first = band.key(number);
            let (_, bytes) = match last.take().filter(|&(key, _)| key == first) {
                Some(same) => last.insert(same),
                None => last.insert((first, self.tile(band, number, trust)?)),
            };
            let tile = parse(&self.source, band, number, bytes.as_deref())?;
            let value = tile.and_then(|tile| tile.get(slot).copied());
            let value = value.or_else(|| self.scheme.absent(position.level));
            value.ok_or_else(|| self.source.error(Error::DamagedTile { first, cause: LACKING }))
        }
    }

    /// A tile's bytes, not yet touched; `None` if it is empty. One that is missing under a node
    /// that is stored is damage.
    #[inline]
    pub(super) fn tile(
        &self,
        band: &Band,
        number: u64,
        trust: Trust,
    ) -> Result<Option<S::Tile<'_>>, S::Error> {
        if number * band.span >= self.scheme.kind.extent(self.len) {
            return Ok(None);
        }
        let tile = self.source.get(band.key(number), trust)?;
        if tile.is_none() {
            self.check_empty(band, number, trust)?;
        }
        Ok(tile)
    }

    #[inline(never)]
    fn check_empty(&self, band: &Band, number: u64, trust: Trust) -> Result<(), S::Error> {
        let above = Position { level: band.top(), offset: number };
        match self.scheme.absent(above.level) {
            Some(zero) if self.node_at(above, trust)? == zero => Ok(()),
            _ => self.lift(Err(Error::DamagedTile { first: band.key(number), cause: MISSING })),
        }
    }

    pub(super) fn lift<T>(&self, result: Result<T, Error>) -> Result<T, S::Error> {
        result.map_err(|error| self.source.error(error))
    }
}
