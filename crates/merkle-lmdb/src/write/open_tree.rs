//! A tree that a transaction is changing.

use merkle_core::tiles::TreeWriter;
use merkle_core::{Head, TreeHead};

use super::sink::Sink;
use super::value_index::{toggle_stored, updated};
use crate::format::{Entry, Index};
use crate::index::Changes;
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
    /// `None` if there is no value index, or it is to be built anew.
    changes: Option<Changes>,
}

impl OpenTree {
    pub fn new(records: &RecordsMut<'_>, name: &str, entry: Entry) -> Result<Self> {
        let Head::Tree(head) = &entry.head else {
            return Err(Error::NotATree { name: name.into() });
        };
        let writer = TreeWriter::new(entry.scheme(name, &records.env.hashes)?, head.len, head.root);
        let (jobs, changes) = (JobQueue::default(), no_changes(&entry));
        Ok(Self { name: name.into(), entry, writer, touched: false, jobs, changes })
    }

    /// How many values it holds in memory, its jobs aside.
    pub fn buffered(&self) -> usize {
        self.writer.buffered() + self.changes.as_ref().map_or(0, Changes::buffered)
    }

    /// The writer, and where it writes to.
    pub fn split<'a, 'e>(
        &'a mut self,
        records: &'a mut RecordsMut<'e>,
    ) -> (&'a mut TreeWriter, Sink<'a, 'e>) {
        self.touched = true;
        let index = self.changes.as_mut();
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
        let shape = self.writer.scheme().shape().clone();
        let head = TreeHead::new(shape, self.writer.len(), root).into();
        let mut entry = Entry { head, ..self.entry.clone() };
        if entry.index.is_kept() {
            entry.index = updated(records, &self.name, &entry, self.changes.take())?;
        }
        records.put_head(&self.name, Some(&self.entry), Some(&entry))?;
        (self.changes, self.entry, self.touched) = (no_changes(&entry), entry, false);
        Ok(())
    }

    pub fn truncate(&mut self, records: &mut RecordsMut<'_>, len: u64) -> Result<()> {
        self.settle(records)?;
        let cut = len..self.writer.len();
        // The index is built from what stays if that is less than what goes.
        self.changes.take_if(|_| len < cut.end - len);
        if let Some(changes) = &mut self.changes {
            toggle_stored(records.read(), &self.name, &self.entry, cut, changes)?;
        }
        let (writer, sink) = self.split(records);
        writer.truncate(&mut Sink { index: None, ..sink }, len)
    }
}

fn no_changes(entry: &Entry) -> Option<Changes> {
    if let Index::Runs(runs) = &entry.index { Some(Changes::new(runs.seed)) } else { None }
}
