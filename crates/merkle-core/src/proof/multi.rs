//! One proof of many leaves.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::error::{check_all_used, check_root};
use super::{FIXED_PROOFS, VerifyError};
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
    /// With [sorted pairs](HashFn::sorts_pairs), only the leaves are proved, and not their indexes.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, shape: &Shape, root: Value) -> Result<(), VerifyError> {
        shape.check_fixed(FIXED_PROOFS)?;
        check_root(root, climb(shape, shape.capacity(), &self.indices, &self.leaves, &self.nodes)?)
    }
}

/// The root that `leaves` and `nodes` give in a tree of `shape` and `len`.
pub(super) fn climb(
    shape: &Shape,
    len: u64,
    indices: &[u64],
    leaves: &[Value],
    nodes: &[Value],
) -> Result<Value, VerifyError> {
    let (mut offsets, mut known): (Vec<_>, Vec<_>) = pair_up(indices, leaves)?.into_iter().unzip();
    if let Some(&index) = offsets.iter().find(|&&index| index >= len) {
        return Err(Error::IndexOutOfRange { index, limit: len }.into());
    }
    shape.hash().check_values(leaves)?;
    shape.hash().check_values(nodes)?;
    let (arity, hasher) = (shape.arity(), shape.hash().hasher(shape.arity())?);

    let mut given = nodes.iter();
    let mut children = Vec::new();
    for level in 0..shape.depth_at(len) {
        let mut computed = known.iter();
        children.clear();
        for (_, is_known) in groups(&offsets, arity, shape.width_at(level, len)) {
            let child = if is_known { computed.next() } else { given.next() };
            children.push(*child.ok_or(VerifyError::TooFewNodes)?);
        }
        ascend(&mut offsets, arity);
        known.truncate(children.len() / arity);
        // Only a lean tree has a lone node.
        let (whole, lone) = children.split_at(known.len() * arity);
        hasher.hash_groups(arity, whole, &mut known);
        known.extend(lone);
    }
    check_all_used(given.len())?;
    Ok(known[0])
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
pub(crate) fn plan_multi(shape: &Shape, len: u64, indexes: &[u64]) -> Vec<Position> {
    let mut offsets = indexes.to_vec();
    let mut needed = Vec::new();
    for level in 0..shape.depth_at(len) {
        let members = groups(&offsets, shape.arity(), shape.width_at(level, len));
        let unknown = members.filter(|&(_, is_known)| !is_known);
        needed.extend(unknown.map(|(offset, _)| Position { level, offset }));
        ascend(&mut offsets, shape.arity());
    }
    needed
}

/// On a level of `width`, every member of each sibling group that `known` touches, and whether it
/// is among them.
fn groups(known: &[u64], arity: usize, width: u64) -> impl Iterator<Item = (u64, bool)> {
    let arity = arity as u64;
    known.chunk_by(move |a, b| a / arity == b / arity).flat_map(move |members| {
        let first = members[0] - members[0] % arity;
        (first..width.min(first + arity)).map(move |offset| (offset, members.contains(&offset)))
    })
}

fn ascend(offsets: &mut Vec<u64>, arity: usize) {
    offsets.iter_mut().for_each(|offset| *offset /= arity as u64);
    offsets.dedup();
}
