//! The proof of one leaf.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::error::{check_leaf, check_root};
use super::path::push_group;
use super::{Siblings, VerifyError};
use crate::tag::{self, Tag};
use crate::{HashFn, Position, Shape, Value};

/// Proves that leaf `index` of a tree holds `leaf`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeafProof {
    #[serde(default)]
    kind: Tag<{ tag::TREE }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's arity. It informs, and is never trusted.
    pub arity: usize,
    /// The prover's depth. It informs, and is never trusted.
    pub depth: usize,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The leaf's index.
    pub index: u64,
    /// The leaf's value.
    pub leaf: Value,
    /// The siblings on the way from the leaf to the root.
    pub siblings: Siblings,
}

impl LeafProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(shape: &Shape, root: Value, index: u64, leaf: Value, siblings: Siblings) -> Self {
        let (hash, arity, depth) = (shape.hash().clone(), shape.arity(), shape.depth());
        Self { kind: Tag, hash, arity, depth, root, index, leaf, siblings }
    }

    /// Checks that the tree of `shape` with `root` holds [`leaf`](Self::leaf) at
    /// [`index`](Self::index). Those come from the prover: if you asked about a given leaf, use
    /// [`verify_leaf`](Self::verify_leaf). With [sorted pairs](HashFn::sorts_pairs), only the leaf
    /// is proved, and not its index.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, shape: &Shape, root: Value) -> Result<(), VerifyError> {
        shape.check_index(self.index)?;
        check_root(root, self.siblings.climb(shape, Position::leaf(self.index), self.leaf)?)
    }

    /// Checks that the tree of `shape` with `root` holds `leaf` at `index`.
    ///
    /// # Errors
    /// [`VerifyError::WrongLeaf`] if the proof is of anything else, or as [`verify`](Self::verify).
    /// A hash that [sorts pairs](HashFn::sorts_pairs) is refused, as it proves no index.
    pub fn verify_leaf(
        &self,
        shape: &Shape,
        root: Value,
        index: u64,
        leaf: Value,
    ) -> Result<(), VerifyError> {
        check_leaf(shape.hash(), (index, leaf), (self.index, self.leaf))?;
        self.verify(shape, root)
    }

    /// [`verify`](Self::verify) for many proofs, each with the root to check it against, hashed
    /// side by side in the vector kernels. The verdicts come in the same order.
    pub fn verify_batch<'a>(
        shape: &Shape,
        proofs: impl IntoIterator<Item = (&'a Self, Value)>,
    ) -> Vec<Result<(), VerifyError>> {
        /// Fills the widest kernel several times, and stays in cache.
        const SIDE_BY_SIDE: usize = 64;

        let proofs: Vec<_> = proofs.into_iter().collect();
        let hasher = match shape.hash().hasher(shape.arity()) {
            Ok(hasher) => hasher,
            Err(error) => return alloc::vec![Err(error.into()); proofs.len()],
        };
        let well_formed = |(proof, _): &(&Self, Value)| {
            shape.check_index(proof.index)?;
            proof.siblings.check(shape, 0, proof.leaf)
        };
        let mut verdicts: Vec<_> = proofs.iter().map(well_formed).collect();
        let open: Vec<usize> = (0..proofs.len()).filter(|&i| verdicts[i].is_ok()).collect();

        let mut children = Vec::new();
        for batch in open.chunks(SIDE_BY_SIDE) {
            let batch_proofs = || batch.iter().map(|&i| proofs[i].0);
            let mut nodes: Vec<_> = batch_proofs().map(|proof| proof.leaf).collect();
            let mut offsets: Vec<_> = batch_proofs().map(|proof| proof.index).collect();
            let per_level = shape.arity() - 1;
            for level in 0..shape.depth() {
                children.clear();
                for ((proof, offset), &node) in batch_proofs().zip(&mut offsets).zip(&nodes) {
                    let siblings = &proof.siblings.as_slice()[level * per_level..][..per_level];
                    push_group(&mut children, siblings, offset, node);
                }
                hasher.hash_groups(shape.arity(), &children, &mut nodes);
            }
            for (&i, &actual) in batch.iter().zip(&nodes) {
                verdicts[i] = check_root(proofs[i].1, actual);
            }
        }
        verdicts
    }
}
