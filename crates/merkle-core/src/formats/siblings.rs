//! A bare array of siblings, from the leaf up.

use alloc::vec::Vec;

use super::{Format, FormatError, leaf_json};
use crate::proof::AtMost;
use crate::{Head, LeafProof, LeanProof, ListProof, Proof, Siblings, Value, cbmt};

/// The siblings of a proof of one leaf, if each level has only one.
pub(super) fn of(proof: &Proof) -> Option<&[Value]> {
    match proof {
        Proof::Leaf(proof) if proof.arity == 2 => Some(proof.siblings.as_slice()),
        Proof::Lean(proof) => Some(&proof.siblings),
        Proof::List(proof) if proof.leaves.len() == 1 => Some(&proof.lemmas),
        _ => None,
    }
}

pub(super) fn encode(proof: &Proof) -> Result<Vec<u8>, FormatError> {
    let siblings =
        if let Proof::Consistency(proof) = proof { Some(&*proof.nodes) } else { of(proof) };
    siblings.map(leaf_json::array).ok_or(NOT_ONE_PATH)
}

const NOT_ONE_PATH: FormatError = FormatError::Unfit {
    format: Format::Siblings,
    holds: "the proof of one leaf at arity 2, or a lean tree's consistency proof",
};

/// Reads a bare array of values. It is the `siblings` of a [`LeanProof`], the `nodes` of a
/// [`ConsistencyProof`](crate::ConsistencyProof) or of a [`SortedProof`](crate::SortedProof), or
/// else goes to [`proof_from_siblings`].
///
/// # Errors
/// If `bytes` are too many, or are not such an array.
pub fn decode_siblings(bytes: &[u8]) -> Result<Vec<Value>, FormatError> {
    Format::Siblings.read_json(bytes).map(|AtMost::<_, 256>(siblings)| siblings)
}

/// The proof that `siblings` give for `leaf` at `index`, in the tree or list of `head`.
///
/// # Errors
/// If the arity is not 2, or a list has no such item.
pub fn proof_from_siblings(
    head: &Head,
    index: u64,
    leaf: Value,
    siblings: Vec<Value>,
) -> Result<Proof, FormatError> {
    Ok(match head {
        Head::Tree(head) if head.shape.arity() != 2 => return Err(NOT_ONE_PATH),
        Head::Tree(head) if head.shape.is_lean() => {
            LeanProof::new(head, index, leaf, siblings).into()
        }
        Head::Tree(head) => {
            LeafProof::new(&head.shape, head.root, index, leaf, Siblings::new(siblings, 2)).into()
        }
        Head::List(head) => {
            let node = cbmt::check_len(head.len).and_then(|()| cbmt::item_node(head.len, index))?;
            ListProof::new(head, [node].into(), [leaf].into(), siblings).into()
        }
    })
}
