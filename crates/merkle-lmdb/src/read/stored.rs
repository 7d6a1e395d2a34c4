//! The tiles of a stored tree or list, as the core reads them.

use std::borrow::Cow;

use merkle_core::read::{Indexes, TileSource, Trust, View};
use merkle_core::{NodeIndex, Value};

use super::tile_cache::TileCache;
use crate::format::key::{self, Key};
use crate::format::{Entry, malformed};
use crate::records::Records;
use crate::{Error, Result};

/// The tiles of one tree or list in a snapshot or a transaction.
pub struct Stored<'t> {
    records: Records<'t>,
    name: String,
    id: u64,
    indexed: bool,
    cache: TileCache<'t>,
}

impl<'t> Stored<'t> {
    pub(crate) fn view(records: Records<'t>, name: &str, entry: &Entry) -> Result<View<Self>> {
        let (&Entry { id, indexed, .. }, len) = (entry, entry.head.len());
        let scheme = entry.scheme(name, &records.env.hashes)?;
        let cache = TileCache::new(records, id, scheme.clone(), len);
        let tiles = Self { records, name: name.into(), id, indexed, cache };
        Ok(View::new(scheme, tiles, len, entry.head.root()))
    }

    #[inline]
    fn in_map(&self, first: NodeIndex, trust: Trust) -> Result<Option<&'t [u8]>> {
        let search = || self.records.get_tile(&key::tile(self.id, first), trust);
        let slot = if trust == Trust::Verify { None } else { self.cache.slot(first) };
        let Some(slot) = slot else { return search() };
        if slot.get().is_none() {
            slot.set(search()?);
        }
        Ok(slot.get())
    }
}

impl TileSource for Stored<'_> {
    type Error = Error;
    type Tile<'a>
        = Cow<'a, [u8]>
    where
        Self: 'a;

    #[inline]
    fn get(&self, first: NodeIndex, trust: Trust) -> Result<Option<Cow<'_, [u8]>>> {
        self.records.table.lend(self.in_map(first, trust).map_err(|error| error.within(&self.name)))
    }

    fn error(&self, error: merkle_core::Error) -> Error {
        Error::about(&self.name, error)
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn look_up(&self, value: Value) -> Option<Indexes<'_, Error>> {
        let prefix = self.indexed.then(|| key::index_prefix(self.id, value))?;
        let entries = [prefix].into_iter().flat_map(|prefix| self.records.scan(prefix));
        Some(Box::new(self.records.table.confirm_each(entries.map(|entry| {
            let (key, _) = entry.map_err(|error| error.within(&self.name))?;
            match Key::parse(key) {
                Some(Key::Index { index, .. }) => Ok(index),
                _ => Err(malformed(key).of(&self.name).into()),
            }
        }))))
    }
}
