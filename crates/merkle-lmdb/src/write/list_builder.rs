//! Writes a list from items that arrive in pieces.

use std::fmt;
use std::io::{Read, Seek, Write};

use merkle_core::tiles::{ListWriter, MAX_LIST_LEN, Scheme};
use merkle_core::{HashFn, ListHead, Value};
use tempfile::SpooledTempFile;

use super::sink::Sink;
use super::{CHUNK, Poison, WriteTxn};
use crate::format::{Entry, key};
use crate::workers::JobQueue;
use crate::{Error, Result};

/// Bytes of items held in memory before they go to a temporary file.
const SPOOL_IN_MEMORY: usize = 16 << 20;

/// A list under way, borrowed from a [`WriteTxn`]. It exists once it is [finished](Self::finish).
///
/// Once it has taken items, dropping it unfinished [poisons](Error::Poisoned) the transaction.
#[must_use = "a list exists only once it is finished"]
pub struct ListBuilder<'t, 's> {
    txn: &'t mut WriteTxn<'s>,
    draft: Draft,
}

/// A list under way, apart from its transaction.
pub(super) struct Draft {
    name: String,
    hash: HashFn,
    id: u64,
    count: u64,
    jobs: JobQueue,
    items: Items,
    /// The list's own failures, while the transaction's poison stands for "unfinished".
    poison: Poison,
}

enum Items {
    /// Where an item goes depends on the len, so until that is known they wait.
    Waiting(SpooledTempFile),
    Streaming(Box<ListWriter>),
}

impl<'t, 's> ListBuilder<'t, 's> {
    pub(super) fn new(txn: &'t mut WriteTxn<'s>, draft: Draft) -> Self {
        Self { txn, draft }
    }

    /// Takes the next item.
    ///
    /// # Errors
    /// As [`extend_from_slice`](Self::extend_from_slice).
    pub fn append(&mut self, item: Value) -> Result<()> {
        self.extend_from_slice(&[item])
    }

    /// Takes the next items.
    ///
    /// # Errors
    /// [`Error::Refused`] if the hash does not accept one, or there are too many.
    pub fn extend_from_slice(&mut self, items: &[Value]) -> Result<()> {
        self.draft.extend(self.txn, items)
    }

    /// Completes the list.
    ///
    /// # Errors
    /// [`Error::Refused`] if it was given fewer items than announced. That poisons the transaction.
    pub fn finish(self) -> Result<ListHead> {
        self.draft.finish(self.txn)
    }
}

impl Draft {
    pub fn new(
        txn: &mut WriteTxn<'_>,
        name: &str,
        hash: &HashFn,
        len: Option<u64>,
    ) -> Result<Self> {
        txn.check_free(name)?;
        let env = txn.records.env;
        let hash = env.hashes.adopt(hash, 2).map_err(|cause| Error::about(name, cause))?;
        let items = match len {
            Some(len) => Items::Streaming(writer(name, &hash, len)?),
            // Beside the store: the usual temporary directory is often in memory.
            None => Items::Waiting(SpooledTempFile::new_in(SPOOL_IN_MEMORY, &env.path)),
        };
        let (id, jobs) = (txn.take_id(), JobQueue::default());
        Ok(Self { name: name.into(), hash, id, count: 0, jobs, items, poison: Poison::default() })
    }

    pub fn extend(&mut self, txn: &mut WriteTxn<'_>, items: &[Value]) -> Result<()> {
        self.hash.check_values(items).map_err(|cause| Error::about(&self.name, cause))?;
        let count = self.count + items.len() as u64;
        if count > MAX_LIST_LEN {
            return writer(&self.name, &self.hash, count).map(drop);
        }
        // Until `finish` lifts it, so that a part of a list never commits.
        txn.poison.0 |= count > 0;
        let Self { name, id, jobs, .. } = self;
        let records = &mut txn.records;
        self.poison.attempt(|| match &mut self.items {
            Items::Waiting(spool) => {
                spool.write_all(bytemuck::cast_slice(items)).map_err(spool_error(records.env))
            }
            Items::Streaming(writer) => {
                writer.extend(&mut Sink { records, name, id: *id, jobs, index: None }, items)
            }
        })?;
        self.count = count;
        Ok(())
    }

    pub fn finish(mut self, txn: &mut WriteTxn<'_>) -> Result<ListHead> {
        let Self { ref name, hash, id, count, .. } = self;
        let records = &mut txn.records;
        txn.poison = self.poison;
        txn.poison.attempt(|| {
            let failed = spool_error(records.env);
            let mut sink = Sink { records, name, id, jobs: &mut self.jobs, index: None };
            let writer = match self.items {
                Items::Streaming(writer) => writer,
                Items::Waiting(mut spool) => {
                    let mut writer = writer(name, &hash, count)?;
                    spool.rewind().map_err(&failed)?;
                    let mut chunk = Vec::new();
                    for done in (0..count).step_by(CHUNK) {
                        chunk.resize(CHUNK.min((count - done) as usize), Value::ZERO);
                        spool.read_exact(bytemuck::cast_slice_mut(&mut chunk)).map_err(&failed)?;
                        writer.extend(&mut sink, &chunk)?;
                    }
                    writer
                }
            };
            let head = ListHead::new(hash, count, writer.finish(&mut sink)?);
            let (height, empty_root) = (Scheme::max_height(2), Value::ZERO);
            let entry = Entry { id, height, indexed: false, head: head.clone().into(), empty_root };
            records.put(&key::head(name), &entry.encode())?;
            Ok(head)
        })
    }
}

fn writer(name: &str, hash: &HashFn, len: u64) -> Result<Box<ListWriter>> {
    let scheme = Scheme::list(hash.clone(), len, Scheme::max_height(2));
    scheme.map(|scheme| Box::new(ListWriter::new(scheme))).map_err(|e| Error::about(name, e))
}

fn spool_error(env: &crate::env::Env) -> impl Fn(std::io::Error) -> Error {
    |cause| Error::file("use a temporary file in", &env.path, cause)
}

impl fmt::Debug for ListBuilder<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ListBuilder").field(&self.draft.name).finish_non_exhaustive()
    }
}
