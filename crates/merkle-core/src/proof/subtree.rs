//! The proof of a subtree's root.

use core::ops::Range;

use serde::{Deserialize, Serialize};

use super::error::check_root;
use super::{Siblings, VerifyError};
use crate::tag::{self, Tag};
use crate::{HashFn, Shape, Value};

/// Proves that the aligned leaves `start..end` of a tree have the root `subtree_root`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SubtreeProof {
    #[serde(default)]
    kind: Tag<{ tag::SUBTREE }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's arity. It informs, and is never trusted.
    pub arity: usize,
    /// The prover's depth. It informs, and is never trusted.
    pub depth: usize,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The subtree's first leaf.
    pub start: u64,
    /// One past its last leaf.
    pub end: u64,
    /// The subtree's root.
    pub subtree_root: Value,
    /// The siblings on the way from there to the tree's root.
    pub siblings: Siblings,
}

impl SubtreeProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(
        shape: &Shape,
        root: Value,
        leaves: Range<u64>,
        subtree_root: Value,
        siblings: Siblings,
    ) -> Self {
        let (hash, arity, depth) = (shape.hash().clone(), shape.arity(), shape.depth());
        let Range { start, end } = leaves;
        Self { kind: Tag, hash, arity, depth, root, start, end, subtree_root, siblings }
    }

    /// Checks that in the tree of `shape` with `root`, the subtree over `leaves` has the root
    /// [`subtree_root`](Self::subtree_root).
    ///
    /// # Errors
    /// The first reason that the proof does not hold, or that `leaves` is not a subtree.
    pub fn verify(
        &self,
        shape: &Shape,
        root: Value,
        leaves: Range<u64>,
    ) -> Result<(), VerifyError> {
        shape.hash().check_positions()?;
        let top = shape.subtree(leaves.clone())?;
        let actual = self.start..self.end;
        if actual != leaves {
            return Err(VerifyError::WrongSubtree { expected: leaves, actual });
        }
        check_root(root, self.siblings.climb(shape, top, self.subtree_root)?)
    }
}
