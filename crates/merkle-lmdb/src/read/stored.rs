//! The tiles of a stored tree or list, as the core reads them.

use std::borrow::Cow;
use std::sync::Arc;

use merkle_core::read::{Indexes, TileSource, Trust, View};
use merkle_core::{NodeIndex, Value};

use super::recent::{Opened, Recent};
use super::tile_cache::TileCache;
use crate::env::Stamp;
use crate::format::key::{self, Key};
use crate::format::{Entry, Index, malformed};
use crate::index::candidates;
use crate::records::{Records, open};
use crate::{Error, Result};

/// The tiles of one tree or list in a snapshot or a transaction.
#[derive(Clone)]
pub struct Stored<'t> {
    records: Records<'t>,
    pub(super) opened: Arc<Opened>,
}

impl<'t> Stored<'t> {
    pub(crate) fn view(records: Records<'t>, name: &str, entry: Entry) -> Result<View<Self>> {
        let scheme = entry.scheme(name, &records.env.hashes)?;
        let cache = TileCache::new(entry.id, scheme, entry.head.first()..entry.head.len());
        Ok(Self::view_of(records, Opened { name: name.into(), entry, cache }.into()))
    }

    /// The view of what a snapshot with this `stamp` has opened, if one has lately.
    pub(super) fn recall(
        records: Records<'t>,
        recent: &Recent,
        stamp: Stamp,
        name: &str,
        head: &[u8],
    ) -> Option<View<Self>> {
        recent.get(stamp, name, head).map(|opened| Self::view_of(records, opened))
    }

    fn view_of(records: Records<'t>, opened: Arc<Opened>) -> View<Self> {
        let source = Self { records, opened: opened.clone() };
        View::new(opened.cache.scheme.clone(), source, &opened.entry.head)
    }

    #[inline]
    #[allow(unsafe_code)]
    fn in_map(&self, first: NodeIndex, trust: Trust) -> Result<Option<&'t [u8]>> {
        let Opened { entry, cache, .. } = &*self.opened;
        let key = key::tile(entry.id, first);
        if trust == Trust::Verify {
            // In the past, the search itself must be checked.
            if self.records.past.is_some() {
                return self.records.get_tile(&key, trust);
            }
            self.records.table.check_stop()?;
        }
        // SAFETY: the cache is this view's own, so every call has the same records. Or it is shared
        // by snapshots with one stamp, which hold the same pages at the same addresses.
        let record = unsafe { cache.get(self.records, first) }?;
        record.map(|record| open(&key, record, trust)).transpose()
    }

    fn confirmed<'a>(
        &'a self,
        found: impl Iterator<Item = Result<u64>> + 'a,
    ) -> Indexes<'a, Error> {
        let named = found.map(|index| index.map_err(|error| error.within(&self.opened.name)));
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
        self.records
            .table
            .lend(self.in_map(first, trust).map_err(|error| error.within(&self.opened.name)))
    }

    fn error(&self, error: merkle_core::Error) -> Error {
        Error::about(&self.opened.name, error)
    }

    fn name(&self) -> &str {
        &self.opened.name
    }

    fn has_value_index(&self) -> bool {
        self.opened.entry.index.is_kept()
    }

    fn look_up(&self, value: Value) -> Option<Indexes<'_, Error>> {
        match &self.opened.entry.index {
            Index::None | Index::Unbuilt => None,
            Index::Runs(runs) => {
                let ids = Vec::from_iter(runs.whole().map(|run| run.id));
                let found = candidates(runs, value, move |run, range, to| {
                    self.records.postings(ids[run], range, to)
                });
                Some(self.confirmed(found))
            }
            Index::Keyed => {
                let prefix = key::index_prefix(self.opened.entry.id, value);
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
