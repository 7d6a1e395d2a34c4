//! Why a proof does not hold.

use core::ops::Range;

use crate::{Error, HashFn, TreeHead, Value};

/// Why a proof was not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// An index, a value or the hash was refused before anything was compared.
    #[error(transparent)]
    Refused(#[from] Error),
    /// The proof leads to another root.
    #[error("the proof leads to root {actual}, not to {expected}")]
    #[non_exhaustive]
    WrongRoot {
        /// The caller's root.
        expected: Value,
        /// The root that the proof gives.
        actual: Value,
    },
    /// The path is too short or too long.
    #[error("the proof has {actual} levels of siblings, and the shape needs {expected}")]
    #[non_exhaustive]
    WrongLevelCount {
        /// What the caller's shape needs.
        expected: usize,
        /// What the proof has.
        actual: usize,
    },
    /// The levels hold too few or too many siblings.
    #[error("the proof has {actual} siblings on a level, and the shape needs {expected}")]
    #[non_exhaustive]
    WrongSiblingCount {
        /// What the caller's shape needs.
        expected: usize,
        /// What the proof has.
        actual: usize,
    },
    /// A CKB proof's witness hashes are not those of its transactions.
    #[error("the witnesses that it proves are those of other transactions")]
    OtherWitnesses,
    /// The proof's nodes or lemmas ran out below the root.
    #[error("the proof has too few nodes to reach the root")]
    TooFewNodes,
    /// Some of the proof's nodes or lemmas do not go into the root.
    #[error("{count} of the proof's nodes do not go into the root")]
    #[non_exhaustive]
    UnusedNodes {
        /// How many are left over.
        count: usize,
    },
    /// The leaves do not pair with the indices.
    #[error("the proof has {indices} indices and {leaves} leaves")]
    #[non_exhaustive]
    UnpairedLeaves {
        /// How many indices.
        indices: usize,
        /// How many leaves.
        leaves: usize,
    },
    /// An index stands twice.
    #[error("the proof repeats index {index}")]
    #[non_exhaustive]
    RepeatedIndex {
        /// The index; for a list, the node index.
        index: u64,
    },
    /// The proof is of another index or another value.
    #[error("the proof is of {} at {}, not of {} at {}", actual.1, actual.0, expected.1, expected.0)]
    #[non_exhaustive]
    WrongLeaf {
        /// The caller's index and leaf.
        expected: (u64, Value),
        /// The proof's.
        actual: (u64, Value),
    },
    /// The proof is of another subtree.
    #[error("the proof is of leaves {actual:?}, not of {expected:?}")]
    #[non_exhaustive]
    WrongSubtree {
        /// The caller's range.
        expected: Range<u64>,
        /// The proof's.
        actual: Range<u64>,
    },
    /// The proof extends a tree of another len.
    #[error("the proof starts from len {actual}, and the old head has len {expected}")]
    #[non_exhaustive]
    WrongOldLen {
        /// The old head's len.
        expected: u64,
        /// The proof's.
        actual: u64,
    },
    /// A proof by sorted pairs does not have one flag for each hash.
    #[error("the proof has {flags} flags, and its leaves and nodes need {expected}")]
    #[non_exhaustive]
    WrongFlagCount {
        /// One less than its leaves and nodes.
        expected: usize,
        /// What the proof has.
        flags: usize,
    },
    /// A proof by sorted pairs puts a value at a depth where the tree has no leaf.
    #[error("the proof has a value {depth} levels below the root, where this tree has no leaf")]
    #[non_exhaustive]
    NoLeafAtDepth {
        /// That depth.
        depth: usize,
    },
    /// The proof names no positions, and the hash needs them.
    #[error("the proof names no positions, so it needs a hash that sorts pairs")]
    NotSorted,
    /// The two heads are not of one tree.
    #[error("the old head and the new one differ in shape")]
    ShapesDiffer,
    /// An older leaf has changed, or the old head is of another tree.
    #[error("the first {len} leaves give root {actual}, not the old head's {expected}")]
    #[non_exhaustive]
    NotAnExtension {
        /// The old head's len.
        len: u64,
        /// The old head's root.
        expected: Value,
        /// The root of the new tree's first `len` leaves.
        actual: Value,
    },
}

pub(super) fn check_root(expected: Value, actual: Value) -> Result<(), VerifyError> {
    if actual == expected { Ok(()) } else { Err(VerifyError::WrongRoot { expected, actual }) }
}

/// Requires that a proof is of the index and the leaf that were asked about.
pub(super) fn check_leaf(
    hash: &HashFn,
    expected: (u64, Value),
    actual: (u64, Value),
) -> Result<(), VerifyError> {
    hash.check_positions()?;
    if actual == expected { Ok(()) } else { Err(VerifyError::WrongLeaf { expected, actual }) }
}

/// Requires that a proof which starts from `old_len` can tie these two heads.
pub(super) fn check_heads(old: &TreeHead, new: &TreeHead, old_len: u64) -> Result<(), VerifyError> {
    if old.shape != new.shape {
        return Err(VerifyError::ShapesDiffer);
    }
    new.shape.hash().check_positions()?;
    if old_len != old.len {
        return Err(VerifyError::WrongOldLen { expected: old.len, actual: old_len });
    }
    if old.len > new.len {
        return Err(Error::LenTooLarge { wanted: old.len, len: new.len }.into());
    }
    Ok(())
}

pub(super) fn check_old_root(old: &TreeHead, actual: Value) -> Result<(), VerifyError> {
    if actual == old.root {
        return Ok(());
    }
    Err(VerifyError::NotAnExtension { len: old.len, expected: old.root, actual })
}

pub(super) fn check_all_used(count: usize) -> Result<(), VerifyError> {
    if count == 0 { Ok(()) } else { Err(VerifyError::UnusedNodes { count }) }
}
