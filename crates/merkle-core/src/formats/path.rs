//! The proofs of `@zk-kit/imt` and `optimisedmt`: siblings, and a position on each level.

use alloc::vec::Vec;
use core::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::decimal::Decimal;
use super::{Format, FormatError};
use crate::{Error, LeafProof, Shape, Siblings, SubtreeProof, Value};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a zk-kit proof")]
struct ZkKit {
    root: Decimal,
    leaf: Decimal,
    leaf_index: u64,
    path_indices: Vec<u64>,
    siblings: DecimalSiblings,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an optimisedmt proof")]
struct Optimisedmt {
    root: Decimal,
    leaf: Decimal,
    depth: usize,
    indices: Vec<u64>,
    path_elements: DecimalSiblings,
}

pub(super) struct DecimalSiblings(pub Siblings);

impl Serialize for DecimalSiblings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let decimals = |level: &[Value]| level.iter().copied().map(Decimal).collect::<Vec<_>>();
        serializer.collect_seq(self.0.levels().map(decimals))
    }
}

impl<'de> Deserialize<'de> for DecimalSiblings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Siblings::deserialize_as::<Decimal, D>(deserializer).map(Self)
    }
}

pub(super) fn encode_zk_kit(proof: &LeafProof) -> Result<Vec<u8>, FormatError> {
    Format::ZkKit.write_json(&ZkKit {
        root: Decimal(proof.root),
        leaf: Decimal(proof.leaf),
        leaf_index: proof.index,
        path_indices: positions(proof.index, &proof.siblings)?,
        siblings: DecimalSiblings(proof.siblings.clone()),
    })
}

/// Reads a proof of `@zk-kit/imt`, which does not name its shape.
///
/// # Errors
/// If `bytes` are too many or are not such a proof, a position is at or above the arity, or the
/// positions disagree with `leafIndex`.
pub fn decode_zk_kit(bytes: &[u8], shape: &Shape) -> Result<LeafProof, FormatError> {
    let proof: ZkKit = Format::ZkKit.read_json(bytes)?;
    let index = offset(Format::ZkKit, shape, &proof.path_indices, &proof.siblings.0)?;
    if index != proof.leaf_index {
        return Err(FormatError::IndexMismatch { stated: proof.leaf_index, actual: index });
    }
    Ok(LeafProof::new(shape, proof.root.0, index, proof.leaf.0, proof.siblings.0))
}

pub(super) fn encode_optimisedmt(proof: &LeafProof) -> Result<Vec<u8>, FormatError> {
    Optimisedmt::encode(proof.root, proof.leaf, proof.index, &proof.siblings)
}

pub(super) fn encode_optimisedmt_subtree(proof: &SubtreeProof) -> Result<Vec<u8>, FormatError> {
    let (start, end, arity) = (proof.start, proof.end, proof.arity);
    let span = end.saturating_sub(start);
    if span == 0 || start % span != 0 {
        return Err(Error::NotASubtree { start, end, arity }.into());
    }
    Optimisedmt::encode(proof.root, proof.subtree_root, start / span, &proof.siblings)
}

/// Reads a leaf proof of `optimisedmt`, which does not name its shape.
///
/// A subtree proof has the same fields and fewer levels, so one read here fails to verify.
///
/// # Errors
/// If `bytes` are too many or are not such a proof, or a position is at or above the arity.
pub fn decode_optimisedmt(bytes: &[u8], shape: &Shape) -> Result<LeafProof, FormatError> {
    let (proof, index) = Optimisedmt::decode(bytes, shape)?;
    Ok(LeafProof::new(shape, proof.root.0, index, proof.leaf.0, proof.path_elements.0))
}

/// Reads a subtree proof of `optimisedmt` that is to be verified for `leaves`.
///
/// Its `start` and `end` are those that its own levels and positions give, so
/// [`SubtreeProof::verify`] refuses the proof of another range.
///
/// # Errors
/// As [`decode_optimisedmt`], and if `leaves` is not a subtree of `shape`.
pub fn decode_optimisedmt_subtree(
    bytes: &[u8],
    shape: &Shape,
    leaves: Range<u64>,
) -> Result<SubtreeProof, FormatError> {
    shape.subtree(leaves)?;
    let (proof, offset) = Optimisedmt::decode(bytes, shape)?;
    // Either the range lies in the tree, or the path is too long and the span is 1.
    let span = shape.span(shape.depth().saturating_sub(proof.depth));
    let leaves = offset * span..(offset * span).saturating_add(span);
    Ok(SubtreeProof::new(shape, proof.root.0, leaves, proof.leaf.0, proof.path_elements.0))
}

impl Optimisedmt {
    fn encode(
        root: Value,
        foot: Value,
        offset: u64,
        siblings: &Siblings,
    ) -> Result<Vec<u8>, FormatError> {
        Format::Optimisedmt.write_json(&Self {
            root: Decimal(root),
            leaf: Decimal(foot),
            depth: siblings.levels().len(),
            indices: positions(offset, siblings)?,
            path_elements: DecimalSiblings(siblings.clone()),
        })
    }

    /// The proof, whose `depth` counts its levels, and the offset of the node at its foot.
    fn decode(bytes: &[u8], shape: &Shape) -> Result<(Self, u64), FormatError> {
        let format = Format::Optimisedmt;
        let proof: Self = format.read_json(bytes)?;
        let (depth, levels) = (proof.depth, proof.path_elements.0.levels().len());
        if depth != levels {
            let cause =
                format_args!("its depth is {depth}, and it has {levels} levels of siblings");
            return Err(FormatError::malformed(format, cause));
        }
        let offset = offset(format, shape, &proof.indices, &proof.path_elements.0)?;
        Ok((proof, offset))
    }
}

/// The digits of `offset`, lowest first: on each level, the node's place among its siblings.
pub(super) fn positions(offset: u64, siblings: &Siblings) -> Result<Vec<u64>, Error> {
    let mut positions = Vec::new();
    let (mut rest, mut limit) = (offset, 1u64);
    for level in siblings.levels() {
        let arity = level.len() as u64 + 1;
        positions.push(rest % arity);
        (rest, limit) = (rest / arity, limit.saturating_mul(arity));
    }
    if rest == 0 { Ok(positions) } else { Err(Error::IndexOutOfRange { index: offset, limit }) }
}

/// The inverse of [`positions`], at the caller's arity.
pub(super) fn offset(
    format: Format,
    shape: &Shape,
    positions: &[u64],
    siblings: &Siblings,
) -> Result<u64, FormatError> {
    let (count, levels, arity) = (positions.len(), siblings.levels().len(), shape.arity());
    if count != levels {
        let cause = format_args!("it has {count} positions for {levels} levels of siblings");
        return Err(FormatError::malformed(format, cause));
    }
    if let Some(level) = positions.iter().position(|&position| position >= arity as u64) {
        return Err(FormatError::BadPosition { level, position: positions[level], arity });
    }
    let push = |offset: u64, &digit| offset.checked_mul(arity as u64)?.checked_add(digit);
    let offset = positions.iter().rev().try_fold(0, push);
    offset.ok_or_else(|| FormatError::malformed(format, "its positions give an index over 64 bits"))
}
