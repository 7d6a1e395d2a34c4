//! The value index: sorted runs of postings, which give the leaves that may hold a value.
//!
//! A commit adds one run, with a posting for each value that it wrote or wrote over, and takes
//! some merges a step further. Runs never change and each head lists its own, so a past version
//! reads the index as it was, and the history needs no copy of it.

mod changes;
mod merge;
mod read;
mod sorter;
mod write;

pub(crate) use changes::Changes;
pub use read::candidates;
pub(crate) use write::{RunWriter, add_run};
