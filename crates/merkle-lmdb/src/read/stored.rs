//! A stored tree or list, as the core's algorithms read it.

use std::ops::RangeBounds;
use std::sync::Arc;

use merkle_core::tiles::{Reader, Scheme, TileSource, Trust};
use merkle_core::{NodeIndex, Value};

use super::tile_cache::TileCache;
use crate::format::key::{self, Key};
use crate::format::{Entry, malformed};
use crate::records::Records;
use crate::{Error, Result};

/// What trees and lists have in common.
pub(crate) struct Stored<'t> {
    pub records: Records<'t>,
    pub name: String,
    pub entry: Entry,
    pub scheme: Arc<Scheme>,
    cache: TileCache<'t>,
}

impl<'t> Stored<'t> {
    pub fn new(records: Records<'t>, name: &str, entry: Entry) -> Result<Self> {
        let scheme = records.env.hashes.scheme(name, &entry)?;
        Ok(Self { records, name: name.into(), entry, scheme, cache: TileCache::default() })
    }

    #[inline]
    pub fn reader(&self) -> Reader<'_, Self> {
        let (len, root) = (self.entry.head.len(), self.entry.head.root());
        Reader { scheme: &self.scheme, source: self, len, root }
    }

    /// Reads for a caller, who gets only what is [confirmed](crate::env::Table::confirm).
    #[inline]
    pub fn read<'s, T>(&'s self, read: impl FnOnce(Reader<'s, Self>) -> Result<T>) -> Result<T> {
        self.records.table.confirm(read(self.reader()))
    }

    pub fn leaves(
        &self,
        indexes: impl RangeBounds<u64>,
    ) -> Result<impl Iterator<Item = Result<Value>>> {
        Ok(self.records.table.confirm_each(self.reader().leaves(indexes)?))
    }

    pub fn nodes(&self) -> impl Iterator<Item = Result<(NodeIndex, Value)>> {
        self.records.table.confirm_each(self.reader().nodes())
    }

    pub fn find(&self, value: Value) -> impl Iterator<Item = Result<u64>> {
        self.records.table.confirm_each(self.holders(value))
    }

    fn holders(&self, value: Value) -> Box<dyn Iterator<Item = Result<u64>> + '_> {
        if !self.entry.indexed {
            return Box::new(self.reader().scan(value));
        }
        let entries = self.records.scan(key::index_prefix(self.entry.id, value));
        Box::new(entries.map(|entry| {
            let (key, _) = entry.map_err(|error| error.within(&self.name))?;
            match Key::parse(key) {
                Some(Key::Index { index, .. }) => Ok(index),
                _ => Err(malformed(key).of(&self.name).into()),
            }
        }))
    }

    fn fetch(&self, first: NodeIndex, trust: Trust) -> Result<Option<&'t [u8]>> {
        let tile = self.records.get_tile(&key::tile(self.entry.id, first), trust);
        tile.map_err(|error| error.within(&self.name))
    }
}

impl TileSource for Stored<'_> {
    type Error = Error;

    #[inline]
    fn get(&self, first: NodeIndex, trust: Trust) -> Result<Option<&[u8]>> {
        let slot = if trust == Trust::Verify { None } else { self.cache.slot(self, first) };
        let Some(slot) = slot else { return self.fetch(first, trust) };
        if slot.get().is_none() {
            slot.set(self.fetch(first, trust)?);
        }
        Ok(slot.get())
    }

    fn error(&self, error: merkle_core::Error) -> Error {
        Error::about(&self.name, error)
    }
}
