//! The input of a circom circuit that checks one leaf.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::decimal::Decimal;
use super::path::{DecimalSiblings, offset, positions};
use super::{Format, FormatError, lean_imt};
use crate::proof::AtMost;
use crate::{LeafProof, LeanProof, Proof, Siblings, TreeHead, Value};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a circuit's input")]
struct Circom<E, I> {
    leaf: Decimal,
    root: Decimal,
    path_elements: E,
    path_indices: I,
}

type Numbers = AtMost<Decimal, 256>;

pub(super) fn encode_leaf(proof: &LeafProof) -> Result<Vec<u8>, FormatError> {
    let LeafProof { root, leaf, index, siblings, .. } = proof;
    let places = positions(*index, siblings)?;
    if places.len() == siblings.as_slice().len() {
        return encode([*root, *leaf], decimals(siblings.as_slice().iter().copied()), places);
    }
    encode([*root, *leaf], DecimalSiblings(siblings.clone()), places)
}

pub(super) fn encode_lean(proof: &LeanProof) -> Result<Vec<u8>, FormatError> {
    let places = lean_imt::sides(proof)?.into_iter().map(u64::from).collect();
    encode([proof.root, proof.leaf], decimals(proof.siblings.iter().copied()), places)
}

fn encode(
    [root, leaf]: [Value; 2],
    path_elements: impl Serialize,
    places: Vec<u64>,
) -> Result<Vec<u8>, FormatError> {
    let path_indices = decimals(places.into_iter().map(Value::from));
    let (root, leaf) = (Decimal(root), Decimal(leaf));
    Format::Circom.write_json(&Circom { leaf, root, path_elements, path_indices })
}

fn decimals(values: impl Iterator<Item = Value>) -> Vec<Decimal> {
    values.map(Decimal).collect()
}

/// Reads a circuit's input as a proof in the tree of `head`: a [`Proof::Leaf`], or for a lean tree
/// a [`Proof::Lean`]. Only then does the len matter.
///
/// # Errors
/// If `bytes` are too many or are not such an input, or a position is at or above the arity;
/// [`FormatError::NoSuchPath`] if no leaf of a lean tree has its path.
pub fn decode_circom(bytes: &[u8], head: &TreeHead) -> Result<Proof, FormatError> {
    let (format, shape) = (Format::Circom, &head.shape);
    let (root, leaf, AtMost(places), siblings) = if shape.arity() == 2 {
        let input: Circom<Numbers, Numbers> = format.read_json(bytes)?;
        let siblings = input.path_elements.0.into_iter().map(Value::from).collect();
        (input.root.0, input.leaf.0, input.path_indices, Siblings::new(siblings, 2))
    } else {
        let input: Circom<DecimalSiblings, Numbers> = format.read_json(bytes)?;
        (input.root.0, input.leaf.0, input.path_indices, input.path_elements.0)
    };
    let place = |Decimal(number)| (0..16).find(|&place| Value::from(place) == number);
    let places: Option<Vec<_>> = places.into_iter().map(place).collect();
    let places = places.ok_or_else(|| FormatError::malformed(format, "a position is above 15"))?;
    let index = offset(format, shape, &places, &siblings)?;
    if !shape.is_lean() {
        return Ok(LeafProof::new(shape, root, index, leaf, siblings).into());
    }
    let sides = Vec::from_iter(places.iter().map(|&place| place == 1));
    lean_imt::from_sides(head, [root, leaf], &sides, siblings.as_slice().into()).map(Proof::Lean)
}
