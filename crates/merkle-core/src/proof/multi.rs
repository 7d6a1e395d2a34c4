//! One proof of many leaves.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::VerifyError;
use super::error::{check_all_used, check_root};
use crate::tag::{self, Tag};
use crate::{Error, HashFn, Position, Shape, Value};

/// Proves that a tree holds `leaves` at `indices`, with no node twice.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MultiProof {
    #[serde(default)]
    kind: Tag<{ tag::MULTI }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's arity. It informs, and is never trusted.
    pub arity: usize,
    /// The prover's depth. It informs, and is never trusted.
    pub depth: usize,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The leaves' indexes. We write them in ascending order, and read any.
    pub indices: Vec<u64>,
    /// The leaves' values, paired with `indices`.
    pub leaves: Vec<Value>,
    /// The siblings that cannot be computed: lowest level first, left to right.
    pub nodes: Vec<Value>,
}

impl MultiProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(
        shape: &Shape,
        root: Value,
        indices: Vec<u64>,
        leaves: Vec<Value>,
        nodes: Vec<Value>,
    ) -> Self {
        let (hash, arity, depth) = (shape.hash().clone(), shape.arity(), shape.depth());
        Self { kind: Tag, hash, arity, depth, root, indices, leaves, nodes }
    }

    /// Checks that the tree of `shape` with `root` holds [`leaves`](Self::leaves) at
    /// [`indices`](Self::indices). It is for you to check that those are the ones you asked about.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, shape: &Shape, root: Value) -> Result<(), VerifyError> {
        let (mut offsets, mut known): (Vec<_>, Vec<_>) =
            pair_up(&self.indices, &self.leaves)?.into_iter().unzip();
        offsets.iter().try_for_each(|&index| shape.check_index(index))?;
        shape.hash().check_values(&self.leaves)?;
        shape.hash().check_values(&self.nodes)?;
        let hasher = shape.hash().hasher(shape.arity())?;

        let mut given = self.nodes.iter();
        let mut children = Vec::new();
        for _ in 0..shape.depth() {
            let mut computed = known.iter();
            children.clear();
            for (_, is_known) in groups(&offsets, shape.arity()) {
                let child = if is_known { computed.next() } else { given.next() };
                children.push(*child.ok_or(VerifyError::TooFewNodes)?);
            }
            ascend(&mut offsets, shape.arity());
            known.truncate(offsets.len());
            hasher.hash_groups(shape.arity(), &children, &mut known);
        }
        check_all_used(given.len())?;
        check_root(root, known[0])
    }
}

/// Pairs each index with its leaf, in ascending order. There is at least one, and none twice.
pub(super) fn pair_up<I: Copy + Ord + Into<u64>>(
    indices: &[I],
    leaves: &[Value],
) -> Result<Vec<(I, Value)>, VerifyError> {
    if indices.len() != leaves.len() {
        return Err(VerifyError::UnpairedLeaves { indices: indices.len(), leaves: leaves.len() });
    }
    if indices.is_empty() {
        return Err(Error::NothingToProve.into());
    }
    let mut pairs: Vec<_> = indices.iter().copied().zip(leaves.iter().copied()).collect();
    pairs.sort_unstable_by_key(|&(index, _)| index);
    match pairs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(VerifyError::RepeatedIndex { index: pair[0].0.into() }),
        None => Ok(pairs),
    }
}

/// The positions of the `nodes` of a proof of `indexes`, which ascend and do not repeat.
pub(crate) fn plan_multi(shape: &Shape, indexes: &[u64]) -> Vec<Position> {
    let mut offsets = indexes.to_vec();
    let mut needed = Vec::new();
    for level in 0..shape.depth() {
        let unknown = groups(&offsets, shape.arity()).filter(|&(_, is_known)| !is_known);
        needed.extend(unknown.map(|(offset, _)| Position { level, offset }));
        ascend(&mut offsets, shape.arity());
    }
    needed
}

/// Every member of each sibling group that `known` touches, and whether it is among them.
fn groups(known: &[u64], arity: usize) -> impl Iterator<Item = (u64, bool)> {
    let arity = arity as u64;
    known.chunk_by(move |a, b| a / arity == b / arity).flat_map(move |members| {
        let first = members[0] - members[0] % arity;
        (first..first + arity).map(move |offset| (offset, members.contains(&offset)))
    })
}

fn ascend(offsets: &mut Vec<u64>, arity: usize) {
    offsets.iter_mut().for_each(|offset| *offset /= arity as u64);
    offsets.dedup();
}
