//! Tiles as a tree of their own, for a storage that finds each through the one above it.

use core::ops::Range;

use super::source::MISSING;
use super::{Scheme, Seams, TileRecord, TileSource, View};
use crate::{Error, NodeIndex, Value};

#[doc(hidden)]
impl Scheme {
    /// The highest band has at most one tile, whose number is 0.
    pub fn band_count(&self) -> usize {
        self.bands.len()
    }

    /// The inverse of [`tile_at`](Self::tile_at).
    pub fn tile_key(&self, band: usize, number: u64) -> NodeIndex {
        self.bands[band].key(number)
    }

    /// How many nodes a tile of `band` has room for on its lowest level.
    pub fn tile_width(&self, band: usize) -> u64 {
        self.bands[band].width
    }

    /// The offsets of level 0 under a tile.
    pub fn tile_leaves(&self, band: usize, number: u64) -> Range<u64> {
        let span = self.bands[band].span;
        number * span..(number + 1) * span
    }

    /// The numbers of the tiles right under the one with these `bytes`, ascending, each with its root.
    pub fn tiles_below<'b>(
        &self,
        band: usize,
        number: u64,
        first: u64,
        bytes: &'b [u8],
    ) -> Result<impl Iterator<Item = (u64, Value)> + use<'b>, Error> {
        let (is_lowest, band) = (band == 0, &self.bands[band]);
        let tile = TileRecord::parse(bytes, band.slots());
        let tile = tile.map_err(|cause| Error::DamagedTile { first: band.key(number), cause })?;
        let (start, held) = (number * band.width, first / (band.span / band.width));
        let nodes = tile.stored(0..if is_lowest { 0 } else { band.width as usize });
        Ok(nodes
            .map(move |(slot, node)| (start + slot as u64, *node))
            .filter(move |it| it.0 >= held))
    }
}

#[doc(hidden)]
impl<S: TileSource> View<S> {
    /// Whether it stores any tile.
    pub fn has_tiles(&self) -> bool {
        let (scheme, top) = (&self.scheme, self.scheme.top());
        let is_zero = self.len == 0 || scheme.absent(top.level) == Some(self.root);
        top.level > 0 && !is_zero && !self.is_pruned(top)
    }

    /// The same view, whose tiles are checked as [`Check::Tiles`](crate::read::Check) does.
    pub fn checked_tiles(&self, seams: &Seams) -> View<impl TileSource<Error = S::Error>> {
        self.checksummed(seams)
    }
}

#[doc(hidden)]
impl Error {
    pub fn missing_tile(first: NodeIndex) -> Self {
        Self::DamagedTile { first, cause: MISSING }
    }
}
