//! A tree that a transaction is changing.

use std::ops::Range;

use merkle_core::tiles::TreeWriter;
use merkle_core::{Head, TreeHead, Value};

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
        let scheme = entry.scheme(name, &records.env.hashes)?;
        let writer = TreeWriter::new(scheme, head.first..head.len, head.root);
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
        let mut entry = Entry { head: self.head(root).into(), ..self.entry.clone() };
        if entry.index.is_kept() {
            entry.index = updated(records, &self.name, &entry, self.changes.take())?;
        }
        records.put_head(&self.name, Some(&self.entry), Some(&entry))?;
        (self.changes, self.entry, self.touched) = (no_changes(&entry), entry, false);
        Ok(())
    }

    pub fn head(&self, root: Value) -> TreeHead {
        let mut head = TreeHead::new(self.writer.scheme().shape().clone(), self.writer.len(), root);
        head.first = self.writer.first();
        head
    }

    pub fn truncate(&mut self, records: &mut RecordsMut<'_>, len: u64) -> Result<()> {
        self.unindex(records, len..self.writer.len())?;
        let (writer, sink) = self.split(records);
        writer.truncate(&mut Sink { index: None, ..sink }, len)
    }

    pub fn prune(&mut self, records: &mut RecordsMut<'_>, first: u64) -> Result<()> {
        self.unindex(records, self.writer.first()..first.max(self.writer.first()))?;
        let (writer, mut sink) = self.split(records);
        writer.prune(&mut sink, first)
    }

    /// Takes leaves that are about to go out of the value index.
    fn unindex(&mut self, records: &mut RecordsMut<'_>, gone: Range<u64>) -> Result<()> {
        self.settle(records)?;
        // The index is built from what stays if that is less than what goes.
        let (held, count) = (self.writer.len() - self.writer.first(), gone.end - gone.start);
        self.changes.take_if(|_| held - count < count);
        let Some(changes) = &mut self.changes else { return Ok(()) };
        toggle_stored(records.read(), &self.name, &self.entry, gone, changes)
    }
}

fn no_changes(entry: &Entry) -> Option<Changes> {
    if let Index::Runs(runs) = &entry.index { Some(Changes::new(runs.seed)) } else { None }
}
