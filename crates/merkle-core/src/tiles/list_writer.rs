//! Writes a list of known len as its items stream in.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;

use super::pipeline::Pipeline;
use super::{Job, Scheme, TileStore};
use crate::{Error, Position, Value};

/// A list under way. When a method fails, the writer and the store are of no further use.
pub struct ListWriter {
    pipeline: Pipeline,
    job: Job,
    len: u64,
    /// How many items have come.
    count: u64,
    /// The first items, which share a tile with the last ones, or are the root.
    held: Vec<Value>,
}

impl ListWriter {
    /// Starts the list of `scheme`.
    pub fn new(scheme: Scheme) -> Self {
        let len = scheme.leaf_limit();
        let mut pipeline = Pipeline::new(Arc::new(scheme), 0..len);
        Self { job: pipeline.job(0), pipeline, len, count: 0, held: Vec::new() }
    }

    /// Takes the next items, which the hash accepts.
    pub fn extend<S: TileStore>(&mut self, store: &mut S, items: &[Value]) -> Result<(), S::Error> {
        let (expected, actual) = (self.len, self.count + items.len() as u64);
        if actual > expected {
            return Err(store.error(Error::WrongItemCount { expected, actual }));
        }
        let scheme = self.pipeline.scheme.clone();
        let Some(band) = scheme.bands.first() else {
            self.held.extend(items);
            self.count = actual;
            return Ok(());
        };
        let lowest = scheme.kind.width(0, self.len);
        let shared = (!lowest.is_multiple_of(band.width)).then(|| lowest / band.width);
        let mut items = items;
        for run in scheme.leaf_runs() {
            let (level, row) = (run.level, &band.rows[run.level]);
            while !items.is_empty() && self.count < run.index(u64::MAX) {
                let (number, slot) =
                    band.locate(Position { level, offset: run.offset(self.count) });
                let (now, rest) = items.split_at(items.len().min(row.end - slot));
                if level == 1 && Some(number) == shared {
                    self.held.extend(now);
                } else {
                    if slot == row.start {
                        self.open(store, number)?;
                    }
                    self.job.write(slot, now);
                }
                self.count += now.len() as u64;
                items = rest;
            }
        }
        Ok(())
    }

    fn open<S: TileStore>(&mut self, store: &mut S, number: u64) -> Result<(), S::Error> {
        if self.job.is_full() {
            let full = mem::replace(&mut self.job, self.pipeline.job(0));
            self.pipeline.stream(store, full)?;
        }
        self.job.open_blank(number);
        Ok(())
    }

    /// Hashes and stores the rest, and gives the root.
    pub fn finish<S: TileStore>(mut self, store: &mut S) -> Result<Value, S::Error> {
        if self.count != self.len {
            let (expected, actual) = (self.len, self.count);
            return Err(store.error(Error::WrongItemCount { expected, actual }));
        }
        let Some(band) = self.pipeline.scheme.bands.first() else {
            return Ok(self.held.first().copied().unwrap_or_default());
        };
        if !self.held.is_empty() {
            let slot = band.rows[1].end - self.held.len();
            self.job.write(slot, &self.held);
        }
        self.pipeline.run_here(store, self.job)?;
        self.pipeline.settle(store, Value::ZERO)
    }
}
