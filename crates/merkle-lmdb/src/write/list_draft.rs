//! Turns a list's items into tiles, whether or not its len is known at the start.

use std::fs::File;
use std::io::{Read, Seek, Write};

use merkle_core::tiles::{ListWriter, MAX_LIST_LEN, Scheme, TileStore};
use merkle_core::{HashFn, ListHead, Value};

use super::CHUNK;
use crate::env::Env;
use crate::{Error, Result};

/// Items held in memory before they go to a temporary file: 16 MiB.
const IN_MEMORY: usize = 1 << 19;

pub(crate) struct ListDraft {
    hash: HashFn,
    count: u64,
    items: Items,
}

enum Items {
    /// Where an item goes depends on the len, so until that is known they wait: the first in a
    /// file, and the last in memory.
    Waiting(Option<File>, Vec<Value>),
    Streaming(Box<ListWriter>),
}

impl ListDraft {
    pub fn new(env: &Env, name: &str, hash: &HashFn, len: Option<u64>) -> Result<Self> {
        let hash = env.hashes.adopt(hash, 2).map_err(|cause| Error::about(name, cause))?;
        let items = match len {
            Some(len) => Items::Streaming(writer(name, &hash, len)?),
            None => Items::Waiting(None, Vec::new()),
        };
        Ok(Self { hash, count: 0, items })
    }

    /// How many items it has taken.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Whether the hash accepts `items`, and a list can have that many more.
    pub fn check(&self, name: &str, items: &[Value]) -> Result<()> {
        self.hash.check_values(items).map_err(|cause| Error::about(name, cause))?;
        match self.count + items.len() as u64 {
            count if count > MAX_LIST_LEN => writer(name, &self.hash, count).map(drop),
            _ => Ok(()),
        }
    }

    /// Takes items that passed [`check`](Self::check).
    pub fn extend(
        &mut self,
        env: &Env,
        sink: &mut impl TileStore<Error = Error>,
        items: &[Value],
    ) -> Result<()> {
        self.count += items.len() as u64;
        match &mut self.items {
            Items::Streaming(writer) => writer.extend(sink, items),
            Items::Waiting(_, last) if last.len() + items.len() <= IN_MEMORY => {
                last.extend_from_slice(items);
                Ok(())
            }
            Items::Waiting(spool, last) => {
                let spilled = spool.take().map_or_else(|| env.spool(), Ok).and_then(|file| {
                    let file = spool.insert(file);
                    [last, items].iter().try_for_each(|it| file.write_all(bytemuck::cast_slice(it)))
                });
                last.clear();
                spilled.map_err(|cause| env.spool_error(cause))
            }
        }
    }

    pub fn finish(
        self,
        env: &Env,
        name: &str,
        sink: &mut impl TileStore<Error = Error>,
    ) -> Result<ListHead> {
        let writer = match self.items {
            Items::Streaming(writer) => writer,
            Items::Waiting(spool, last) => {
                let mut writer = writer(name, &self.hash, self.count)?;
                if let Some(mut spool) = spool {
                    spool.rewind().map_err(|cause| env.spool_error(cause))?;
                    let (count, mut chunk) = (self.count as usize - last.len(), Vec::new());
                    for done in (0..count).step_by(CHUNK) {
                        chunk.resize(CHUNK.min(count - done), Value::ZERO);
                        let read = spool.read_exact(bytemuck::cast_slice_mut(&mut chunk));
                        read.map_err(|cause| env.spool_error(cause))?;
                        writer.extend(sink, &chunk)?;
                    }
                }
                writer.extend(sink, &last).map(|()| writer)?
            }
        };
        Ok(ListHead::new(self.hash, self.count, writer.finish(sink)?))
    }
}

fn writer(name: &str, hash: &HashFn, len: u64) -> Result<Box<ListWriter>> {
    let scheme = Scheme::list(hash.clone(), len, Scheme::max_height(2));
    scheme.map(|scheme| Box::new(ListWriter::new(scheme))).map_err(|e| Error::about(name, e))
}
