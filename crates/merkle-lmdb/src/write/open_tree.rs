//! A tree that a transaction is changing.

use merkle_core::tiles::TreeWriter;
use merkle_core::{Head, TreeHead};

use super::sink::Sink;
use super::value_index::{Edit, IndexChanges, edit_range};
use crate::format::{Entry, key};
use crate::records::RecordsMut;
use crate::workers::JobQueue;
use crate::{Error, Result};

pub(super) struct OpenTree {
    pub name: String,
    /// As it is stored, which is as of the last [`settle`](Self::settle).
    pub entry: Entry,
    pub writer: TreeWriter,
    /// Whether anything was written since then.
    pub touched: bool,
    jobs: JobQueue,
    index: IndexChanges,
}

impl OpenTree {
    pub fn new(records: &RecordsMut<'_>, name: &str, entry: Entry) -> Result<Self> {
        let Head::Tree(head) = &entry.head else {
            return Err(Error::NotATree { name: name.into() });
        };
        let writer = TreeWriter::new(entry.scheme(name, &records.env.hashes)?, head.len, head.root);
        let (jobs, index) = (JobQueue::default(), IndexChanges::default());
        Ok(Self { name: name.into(), entry, writer, touched: false, jobs, index })
    }

    /// How many values it holds in memory, its jobs aside.
    pub fn buffered(&self) -> usize {
        self.writer.buffered() + self.index.buffered()
    }

    /// The writer, and where it writes to.
    pub fn split<'a, 'e>(
        &'a mut self,
        records: &'a mut RecordsMut<'e>,
    ) -> (&'a mut TreeWriter, Sink<'a, 'e>) {
        self.touched = true;
        let index = self.entry.indexed.then_some(&mut self.index);
        let sink =
            Sink { records, name: &self.name, id: self.entry.id, jobs: &mut self.jobs, index };
        (&mut self.writer, sink)
    }

    /// Brings the tiles, the value index and the head up to date.
    pub fn settle(&mut self, records: &mut RecordsMut<'_>) -> Result<()> {
        if !self.touched {
            return Ok(());
        }
        let (writer, mut sink) = self.split(records);
        let root = writer.settle(&mut sink)?;
        self.index.apply(records, self.entry.id).map_err(|error| error.within(&self.name))?;
        let shape = self.writer.scheme().shape().clone();
        self.entry.head = TreeHead::new(shape, self.writer.len(), root).into();
        self.touched = false;
        records.put(&key::head(&self.name), &self.entry.encode())
    }

    pub fn truncate(&mut self, records: &mut RecordsMut<'_>, len: u64) -> Result<()> {
        self.settle(records)?;
        if self.entry.indexed {
            edit_range(records, &self.name, &self.entry, len..self.writer.len(), Edit::Remove)?;
        }
        let (writer, sink) = self.split(records);
        writer.truncate(&mut Sink { index: None, ..sink }, len)
    }
}
