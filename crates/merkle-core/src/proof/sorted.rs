//! A proof by sorted pairs, which names no position.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::VerifyError;
use super::error::check_root;
use crate::hash::hash_pair;
use crate::{Error, HashFn, Head, Value, cbmt};

/// Proves that `leaves` are under a root, with a hash that [sorts pairs](HashFn::sorts_pairs). It
/// is what OpenZeppelin's `MerkleProof.sol` checks.
///
/// **It cannot always tell an inner node from a leaf**, so a leaf must not be the hash of 64 bytes
/// that someone else chooses. OpenZeppelin's standard leaves are hashed twice for that reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SortedProof {
    /// The values that are proved. They start a queue.
    pub leaves: Vec<Value>,
    /// The nodes that cannot be computed, in the order of their use.
    pub nodes: Vec<Value>,
    /// One for each hash, which takes the first of the queue and joins its end. Its partner is the
    /// next of the queue if the flag is set, or else the next of `nodes`.
    pub flags: Vec<bool>,
}

/// A set of depths, as bits. The highest stands for all from there on.
type Depths = u128;

impl SortedProof {
    /// A proof of many leaves from its parts. Nothing is checked.
    pub fn new(leaves: Vec<Value>, nodes: Vec<Value>, flags: Vec<bool>) -> Self {
        Self { leaves, nodes, flags }
    }

    /// The proof of one leaf, from its siblings from the leaf up.
    pub fn of_leaf(leaf: Value, siblings: Vec<Value>) -> Self {
        let flags = alloc::vec![false; siblings.len()];
        Self::new(alloc::vec![leaf], siblings, flags)
    }

    /// Checks that [`leaves`](Self::leaves) are under the root of `head`, each at a depth where
    /// that tree or list has leaves.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, head: &Head) -> Result<(), VerifyError> {
        let (root, found) = self.climb(head.hash())?;
        match found & !leaf_depths(head)? {
            0 => check_root(head.root(), root),
            others => Err(VerifyError::NoLeafAtDepth { depth: others.trailing_zeros() as usize }),
        }
    }

    /// The weaker check, which is Solidity's: any node can pass for a leaf, even the root.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify_without_len(&self, hash: &HashFn, root: Value) -> Result<(), VerifyError> {
        check_root(root, self.climb(hash)?.0)
    }

    /// The root, and how far below it the leaves are.
    fn climb(&self, hash: &HashFn) -> Result<(Value, Depths), VerifyError> {
        let hasher = hash.hasher(2)?;
        if !hasher.sorts_pairs() {
            return Err(VerifyError::NotSorted);
        }
        if self.leaves.is_empty() {
            return Err(Error::NothingToProve.into());
        }
        let (expected, flags) = (self.leaves.len() + self.nodes.len() - 1, self.flags.len());
        if flags != expected {
            return Err(VerifyError::WrongFlagCount { expected, flags });
        }
        hash.check_values(&self.leaves)?;
        hash.check_values(&self.nodes)?;

        // With that many flags, all is used unless the queue or the nodes run out.
        let mut queue = VecDeque::from_iter(self.leaves.iter().map(|&leaf| (leaf, 1)));
        let mut nodes = self.nodes.iter();
        for &is_queued in &self.flags {
            let (first, depths) = queue.pop_front().ok_or(VerifyError::TooFewNodes)?;
            let second = if is_queued {
                queue.pop_front()
            } else {
                nodes.next().map(|&node| (node, depths))
            };
            let (second, others) = second.ok_or(VerifyError::TooFewNodes)?;
            let below: Depths = depths | others;
            queue.push_back((hash_pair(hasher, first, second), below << 1 | below & (1 << 127)));
        }
        queue.pop_front().ok_or(VerifyError::TooFewNodes)
    }
}

fn leaf_depths(head: &Head) -> Result<Depths, Error> {
    Ok(match head {
        Head::Tree(tree) if !tree.shape.is_lean() => 1 << tree.depth(),
        _ if head.len() == 0 => 0,
        Head::Tree(tree) => {
            // Each set bit of the last index is a complete subtree, a step further down the edge.
            let last = tree.len - 1;
            let levels = (0..u64::BITS).filter(|level| last >> level & 1 == 1);
            let depths = levels.map(|level| level + (last >> level).count_ones());
            depths.fold(1 << last.count_ones(), |all, depth| all | 1 << depth)
        }
        Head::List(list) => {
            cbmt::check_len(list.len)?;
            1 << list.len.ilog2() | 1 << cbmt::depth(list.len)
        }
    })
}
