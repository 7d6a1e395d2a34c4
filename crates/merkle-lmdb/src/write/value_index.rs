//! Makes a value index follow the stored leaves.

use std::ops::Range;

use crate::Result;
use crate::format::{Entry, Index, Runs};
use crate::index::{Changes, add_run};
use crate::read::Stored;
use crate::records::{Records, RecordsMut};

/// Writes `changes` to the index of `entry`. Without them, builds a new one from all the leaves.
pub(super) fn updated(
    records: &mut RecordsMut<'_>,
    name: &str,
    entry: &Entry,
    changes: Option<Changes>,
) -> Result<Index> {
    let (mut runs, changes) = match (&entry.index, changes) {
        (Index::Runs(runs), Some(changes)) => (runs.clone(), changes),
        _ => {
            let mut changes = Changes::with_new_seed()?;
            toggle_stored(records.read(), name, entry, 0..entry.head.len(), &mut changes)?;
            (Runs::new(changes.seed), changes)
        }
    };
    add_run(records, &mut runs, changes).map_err(|error| error.within(name))?;
    Ok(Index::Runs(runs))
}

/// Toggles each stored leaf among `indexes`.
pub(super) fn toggle_stored(
    records: Records<'_>,
    name: &str,
    entry: &Entry,
    indexes: Range<u64>,
    changes: &mut Changes,
) -> Result<()> {
    for leaf in Stored::view(records, name, entry.clone())?.stored_leaves(indexes) {
        let (index, value) = leaf?;
        changes.toggle(index, &value);
        changes.bound(records.env)?;
    }
    Ok(())
}
