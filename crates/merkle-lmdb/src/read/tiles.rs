//! A stored tree or list, as the core's algorithms read it.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use merkle_core::tiles::{Reader, Scheme, TileSource, Trust};
use merkle_core::{NodeIndex, Value};

use crate::format::key::{self, Key};
use crate::format::{Entry, malformed};
use crate::records::Records;
use crate::{Error, Result};

/// Slots of the cache: enough for every upper tile of 2^23 leaves.
const CACHE_BITS: u32 = 12;
/// A view that serves one proof should not pay for a cache.
const CACHE_AFTER: u32 = 64;

/// A tile's key and payload.
type Cached<'t> = Cell<Option<(NodeIndex, &'t [u8])>>;

/// The tiles of one tree or list.
pub(crate) struct Tiles<'t> {
    records: Records<'t>,
    pub name: String,
    id: u64,
    /// Tiles from this key on lie above the leaves, so many proofs share them.
    upper: NodeIndex,
    upper_reads: Cell<u32>,
    /// Where upper tiles lie in the map, which holds still for as long as the transaction.
    cache: OnceCell<Box<[Cached<'t>]>>,
}

impl<'t> Tiles<'t> {
    pub fn new(records: Records<'t>, name: &str, id: u64, scheme: &Scheme) -> Self {
        let (upper_reads, cache) = (Cell::new(0), OnceCell::new());
        Self { records, name: name.into(), id, upper: scheme.leaf_keys_end(), upper_reads, cache }
    }

    #[inline]
    fn fetch(&self, first: NodeIndex, trust: Trust) -> Result<Option<&'t [u8]>> {
        let tile = self.records.get_tile(&key::tile(self.id, first), trust);
        tile.map_err(|error| error.within(&self.name))
    }
}

impl TileSource for Tiles<'_> {
    type Error = Error;

    #[inline]
    fn get(&self, first: NodeIndex, trust: Trust) -> Result<Option<&[u8]>> {
        if trust == Trust::Verify || first < self.upper {
            return self.fetch(first, trust);
        }
        if self.upper_reads.get() < CACHE_AFTER {
            self.upper_reads.update(|reads| reads + 1);
            return self.fetch(first, trust);
        }
        let cache = self.cache.get_or_init(|| vec![Cell::new(None); 1 << CACHE_BITS].into());
        // Fibonacci hashing spreads evenly spaced keys evenly.
        let slot =
            &cache[(first.0.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - CACHE_BITS)) as usize];
        match slot.get() {
            Some((key, tile)) if key == first => Ok(Some(tile)),
            _ => Ok(self.fetch(first, trust)?.inspect(|&tile| slot.set(Some((first, tile))))),
        }
    }

    fn error(&self, error: merkle_core::Error) -> Error {
        Error::about(&self.name, error)
    }
}

/// What trees and lists have in common.
pub(crate) struct Stored<'t> {
    pub tiles: Tiles<'t>,
    pub entry: Entry,
    pub scheme: Arc<Scheme>,
}

impl<'t> Stored<'t> {
    pub fn new(records: Records<'t>, name: &str, entry: Entry) -> Result<Self> {
        let scheme = records.env.hashes.scheme(name, &entry)?;
        Ok(Self { tiles: Tiles::new(records, name, entry.id, &scheme), entry, scheme })
    }

    #[inline]
    pub fn reader(&self) -> Reader<'_, Tiles<'t>> {
        let (len, root) = (self.entry.head.len(), self.entry.head.root());
        Reader { scheme: &self.scheme, source: &self.tiles, len, root }
    }

    pub fn find(&self, value: Value) -> Box<dyn Iterator<Item = Result<u64>> + '_> {
        if !self.entry.indexed {
            return Box::new(self.reader().scan(value));
        }
        let entries = self.tiles.records.scan(key::index_prefix(self.entry.id, value));
        Box::new(entries.map(|entry| {
            let (key, _) = entry.map_err(|error| error.within(&self.tiles.name))?;
            match Key::parse(key) {
                Some(Key::Index { index, .. }) => Ok(index),
                _ => Err(malformed(key).of(&self.tiles.name).into()),
            }
        }))
    }
}
