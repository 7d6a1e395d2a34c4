//! The proofs of `@zk-kit/lean-imt`.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::decimal::Decimal;
use super::{Format, FormatError};
use crate::proof::{AtMost, lean_path};
use crate::{Error, LeanProof, Position, TreeHead, Value};

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a LeanIMT proof")]
struct LeanImt<S> {
    root: Decimal,
    leaf: Decimal,
    /// Not the leaf's index: bit `j` is set if sibling `j` is on the left. For a tree of one leaf
    /// the package gives NaN, which JSON has as null.
    #[serde(deserialize_with = "Option::deserialize")]
    index: Option<u64>,
    siblings: S,
}

pub(super) fn encode(proof: &LeanProof) -> Result<Vec<u8>, FormatError> {
    let index = sides(proof)?.into_iter().rev().fold(0, |bits, side| bits << 1 | u64::from(side));
    let siblings = Vec::from_iter(proof.siblings.iter().copied().map(Decimal));
    let (root, leaf) = (Decimal(proof.root), Decimal(proof.leaf));
    Format::ZkKit.write_json(&LeanImt { root, leaf, index: Some(index), siblings })
}

/// Reads a proof of `@zk-kit/lean-imt`, and finds its leaf's index in the tree of `head`.
///
/// # Errors
/// If `bytes` are too many or are not such a proof; [`FormatError::NoSuchPath`] if no leaf of
/// that tree has its path.
pub fn decode_zk_kit_lean(bytes: &[u8], head: &TreeHead) -> Result<LeanProof, FormatError> {
    let LeanImt { root, leaf, index, siblings: AtMost::<Decimal, 63>(siblings) } =
        Format::ZkKit.read_json(bytes)?;
    let (bits, count) = (index.unwrap_or(0), siblings.len());
    if bits >> count != 0 || (index.is_none() && count > 0) {
        let cause = format_args!("its index does not give a side for each of {count} siblings");
        return Err(FormatError::malformed(Format::ZkKit, cause));
    }
    let sides = Vec::from_iter((0..count).map(|place| bits >> place & 1 == 1));
    from_sides(head, [root.0, leaf.0], &sides, siblings.into_iter().map(Value::from).collect())
}

/// For each sibling, whether it is on the left.
pub(super) fn sides(proof: &LeanProof) -> Result<Vec<bool>, FormatError> {
    let &LeanProof { index, len, .. } = proof;
    if index >= len {
        return Err(Error::IndexOutOfRange { index, limit: len }.into());
    }
    let sides = Vec::from_iter(lean_path(Position::leaf(index), len).map(|it| it.offset % 2 == 0));
    if sides.len() == proof.siblings.len() {
        Ok(sides)
    } else {
        Err(FormatError::NoSuchPath { len })
    }
}

/// The inverse of [`sides`], in the tree of `head`.
pub(super) fn from_sides(
    head: &TreeHead,
    [root, leaf]: [Value; 2],
    sides: &[bool],
    siblings: Vec<Value>,
) -> Result<LeanProof, FormatError> {
    let index = lean_index(sides, head.len).ok_or(FormatError::NoSuchPath { len: head.len })?;
    Ok(LeanProof::new(&TreeHead { root, ..head.clone() }, index, leaf, siblings))
}

/// The leaf among `len` whose siblings, from the leaf up, are on the left where `sides` is true.
fn lean_index(sides: &[bool], mut len: u64) -> Option<u64> {
    let mut index = 0;
    for &is_left in sides.iter().rev() {
        let left_part = 1 << len.checked_sub(1)?.checked_ilog2()?;
        (index, len) =
            if is_left { (index + left_part, len - left_part) } else { (index, left_part) };
    }
    (len == 1).then_some(index)
}
