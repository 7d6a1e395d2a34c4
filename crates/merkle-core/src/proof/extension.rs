//! The proof that a tree grew from an older head by appends alone.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::error::{check_heads, check_old_root, check_root};
use super::{Siblings, VerifyError};
use crate::tag::{self, Tag};
use crate::{Error, HashFn, Position, Shape, TreeHead, Value};

/// Proves that the first `old_len` leaves of a tree are those of an older head.
///
/// It is the path of the last old leaf in the new tree. That leaf and the siblings to its left
/// cover exactly the old leaves, so with zeros on the right they must give the old root.
/// For an `old_len` of 0 it is the path of leaf 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExtensionProof {
    #[serde(default)]
    kind: Tag<{ tag::EXTENSION }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's arity. It informs, and is never trusted.
    pub arity: usize,
    /// The prover's depth. It informs, and is never trusted.
    pub depth: usize,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The older head's len.
    pub old_len: u64,
    /// The leaf at the foot of the path.
    pub leaf: Value,
    /// The siblings on the way from that leaf to the new root.
    pub siblings: Siblings,
}

impl ExtensionProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(shape: &Shape, root: Value, old_len: u64, leaf: Value, siblings: Siblings) -> Self {
        let (hash, arity, depth) = (shape.hash().clone(), shape.arity(), shape.depth());
        Self { kind: Tag, hash, arity, depth, root, old_len, leaf, siblings }
    }

    /// Checks that `new` holds all of the leaves of `old`, unchanged.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, old: &TreeHead, new: &TreeHead) -> Result<(), VerifyError> {
        let shape = &new.shape;
        check_heads(old, new, self.old_len)?;
        let last = Position::leaf(old.len.saturating_sub(1));
        shape.check_index(last.offset)?;
        check_root(new.root, self.siblings.climb(shape, last, self.leaf)?)?;

        let leaf = if old.len == 0 { shape.zero() } else { self.leaf };
        check_old_root(old, self.left_of(shape, last.offset)?.climb(shape, last, leaf)?)?;
        // With nothing appended, nothing else may differ either.
        if old.len == new.len { check_root(old.root, new.root) } else { Ok(()) }
    }

    /// The siblings of leaf `index`, with those to its right made empty.
    fn left_of(&self, shape: &Shape, mut index: u64) -> Result<Siblings, Error> {
        let arity = shape.arity();
        let mut values = Vec::new();
        for (siblings, zero) in self.siblings.levels().zip(shape.zeros()?) {
            let left = (index % arity as u64) as usize;
            values.extend_from_slice(&siblings[..left]);
            values.extend(core::iter::repeat_n(zero, arity - 1 - left));
            index /= arity as u64;
        }
        Ok(Siblings::new(values, arity))
    }
}
