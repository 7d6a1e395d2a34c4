//! The two ways to name a node.

use core::fmt;

use serde::{Deserialize, Serialize};

/// A node's place in the flat array of its tree or list.
///
/// A tree's array holds all leaves, then each level above, the root last. A list's array holds
/// the root first, and the children of node `k` are `2k + 1` and `2k + 2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeIndex(pub u64);

impl fmt::Display for NodeIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Where a node of a tree is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    /// 0 for the leaves, the tree's depth for the root.
    pub level: usize,
    /// The place in the level, counted from the left.
    pub offset: u64,
}

impl Position {
    /// The position of leaf `index`.
    pub const fn leaf(index: u64) -> Self {
        Self { level: 0, offset: index }
    }
}
