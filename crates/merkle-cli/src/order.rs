//! A file's leaves, in another order than the file's.

use std::path::Path;

use merkle_core::Value;
use merkle_input::{IndexColumn, Options, Report, Source};
use merkle_lmdb::Sorter;

use crate::failure::Result;
use crate::feed::{blame, feed_leaves};

/// Leaves passed on at a time.
const BATCH: usize = 8192;

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    AsGiven,
    Ascending,
    Descending,
    Reversed,
}

impl Order {
    /// Gives `take` the leaves of `source`. What does not fit in memory meanwhile goes to `scratch`.
    pub fn feed(
        self,
        (source, mut options): (Source, Options),
        scratch: &Path,
        mut take: impl FnMut(&[Value]) -> Result<()>,
    ) -> Result<Report> {
        if self == Self::AsGiven {
            return feed_leaves((source, options), scratch, |batch| {
                blame(&batch.values, &mut take)
            });
        }
        // No leaf stays in the slot that its row may name.
        options.index_column = IndexColumn::Absent;
        let input = (source, options, scratch);
        match self {
            Self::Reversed => through(input, Sorter::<40>::descending(scratch), take),
            Self::Descending => through(input, Sorter::<32>::descending(scratch), take),
            _ => through(input, Sorter::<32>::new(scratch), take),
        }
    }
}

/// A record is a leaf, after its place in the file if there is room for that.
fn through<const N: usize>(
    (source, options, scratch): (Source, Options, &Path),
    mut sorter: Sorter<N>,
    take: impl FnMut(&[Value]) -> Result<()>,
) -> Result<Report> {
    let start = N - size_of::<Value>();
    let report = feed_leaves((source, options), scratch, |batch| {
        for leaf in &batch.values {
            let mut record = [0; N];
            record[..start].copy_from_slice(&sorter.len().to_be_bytes()[..start]);
            record[start..].copy_from_slice(&leaf.0);
            sorter.push(record)?;
        }
        Ok(())
    })?;
    let leaf = |record: [u8; N]| Value(std::array::from_fn(|at| record[start + at]));
    in_batches(sorter.finish()?.map(|record| record.map(leaf)), take).map(|()| report)
}

/// Gives `take` all of `leaves`, a few thousand at a time.
pub fn in_batches(
    leaves: impl Iterator<Item = merkle_lmdb::Result<Value>>,
    mut take: impl FnMut(&[Value]) -> Result<()>,
) -> Result<()> {
    let mut leaves = leaves.peekable();
    while leaves.peek().is_some() {
        take(&leaves.by_ref().take(BATCH).collect::<Result<Vec<_>, _>>()?)?;
    }
    Ok(())
}
