//! The tree algorithms, over any storage that holds *tiles*: the nodes of a small subtree, less
//! its root, as one record keyed by the node index of its first node.
//!
//! **Not public API**, but for what [`read`](crate::read) exports. The rest is for our own crates,
//! which pin this one's exact version, and trusts its arguments to come from there.

#![allow(clippy::missing_errors_doc, reason = "not public API; errors are the storage's")]

mod audit;
mod checksummed;
mod earlier;
mod family;
mod job;
mod kinds;
mod list_writer;
mod path;
mod pipeline;
mod prefetch;
mod prover;
mod pruning;
mod record;
mod salvage;
mod scheme;
mod seams;
mod source;
mod tree_writer;
mod view;
mod walk;

use core::ops::Range;

pub use audit::{Audit, Flaw};
pub use job::Job;
pub use list_writer::ListWriter;
pub use prover::Prover;
pub use record::TileRecord;
pub use scheme::Scheme;
pub use seams::Seams;
pub use source::{Indexes, TileSource, Trust};
pub use tree_writer::TreeWriter;
pub use view::View;

use crate::{HashFn, NodeIndex, Value};

/// The most items of a list.
pub const MAX_LIST_LEN: u64 = crate::cbmt::MAX_LEN;

/// The built-in hash with this id, or else a placeholder that knows only the id.
pub fn hash_named(id: &str) -> HashFn {
    HashFn::named(id)
}

/// Runs jobs, on other threads if it has them, and hands them back in order.
pub trait Workers {
    /// Sees to it that `job` is [run](Job::run).
    fn start(&mut self, job: Job);

    /// Waits for the oldest job; `None` if all were handed back.
    fn finish(&mut self) -> Option<Job>;

    /// How many jobs can run at once, the caller's own among them.
    fn count(&self) -> usize {
        1
    }

    /// Whether the oldest job should be taken now: it is done, or too many are under way.
    fn is_due(&self) -> bool;
}

/// The tiles of one tree or list, for writing.
pub trait TileStore: TileSource {
    /// Stores a record, or with `None` removes it.
    fn put(&mut self, key: NodeIndex, record: Option<&[u8]>) -> Result<(), Self::Error>;

    /// Removes every tile whose key is in `keys`.
    fn remove(&mut self, keys: Range<NodeIndex>) -> Result<(), Self::Error>;

    /// Who hashes.
    fn workers(&mut self) -> &mut dyn Workers;

    /// Hears of each leaf of a tree that is written; `None` stands for one that is not stored.
    fn leaf_changed(&mut self, index: u64, old: Option<&Value>, new: Option<&Value>) {
        let _ = (index, old, new);
    }
}
