//! The proof that a lean tree grew from an older head by appends alone.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::VerifyError;
use super::error::{check_all_used, check_heads, check_old_root, check_root};
use super::lean::{check_lean, lean_path};
use crate::hash::hash_pair;
use crate::tag::{self, Tag};
use crate::{HashFn, Position, TreeHead, Value};

/// Proves that the first `old_len` leaves of a [lean tree](crate::Shape::lean) are those of an
/// older head: RFC 6962's consistency proof.
///
/// It is the largest complete subtree that ends at the last old leaf, and that subtree's path in
/// the new tree. The subtree is left out if it is the whole old tree. The proof is empty if no leaf
/// is old, or none is new.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ConsistencyProof {
    #[serde(default)]
    kind: Tag<{ tag::CONSISTENCY }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's len. It informs, and is never trusted.
    pub len: u64,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The older head's len.
    pub old_len: u64,
    /// The nodes, in the order of RFC 6962.
    pub nodes: Vec<Value>,
}

impl ConsistencyProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(head: &TreeHead, old_len: u64, nodes: Vec<Value>) -> Self {
        let (hash, len, root) = (head.shape.hash().clone(), head.len, head.root);
        Self { kind: Tag, hash, len, root, old_len, nodes }
    }

    /// Checks that `new` holds all of the leaves of `old`, unchanged and in their order.
    ///
    /// # Errors
    /// The first reason that the proof does not hold. A hash that
    /// [sorts pairs](HashFn::sorts_pairs) is refused, as it proves no order.
    pub fn verify(&self, old: &TreeHead, new: &TreeHead) -> Result<(), VerifyError> {
        check_heads(old, new, self.old_len)?;
        let hash = check_lean(new)?;
        hash.check_values(&[old.root])?;
        hash.check_values(&self.nodes)?;
        let hasher = hash.hasher(2)?;

        let Some(foot) = foot(old.len, new.len) else {
            check_all_used(self.nodes.len())?;
            let old_root = if old.len == 0 { hash.empty_lean_root() } else { new.root };
            if new.len == 0 {
                check_root(new.root, old_root)?;
            }
            return check_old_root(old, old_root);
        };
        let mut nodes = self.nodes.iter();
        let mut next = || nodes.next().copied().ok_or(VerifyError::TooFewNodes);
        let mut old_root = if foot.offset == 0 { old.root } else { next()? };
        let mut new_root = old_root;
        for Position { offset, .. } in lean_path(foot, new.len) {
            let sibling = next()?;
            if offset % 2 == 0 {
                old_root = hash_pair(hasher, sibling, old_root);
                new_root = hash_pair(hasher, sibling, new_root);
            } else {
                new_root = hash_pair(hasher, new_root, sibling);
            }
        }
        check_all_used(nodes.len())?;
        check_root(new.root, new_root)?;
        check_old_root(old, old_root)
    }
}

/// The largest complete subtree that ends at the last old leaf; `None` if the proof is empty.
fn foot(old_len: u64, len: u64) -> Option<Position> {
    let level = old_len.trailing_zeros() as usize;
    (1..len).contains(&old_len).then(|| Position { level, offset: (old_len >> level) - 1 })
}

/// The positions of the `nodes` of a proof from `old_len` to `len`.
pub(crate) fn plan_consistency(old_len: u64, len: u64) -> impl Iterator<Item = Position> {
    foot(old_len, len).into_iter().flat_map(move |foot| {
        (foot.offset > 0).then_some(foot).into_iter().chain(lean_path(foot, len))
    })
}
