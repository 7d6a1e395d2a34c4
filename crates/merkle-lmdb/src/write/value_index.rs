//! Keeps the index from value to leaf, written in sorted runs so that pages are touched in order.

use std::ops::Range;

use merkle_core::Value;

use crate::Result;
use crate::format::{Entry, key};
use crate::read::Stored;
use crate::records::RecordsMut;

/// The changes in one run: about 50 MB.
const RUN: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Edit {
    Add,
    Remove,
}

/// Changes to one index that are not written yet, oldest first.
#[derive(Default)]
pub(super) struct IndexChanges(Vec<(Value, u64, Edit)>);

impl IndexChanges {
    pub fn note(&mut self, index: u64, old: Option<&Value>, new: Option<&Value>) {
        if old != new {
            self.0.extend(old.map(|&old| (old, index, Edit::Remove)));
            self.0.extend(new.map(|&new| (new, index, Edit::Add)));
        }
    }

    pub fn buffered(&self) -> usize {
        self.0.len()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= RUN
    }

    pub fn apply(&mut self, records: &mut RecordsMut<'_>, id: u64) -> Result<()> {
        // Stable, so that the edits of one entry keep their order.
        self.0.sort_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1)));
        for (value, index, edit) in std::mem::take(&mut self.0) {
            let key = key::index(id, value, index);
            match edit {
                Edit::Add => records.put(&key, &[])?,
                Edit::Remove => records.remove(&key)?,
            }
        }
        Ok(())
    }
}

/// Adds or removes the entries of the stored leaves among `indexes`.
pub(super) fn edit_range(
    records: &mut RecordsMut<'_>,
    name: &str,
    entry: &Entry,
    mut indexes: Range<u64>,
    edit: Edit,
) -> Result<()> {
    loop {
        let stored = Stored::view(records.read(), name, entry)?;
        let leaves = stored.stored_leaves(indexes.clone()).take(RUN);
        let run = leaves.map(|leaf| leaf.map(|(index, value)| (value, index, edit)));
        let mut changes = IndexChanges(run.collect::<Result<_>>()?);
        drop(stored);
        let Some(&(_, last, _)) = changes.0.last() else { return Ok(()) };
        indexes.start = last + 1;
        changes.apply(records, entry.id).map_err(|error| error.within(name))?;
    }
}
