//! The tiles of a load, as the core's algorithms write them.

use std::ops::Range;

use merkle_core::NodeIndex;
use merkle_core::tiles::{TileSource, TileStore, Trust, Workers};

use super::stages::{Place, Stages};
use crate::workers::JobQueue;
use crate::{Error, Result};

/// A load only appends, and hashes the right edge once, at its end. So each tile is written once,
/// and none is read again or removed.
pub(super) struct Sink<'s> {
    pub name: String,
    pub stages: Stages<'s>,
    pub jobs: JobQueue,
}

impl TileSource for Sink<'_> {
    type Error = Error;
    type Tile<'t>
        = &'t [u8]
    where
        Self: 't;

    fn get(&self, _: NodeIndex, _: Trust) -> Result<Option<&[u8]>> {
        Ok(None)
    }

    fn error(&self, error: merkle_core::Error) -> Error {
        Error::about(&self.name, error)
    }
}

impl TileStore for Sink<'_> {
    fn put(&mut self, first: NodeIndex, tile: Option<&[u8]>) -> Result<()> {
        tile.map_or(Ok(()), |tile| self.stages.put(Place::Tile(first), tile))
    }

    fn remove(&mut self, _: Range<NodeIndex>) -> Result<()> {
        Ok(())
    }

    fn workers(&mut self) -> &mut dyn Workers {
        &mut self.jobs
    }
}
