//! The tiles of a stored tree or list, as the core reads them.

use std::borrow::Cow;

use merkle_core::read::{Indexes, TileSource, Trust, View};
use merkle_core::{NodeIndex, Value};

use super::tile_cache::TileCache;
use crate::format::key::{self, Key};
use crate::format::{Entry, Index, malformed};
use crate::index::candidates;
use crate::records::Records;
use crate::{Error, Result};

/// The tiles of one tree or list in a snapshot or a transaction.
pub struct Stored<'t> {
    records: Records<'t>,
    name: String,
    id: u64,
    index: Index,
    cache: TileCache<'t>,
}

impl<'t> Stored<'t> {
    pub(crate) fn view(records: Records<'t>, name: &str, entry: Entry) -> Result<View<Self>> {
        let scheme = entry.scheme(name, &records.env.hashes)?;
        let Entry { id, index, head, .. } = entry;
        let cache = TileCache::new(records, id, scheme.clone(), head.len());
        let tiles = Self { records, name: name.into(), id, index, cache };
        Ok(View::new(scheme, tiles, head.len(), head.root()))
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

    fn confirmed<'a>(
        &'a self,
        found: impl Iterator<Item = Result<u64>> + 'a,
    ) -> Indexes<'a, Error> {
        let named = found.map(|index| index.map_err(|error| error.within(&self.name)));
        Box::new(self.records.table.confirm_each(named))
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

    fn has_value_index(&self) -> bool {
        self.index.is_kept()
    }

    fn look_up(&self, value: Value) -> Option<Indexes<'_, Error>> {
        match &self.index {
            Index::None | Index::Unbuilt => None,
            Index::Runs(runs) => Some(self.confirmed(candidates(self.records, runs, value))),
            Index::Keyed => {
                let prefix = key::index_prefix(self.id, value);
                let entries = [prefix].into_iter().flat_map(|prefix| self.records.scan(prefix));
                Some(self.confirmed(entries.map(|entry| {
                    let (key, _) = entry?;
                    match Key::parse(key) {
                        Some(Key::Index { index, .. }) => Ok(index),
                        _ => Err(malformed(key).into()),
                    }
                })))
            }
        }
    }
}
