//! The proofs of `@openzeppelin/merkle-tree`.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::{Format, FormatError, leaf_json, siblings};
use crate::{Proof, SortedProof, Value};

const FORMAT: Format = Format::OpenZeppelin;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an OpenZeppelin multiproof")]
struct Multiproof {
    leaves: Vec<Value>,
    proof: Vec<Value>,
    proof_flags: Vec<bool>,
}

pub(super) fn encode(proof: &Proof) -> Result<Vec<u8>, FormatError> {
    let unfit = |holds| Err(FormatError::Unfit { format: FORMAT, holds });
    let hash = match proof {
        Proof::Leaf(proof) => &proof.hash,
        Proof::Lean(proof) => &proof.hash,
        Proof::List(proof) => &proof.hash,
        Proof::Multi(proof) => &proof.hash,
        // Its queue has no way to move a node up unhashed.
        _ => return unfit("a proof of leaves, and of just one in a lean tree"),
    };
    if !hash.sorts_pairs() {
        return unfit("only proofs by a hash that sorts pairs, such as keccak256-sorted");
    }
    // Each node is named by its path from the root, after a leading 1.
    let (mut named, nodes) = match (siblings::of(proof), proof) {
        (Some(siblings), _) => return Ok(leaf_json::array(siblings)),
        (_, Proof::List(proof)) => {
            let names = proof.indices.iter().map(|&node| u128::from(node) + 1);
            (Vec::from_iter(names.zip(proof.leaves.iter().copied())), &proof.lemmas)
        }
        (_, Proof::Multi(proof)) if proof.arity == 2 && proof.depth < 64 => {
            // Its nodes go from left to right, so the tree is named as if seen in a mirror.
            let last = (2u128 << proof.depth) - 1;
            let names = proof.indices.iter().map(|&index| last.saturating_sub(index.into()));
            (Vec::from_iter(names.zip(proof.leaves.iter().copied())), &proof.nodes)
        }
        _ => return unfit("only proofs at arity 2"),
    };
    named.sort_unstable_by(|a, b| b.cmp(a));
    let (mut queue, leaves): (VecDeque<_>, _) = named.into_iter().unzip();
    let mut proof_flags = Vec::new();
    while let Some(node) = queue.pop_front().filter(|&node| node > 1) {
        proof_flags.push(queue.pop_front_if(|next| *next == node ^ 1).is_some());
        queue.push_back(node / 2);
    }
    FORMAT.write_json(&Multiproof { leaves, proof: nodes.clone(), proof_flags })
}

/// Reads a multiproof of `@openzeppelin/merkle-tree` whose `leaves` are leaf hashes. Its proof of
/// one leaf is a bare array, for [`decode_siblings`](super::decode_siblings).
///
/// # Errors
/// If `bytes` are too many, or are not such a proof.
pub fn decode_openzeppelin(bytes: &[u8]) -> Result<SortedProof, FormatError> {
    let Multiproof { leaves, proof, proof_flags } = FORMAT.read_json(bytes)?;
    Ok(SortedProof::new(leaves, proof, proof_flags))
}
