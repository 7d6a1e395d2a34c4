//! Tiles in a map.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Range;

use crate::tiles::{Job, TileSource, TileStore, Trust, Workers};
use crate::{Error, NodeIndex};

#[derive(Default)]
pub(super) struct Tiles {
    records: BTreeMap<NodeIndex, Vec<u8>>,
    /// A job runs at once, and waits here only within a write.
    done: Option<Job>,
}

impl Clone for Tiles {
    fn clone(&self) -> Self {
        Self { records: self.records.clone(), done: None }
    }
}

impl TileSource for Tiles {
    type Error = Error;
    type Tile<'a> = &'a [u8];

    fn get(&self, key: NodeIndex, _: Trust) -> Result<Option<&[u8]>, Error> {
        Ok(self.records.get(&key).map(Vec::as_slice))
    }

    fn error(&self, error: Error) -> Error {
        error
    }
}

impl TileStore for Tiles {
    fn put(&mut self, key: NodeIndex, record: Option<&[u8]>) -> Result<(), Error> {
        match record {
            Some(record) => self.records.insert(key, record.to_vec()),
            None => self.records.remove(&key),
        };
        Ok(())
    }

    fn remove(&mut self, keys: Range<NodeIndex>) -> Result<(), Error> {
        self.records.extract_if(keys, |_, _| true).for_each(drop);
        Ok(())
    }

    fn workers(&mut self) -> &mut dyn Workers {
        self
    }
}

impl Workers for Tiles {
    fn start(&mut self, mut job: Job) {
        job.run();
        self.done = Some(job);
    }

    fn finish(&mut self) -> Option<Job> {
        self.done.take()
    }

    fn is_due(&self) -> bool {
        self.done.is_some()
    }
}
