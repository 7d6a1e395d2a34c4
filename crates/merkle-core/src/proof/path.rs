//! The way from one node up to the root.

use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::VerifyError;
use crate::{Position, Shape, Value};

/// What a lean tree has none of.
pub(crate) const FIXED_PROOFS: &str = "proof of this kind, which is for a fixed depth";

/// For each level from the bottom up, a node's `arity - 1` siblings from left to right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Siblings {
    /// Flat, so that a proof costs one allocation.
    values: Vec<Value>,
    /// At least 1, and a divisor of the number of values.
    per_level: usize,
}

impl Siblings {
    /// Siblings from their levels; `None` if a level is empty or the levels differ in length.
    pub fn from_levels<L: AsRef<[Value]>>(levels: &[L]) -> Option<Self> {
        let per_level = levels.first().map_or(1, |level| level.as_ref().len());
        let even = per_level > 0 && levels.iter().all(|level| level.as_ref().len() == per_level);
        let values = levels.iter().flat_map(AsRef::as_ref).copied();
        even.then(|| Self { values: values.collect(), per_level })
    }

    pub(crate) fn new(values: Vec<Value>, arity: usize) -> Self {
        let per_level = if values.is_empty() { 1 } else { arity - 1 };
        Self { values, per_level }
    }

    /// Reads levels whose values are written as `T`.
    pub(crate) fn deserialize_as<'de, T, D>(deserializer: D) -> Result<Self, D::Error>
    where
        T: Deserialize<'de> + Into<Value>,
        D: Deserializer<'de>,
    {
        // More than any shape needs, so that a near miss gets the verifier's exact error.
        let AtMost(levels) = AtMost::<AtMost<T, 256>, 256>::deserialize(deserializer)?;
        let values = |AtMost(level): AtMost<T, _>| level.into_iter().map(T::into).collect();
        Self::from_levels(&levels.into_iter().map(values).collect::<Vec<Vec<_>>>()).ok_or_else(
            || de::Error::custom("each level must have the same number of siblings, one or more"),
        )
    }

    /// The siblings of each level, lowest first.
    pub fn levels(&self) -> impl ExactSizeIterator<Item = &[Value]> + DoubleEndedIterator + Clone {
        self.values.chunks_exact(self.per_level)
    }

    /// All siblings, lowest level first. For a binary tree, one for each level.
    pub fn as_slice(&self) -> &[Value] {
        &self.values
    }

    /// Checks that these can lead from `value` on `level` to the root of a tree of `shape`.
    pub(super) fn check(
        &self,
        shape: &Shape,
        level: usize,
        value: Value,
    ) -> Result<(), VerifyError> {
        shape.check_fixed(FIXED_PROOFS)?;
        let (expected, actual) = (shape.depth() - level, self.levels().len());
        if actual != expected {
            return Err(VerifyError::WrongLevelCount { expected, actual });
        }
        let (expected, actual) = (shape.arity() - 1, self.per_level);
        if actual != expected && !self.values.is_empty() {
            return Err(VerifyError::WrongSiblingCount { expected, actual });
        }
        shape.hash().check_values(&[value])?;
        Ok(shape.hash().check_values(&self.values)?)
    }

    /// The root that these give when the node at `start`, which is in the tree, holds `value`.
    pub(super) fn climb(
        &self,
        shape: &Shape,
        start: Position,
        value: Value,
    ) -> Result<Value, VerifyError> {
        self.check(shape, start.level, value)?;
        let arity = shape.arity();
        let hasher = shape.hash().hasher(arity)?;
        let (mut offset, mut node) = (start.offset, [value]);
        let mut group = Vec::with_capacity(arity);
        for siblings in self.levels() {
            group.clear();
            push_group(&mut group, siblings, &mut offset, node[0]);
            hasher.hash_groups(arity, &group, &mut node);
        }
        Ok(node[0])
    }
}

/// Appends `siblings` with `node` in its place among them, and moves `offset` up a level.
pub(super) fn push_group(out: &mut Vec<Value>, siblings: &[Value], offset: &mut u64, node: Value) {
    let arity = siblings.len() as u64 + 1;
    let (left, right) = siblings.split_at((*offset % arity) as usize);
    out.extend_from_slice(left);
    out.push(node);
    out.extend_from_slice(right);
    *offset /= arity;
}

impl Serialize for Siblings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.levels())
    }
}

impl<'de> Deserialize<'de> for Siblings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize_as::<Value, D>(deserializer)
    }
}

/// A sequence that is refused at its first element past `MAX`, so that a small input of short
/// elements cannot take much memory.
pub(crate) struct AtMost<T, const MAX: usize>(pub Vec<T>);

impl<'de, T: Deserialize<'de>, const MAX: usize> Deserialize<'de> for AtMost<T, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de, T: Deserialize<'de>, const MAX: usize> de::Visitor<'de> for AtMost<T, MAX> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array of siblings for each level")
    }

    fn visit_seq<A: de::SeqAccess<'de>>(mut self, mut elements: A) -> Result<Self, A::Error> {
        while let Some(element) = elements.next_element()? {
            if self.0.len() == MAX {
                return Err(de::Error::custom("there are more siblings than any tree has"));
            }
            self.0.push(element);
        }
        Ok(self)
    }
}
