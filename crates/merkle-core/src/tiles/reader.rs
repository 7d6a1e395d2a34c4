//! Reads single nodes of a tree or list.

use super::record::TileRecord;
use super::scheme::Band;
use super::{Scheme, TileSource, Trust};
use crate::{Error, NodeIndex, Position, Value, cbmt};

pub(super) const MISSING: &str = "is missing";

/// A tree or list whose tiles agree with `len` and `root`.
pub struct Reader<'a, S> {
    /// Its scheme.
    pub scheme: &'a Scheme,
    /// Its tiles.
    pub source: &'a S,
    /// Its len.
    pub len: u64,
    /// Its root.
    pub root: Value,
}

impl<S> Clone for Reader<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Reader<'_, S> {}

/// Parses the record of tile `number`, if it has one.
#[inline]
pub(super) fn parse<'a, S: TileSource>(
    source: &S,
    band: &Band,
    number: u64,
    bytes: Option<&'a [u8]>,
) -> Result<Option<TileRecord<'a>>, S::Error> {
    let tile = bytes.map(|bytes| TileRecord::parse(bytes, band.slots())).transpose();
    tile.map_err(|cause| source.error(Error::DamagedTile { first: band.key(number), cause }))
}

impl<'a, S: TileSource> Reader<'a, S> {
    /// Leaf `index` of a tree, or item `index` of a list.
    pub fn leaf(self, index: u64) -> Result<Value, S::Error> {
        let node = match self.scheme.list_len {
            Some(len) => cbmt::item_node(len, index).map(u64::from),
            None => self.scheme.shape.check_index(index).map(|()| index),
        };
        self.node(NodeIndex(self.lift(node)?))
    }

    /// The node at `index` of the flat array.
    pub fn node(self, index: NodeIndex) -> Result<Value, S::Error> {
        let position = match self.scheme.list_len.map(cbmt::node_count) {
            Some(count) if index.0 >= count => Err(Error::NodeOutOfRange { index, count }),
            Some(_) => Ok(cbmt::position(self.scheme.depth, index.0)),
            None => self.scheme.shape.position(index),
        };
        self.node_at(self.lift(position)?, Trust::Verify)
    }

    /// The node at `position`, which is in the tree.
    pub(super) fn node_at(self, position: Position, trust: Trust) -> Result<Value, S::Error> {
        self.cursor(trust)(position)
    }

    /// Reads nodes one after another, fetching a tile once for a run of nodes in it.
    pub(super) fn cursor(self, trust: Trust) -> impl FnMut(Position) -> Result<Value, S::Error> {
        let mut last: Option<(NodeIndex, Option<TileRecord<'a>>)> = None;
        move |position| {
            if position.level == self.scheme.depth {
                return Ok(self.root);
            }
            let band = self.scheme.band_of(position.level);
            let (number, slot) = band.locate(position);
            let first = band.key(number);
            let tile = match last {
                Some((key, tile)) if key == first => tile,
                _ => last.insert((first, self.tile(band, number, trust)?)).1,
            };
            match tile.and_then(|tile| tile.get(slot)) {
                Some(value) => Ok(*value),
                None if self.scheme.list_len.is_none() => Ok(self.scheme.zeros[position.level]),
                None => self.lift(Err(Error::DamagedTile { first, cause: "lacks a node" })),
            }
        }
    }

    /// A tile; `None` if it is empty. One that is missing under a node that is not zero is damage.
    #[inline]
    pub(super) fn tile(
        self,
        band: &Band,
        number: u64,
        trust: Trust,
    ) -> Result<Option<TileRecord<'a>>, S::Error> {
        parse(self.source, band, number, self.tile_bytes(band, number, trust)?)
    }

    /// [`tile`](Self::tile), with its record not yet touched.
    #[inline]
    pub(super) fn tile_bytes(
        self,
        band: &Band,
        number: u64,
        trust: Trust,
    ) -> Result<Option<&'a [u8]>, S::Error> {
        if self.scheme.list_len.is_none() && number * band.span >= self.len {
            return Ok(None);
        }
        let tile = self.source.get(band.key(number), trust)?;
        if tile.is_none() {
            self.check_empty(band, number, trust)?;
        }
        Ok(tile)
    }

    #[inline(never)]
    fn check_empty(self, band: &Band, number: u64, trust: Trust) -> Result<(), S::Error> {
        let above = Position { level: band.top(), offset: number };
        if self.scheme.list_len.is_some()
            || self.node_at(above, trust)? != self.scheme.zeros[above.level]
        {
            return self.lift(Err(Error::DamagedTile { first: band.key(number), cause: MISSING }));
        }
        Ok(())
    }

    pub(super) fn lift<T>(self, result: Result<T, Error>) -> Result<T, S::Error> {
        result.map_err(|error| self.source.error(error))
    }
}
