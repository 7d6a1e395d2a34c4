//! The tiles of a tree or list, as the core's algorithms write them.

use std::ops::Range;

use merkle_core::tiles::{TileSource, TileStore, Trust, Workers};
use merkle_core::{NodeIndex, Value};

use crate::format::key;
use crate::index::Changes;
use crate::records::RecordsMut;
use crate::workers::JobQueue;
use crate::{Error, Result};

pub(super) struct Sink<'a, 'e> {
    pub records: &'a mut RecordsMut<'e>,
    pub name: &'a str,
    pub id: u64,
    pub jobs: &'a mut JobQueue,
    /// Set if the tree keeps a value index.
    pub index: Option<&'a mut Changes>,
}

impl TileSource for Sink<'_, '_> {
    type Error = Error;
    type Tile<'t>
        = &'t [u8]
    where
        Self: 't;

    fn get(&self, first: NodeIndex, trust: Trust) -> Result<Option<&[u8]>> {
        let tile = self.records.read().get_tile(&key::tile(self.id, first), trust);
        tile.map_err(|error| error.within(self.name))
    }

    fn error(&self, error: merkle_core::Error) -> Error {
        Error::about(self.name, error)
    }
}

impl TileStore for Sink<'_, '_> {
    fn put(&mut self, first: NodeIndex, tile: Option<&[u8]>) -> Result<()> {
        if let Some(changes) = &mut self.index {
            changes.bound(self.records.env)?;
        }
        let key = key::tile(self.id, first);
        match tile {
            Some(tile) => self.records.put(&key, tile),
            None => self.records.remove(&key),
        }
    }

    fn remove(&mut self, keys: Range<NodeIndex>) -> Result<()> {
        let (start, end) = (key::tile(self.id, keys.start), key::tile(self.id, keys.end));
        self.records.remove_range(&start, &end).map_err(|error| error.within(self.name))
    }

    fn workers(&mut self) -> &mut dyn Workers {
        self.jobs
    }

    #[inline]
    fn leaf_changed(&mut self, index: u64, old: Option<&Value>, new: Option<&Value>) {
        if let Some(changes) = self.index.as_mut().filter(|_| old != new) {
            old.into_iter().chain(new).for_each(|value| changes.toggle(index, value));
        }
    }
}
