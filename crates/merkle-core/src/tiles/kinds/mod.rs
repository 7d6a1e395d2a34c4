//! What differs between kinds of tree. The tile algorithms ask a [`Kind`], and name none.
//!
//! Each kind is laid over a perfect tree, so a [`Position`] means the same in all of them. Its
//! module also makes its [`Scheme`](super::Scheme) and its proofs.

mod lean;
mod list;
mod tree;

use core::fmt::Debug;
use core::ops::Range;

use crate::{Error, Head, NodeIndex, Position, Value};

/// Leaves that lie side by side on one level.
#[derive(Clone, Default)]
pub(super) struct LeafRun {
    pub level: usize,
    pub offsets: Range<u64>,
    /// The index of the first.
    pub first: u64,
}

impl LeafRun {
    /// The index of the leaf at `offset`, or of the run's nearer end.
    pub fn index(&self, offset: u64) -> u64 {
        self.first + offset.clamp(self.offsets.start, self.offsets.end) - self.offsets.start
    }

    /// The inverse of [`index`](Self::index).
    pub fn offset(&self, index: u64) -> u64 {
        self.offsets.start.saturating_add(index.saturating_sub(self.first)).min(self.offsets.end)
    }
}

pub(super) trait Kind: Debug + Send + Sync {
    /// The head, when it holds `leaves`.
    fn head(&self, leaves: Range<u64>, root: Value) -> Head;

    /// Refuses a kind whose first leaves are not a tree of their own.
    fn check_grows(&self) -> Result<(), Error>;

    /// How many nodes `level` has at `len`. A node with only one child is a copy of that child.
    fn width(&self, level: usize, len: u64) -> u64;

    /// At `len`, nothing is stored at or above the offsets of level 0 from this one on.
    fn extent(&self, len: u64) -> u64;

    /// Whether a node that is absent is the zero of its level. If not, it is lost.
    fn omits_zeros(&self) -> bool;

    /// Where the leaves can be, in their order. A run may be empty.
    fn leaf_runs(&self) -> [LeafRun; 2];

    /// The index that callers know `node` by. It rises by one with the offset.
    fn node_index(&self, node: Position) -> NodeIndex;

    /// The inverse of [`node_index`](Self::node_index).
    fn position(&self, index: NodeIndex) -> Result<Position, Error>;
}
