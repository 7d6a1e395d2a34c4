//! The proofs of leaves of a lean tree.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::VerifyError;
use super::error::{check_all_used, check_leaf, check_root};
use super::multi::climb;
use crate::hash::hash_pair;
use crate::tag::{self, Tag};
use crate::{Error, HashFn, Position, TreeHead, Value};

/// Proves that leaf `index` of a [lean tree](crate::Shape::lean) holds `leaf`.
///
/// Its verifiers take a whole head. Without the len, an inner node could pass for a leaf.
///
/// ```
/// use merkle_core::{HashFn, MemoryTree, Shape, Value};
///
/// let mut tree = MemoryTree::new(Shape::lean(HashFn::blake2b_ckb())?)?;
/// tree.extend((1..=6).map(Value::from))?;
///
/// let proof = tree.prove_lean(4)?;
/// assert_eq!(proof.siblings.len(), 2);
/// proof.verify_leaf(&tree.head(), 4, Value::from(5))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeanProof {
    #[serde(default)]
    kind: Tag<{ tag::LEAN }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's len. It informs, and is never trusted.
    pub len: u64,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The leaf's index.
    pub index: u64,
    /// The leaf's value.
    pub leaf: Value,
    /// The siblings that exist, from the leaf up: RFC 6962's audit path.
    pub siblings: Vec<Value>,
}

impl LeanProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(head: &TreeHead, index: u64, leaf: Value, siblings: Vec<Value>) -> Self {
        let (hash, len, root) = (head.shape.hash().clone(), head.len, head.root);
        Self { kind: Tag, hash, len, root, index, leaf, siblings }
    }

    /// Checks that the lean tree with `head` holds [`leaf`](Self::leaf) at
    /// [`index`](Self::index). Those come from the prover: if you asked about a given leaf, use
    /// [`verify_leaf`](Self::verify_leaf). With [sorted pairs](HashFn::sorts_pairs), only the leaf
    /// is proved, and not its index; and [an inner node may pass](crate::SortedProof) for it.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, head: &TreeHead) -> Result<(), VerifyError> {
        let (hash, index, limit) = (check_lean(head)?, self.index, head.len);
        if index >= limit {
            return Err(Error::IndexOutOfRange { index, limit }.into());
        }
        hash.check_values(&[self.leaf])?;
        hash.check_values(&self.siblings)?;
        let hasher = hash.hasher(2)?;

        let (mut node, mut siblings) = (self.leaf, self.siblings.iter());
        for Position { offset, .. } in lean_path(Position::leaf(index), head.len) {
            let sibling = *siblings.next().ok_or(VerifyError::TooFewNodes)?;
            let (left, right) = if offset % 2 == 0 { (sibling, node) } else { (node, sibling) };
            node = hash_pair(hasher, left, right);
        }
        check_all_used(siblings.len())?;
        check_root(head.root, node)
    }

    /// Checks that the lean tree with `head` holds `leaf` at `index`.
    ///
    /// # Errors
    /// [`VerifyError::WrongLeaf`] if the proof is of anything else, or as [`verify`](Self::verify).
    /// A hash that [sorts pairs](HashFn::sorts_pairs) is refused, as it proves no index.
    pub fn verify_leaf(&self, head: &TreeHead, index: u64, leaf: Value) -> Result<(), VerifyError> {
        check_leaf(head.shape.hash(), (index, leaf), (self.index, self.leaf))?;
        self.verify(head)
    }
}

/// Proves that a [lean tree](crate::Shape::lean) holds `leaves` at `indices`, with no node twice.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeanMultiProof {
    #[serde(default)]
    kind: Tag<{ tag::LEAN_MULTI }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's len. It informs, and is never trusted.
    pub len: u64,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The leaves' indexes. We write them in ascending order, and read any.
    pub indices: Vec<u64>,
    /// The leaves' values, paired with `indices`.
    pub leaves: Vec<Value>,
    /// The siblings that exist and cannot be computed: lowest level first, left to right.
    pub nodes: Vec<Value>,
}

impl LeanMultiProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(head: &TreeHead, indices: Vec<u64>, leaves: Vec<Value>, nodes: Vec<Value>) -> Self {
        let (hash, len, root) = (head.shape.hash().clone(), head.len, head.root);
        Self { kind: Tag, hash, len, root, indices, leaves, nodes }
    }

    /// Checks that the lean tree with `head` holds [`leaves`](Self::leaves) at
    /// [`indices`](Self::indices). It is for you to check that those are the ones you asked about.
    /// With [sorted pairs](HashFn::sorts_pairs), only the leaves are proved, and not their indexes.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, head: &TreeHead) -> Result<(), VerifyError> {
        check_lean(head)?;
        check_root(
            head.root,
            climb(&head.shape, head.len, &self.indices, &self.leaves, &self.nodes)?,
        )
    }
}

/// The hash of `head`, if that is a lean tree's.
pub(super) fn check_lean(head: &TreeHead) -> Result<&HashFn, Error> {
    head.check_len()?;
    if head.shape.is_lean() { Ok(head.shape.hash()) } else { Err(Error::NotLean) }
}

/// The siblings on the way up from `start`, in a lean tree of `len` leaves that has that node.
/// One at an even offset is on the left.
pub(crate) fn lean_path(start: Position, len: u64) -> impl Iterator<Item = Position> {
    let last = len.saturating_sub(1);
    (start.level..(u64::BITS - last.leading_zeros()) as usize).filter_map(move |level| {
        let offset = start.offset >> (level - start.level) ^ 1;
        (offset <= last >> level).then_some(Position { level, offset })
    })
}
