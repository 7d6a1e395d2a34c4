//! A tree's shape and its index math.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Error, HashFn, NodeIndex, Position, Value};

/// A tree's hash, arity, depth and zero value, all fixed when the tree is made.
///
/// The default is `blake2b-ckb`, arity 2, depth 32 and a zero value of 32 zero bytes. A
/// [lean](Self::lean) shape has only a hash.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "UncheckedShape", try_from = "UncheckedShape")]
pub struct Shape {
    hash: HashFn,
    arity: usize,
    depth: usize,
    zero: Value,
    is_lean: bool,
}

/// More levels than any disk can fill, and few enough for each node index to fit a JSON number.
const LEAN_DEPTH: usize = 48;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Shape")]
struct UncheckedShape {
    hash: HashFn,
    arity: usize,
    depth: usize,
    zero: Value,
}

impl From<Shape> for UncheckedShape {
    fn from(shape: Shape) -> Self {
        let (arity, depth) = shape.written();
        Self { hash: shape.hash, arity, depth, zero: shape.zero }
    }
}

impl TryFrom<UncheckedShape> for Shape {
    type Error = Error;

    fn try_from(shape: UncheckedShape) -> Result<Self, Error> {
        Self::from_written(shape.hash, (shape.arity, shape.depth), shape.zero)
    }
}

impl Shape {
    /// A shape whose zero value is 32 zero bytes.
    ///
    /// # Errors
    /// Unless `arity` is from 2 to 16 and accepted by the hash, and `depth` is from 1 to
    /// [`max_depth`](Self::max_depth).
    pub fn new(hash: HashFn, arity: usize, depth: usize) -> Result<Self, Error> {
        hash.check_arity(arity)?;
        let max = Self::max_depth(arity);
        if !(1..=max).contains(&depth) {
            return Err(Error::BadDepth { depth, arity, max });
        }
        Ok(Self { hash, arity, depth, zero: Value::ZERO, is_lean: false })
    }

    /// The shape of a *lean* tree: that of RFC 6962, zk-kit's LeanIMT and merkletreejs.
    ///
    /// Each level is paired from the left, and a last node with no partner moves up unhashed. So
    /// the tree is as deep as its len needs, and has no gaps and no zero value. It holds up to
    /// 2^48 leaves, and its nodes are numbered as in a binary tree of that depth.
    ///
    /// It is written and read like any tree, but has [proofs of its own](crate::LeanProof).
    ///
    /// # Errors
    /// If the hash does not accept two children, or 32 zero bytes.
    pub fn lean(hash: HashFn) -> Result<Self, Error> {
        Self { is_lean: true, ..Self::new(hash, 2, LEAN_DEPTH)? }.with_zero(Value::ZERO)
    }

    /// Whether it is [lean](Self::lean).
    pub fn is_lean(&self) -> bool {
        self.is_lean
    }

    /// The same shape with another value for empty leaves.
    ///
    /// # Errors
    /// [`Error::ValueRefused`] if the hash does not accept `zero`. A lean shape takes no other.
    pub fn with_zero(self, zero: Value) -> Result<Self, Error> {
        if zero != self.zero {
            self.check_fixed("zero value")?;
        }
        self.hash.check_values(&[zero])?;
        Ok(Self { zero, ..self })
    }

    /// The same shape with another hash. Use it to supply your own hash to a shape that was
    /// deserialised, and so knows only the id.
    ///
    /// # Errors
    /// If `hash` does not accept the arity or the zero value.
    pub fn with_hash(self, hash: HashFn) -> Result<Self, Error> {
        let is_lean = self.is_lean;
        Self { is_lean, ..Self::new(hash, self.arity, self.depth)? }.with_zero(self.zero)
    }

    /// The largest depth at which a tree of this arity has at most 2^63 leaves; 0 below arity 2.
    pub fn max_depth(arity: usize) -> usize {
        (1u64 << 63).checked_ilog(arity as u64).unwrap_or(0) as usize
    }

    /// The hash that makes a parent from its children.
    pub fn hash(&self) -> &HashFn {
        &self.hash
    }

    /// How many children a parent has.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The level of the root. For a lean shape, the highest that it can reach.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// What an empty leaf holds.
    pub fn zero(&self) -> Value {
        self.zero
    }

    /// How many leaves there are room for: `arity ^ depth`.
    pub fn capacity(&self) -> u64 {
        self.span(self.depth)
    }

    /// The length of the flat array.
    pub fn node_count(&self) -> u64 {
        self.level_start(self.depth) + 1
    }

    /// The empty node of each level, from the zero value to the root of an empty tree.
    ///
    /// # Errors
    /// If the hash is not known or does not accept the zero value, or the shape is lean.
    pub fn zeros(&self) -> Result<Vec<Value>, Error> {
        self.check_fixed("zero value")?;
        let mut zeros = alloc::vec![self.zero];
        for level in 0..self.depth {
            zeros.push(self.hash.hash(&[zeros[level]; 16][..self.arity])?);
        }
        Ok(zeros)
    }

    /// The node index of `position`.
    ///
    /// # Errors
    /// [`Error::PositionOutOfRange`] if the tree has no node there.
    pub fn node_index(&self, position: Position) -> Result<NodeIndex, Error> {
        if !self.contains(position) {
            return Err(Error::PositionOutOfRange { position });
        }
        Ok(NodeIndex(self.level_start(position.level) + position.offset))
    }

    /// The position of node `index`.
    ///
    /// # Errors
    /// [`Error::NodeOutOfRange`] past the root.
    pub fn position(&self, index: NodeIndex) -> Result<Position, Error> {
        let mut offset = index.0;
        for level in 0..=self.depth {
            match offset.checked_sub(self.width(level)) {
                Some(rest) => offset = rest,
                None => return Ok(Position { level, offset }),
            }
        }
        Err(Error::NodeOutOfRange { index, count: self.node_count() })
    }

    /// The node above `node`; `None` for the root and for a position outside the tree.
    pub fn parent(&self, node: Position) -> Option<Position> {
        (node.level < self.depth && self.contains(node))
            .then(|| Position { level: node.level + 1, offset: node.offset / self.arity as u64 })
    }

    /// The nodes below `node`, left to right; none for a leaf or a position outside the tree.
    pub fn children(&self, node: Position) -> impl Iterator<Item = Position> + use<> {
        let arity = self.arity as u64;
        let count = if node.level > 0 && self.contains(node) { arity } else { 0 };
        (0..count).map(move |i| Position { level: node.level - 1, offset: node.offset * arity + i })
    }

    /// The other children of the parent of `node`, left to right.
    pub fn siblings(&self, node: Position) -> impl Iterator<Item = Position> + use<> {
        let group = self.parent(node).map(|parent| self.children(parent));
        group.into_iter().flatten().filter(move |&sibling| sibling != node)
    }

    /// The node whose subtree has exactly these leaves.
    ///
    /// # Errors
    /// [`Error::NotASubtree`] if the range is not aligned, [`Error::IndexOutOfRange`] if it
    /// passes the capacity.
    pub fn subtree(&self, leaves: Range<u64>) -> Result<Position, Error> {
        let Range { start, end } = leaves;
        self.check_index(end.saturating_sub(1))?;
        let count = end.saturating_sub(start);
        (0..=self.depth)
            .find(|&level| self.span(level) == count && start % count == 0)
            .map(|level| Position { level, offset: start / count })
            .ok_or(Error::NotASubtree { start, end, arity: self.arity })
    }

    pub(crate) fn check_index(&self, index: u64) -> Result<(), Error> {
        let limit = self.capacity();
        if index < limit { Ok(()) } else { Err(Error::IndexOutOfRange { index, limit }) }
    }

    /// Refuses a len that there is no room for.
    pub(crate) fn check_len(&self, len: u64) -> Result<(), Error> {
        let capacity = self.capacity();
        if len <= capacity { Ok(()) } else { Err(Error::Full { capacity }) }
    }

    /// What each level is filled with where it has no leaf under it. The last is the empty root.
    pub(crate) fn blanks(&self) -> Result<Vec<Value>, Error> {
        if !self.is_lean {
            return self.zeros();
        }
        let blanks = core::iter::repeat_n(Value::ZERO, self.depth);
        Ok(blanks.chain([self.hash.empty_lean_root()]).collect())
    }

    /// The arity and the depth as they are serialised: 0 and 0 for a lean shape.
    pub(crate) fn written(&self) -> (usize, usize) {
        if self.is_lean { (0, 0) } else { (self.arity, self.depth) }
    }

    pub(crate) fn from_written(
        hash: HashFn,
        written: (usize, usize),
        zero: Value,
    ) -> Result<Self, Error> {
        match written {
            (0, 0) => Self::lean(hash)?.with_zero(zero),
            (arity, depth) => Self::new(hash, arity, depth)?.with_zero(zero),
        }
    }

    /// Refuses a lean shape, which has no `what`.
    pub(crate) fn check_fixed(&self, what: &'static str) -> Result<(), Error> {
        if self.is_lean { Err(Error::NotInLeanTree { what }) } else { Ok(()) }
    }

    /// The level of the root when there are `len` leaves.
    pub(crate) fn depth_at(&self, len: u64) -> usize {
        let needed = u64::BITS - len.saturating_sub(1).leading_zeros();
        if self.is_lean { self.depth.min(needed as usize) } else { self.depth }
    }

    /// How many nodes `level` has when there are `len` leaves.
    pub(crate) fn width_at(&self, level: usize, len: u64) -> u64 {
        if self.is_lean { len.div_ceil(1 << level) } else { self.width(level) }
    }

    /// How many leaves lie under one node of `level`.
    pub(crate) fn span(&self, level: usize) -> u64 {
        (self.arity as u64).pow(level as u32)
    }

    /// How many nodes `level` has.
    pub(crate) fn width(&self, level: usize) -> u64 {
        self.span(self.depth - level)
    }

    /// The node index of the first node of `level`.
    pub(crate) fn level_start(&self, level: usize) -> u64 {
        (0..level).map(|below| self.width(below)).sum()
    }

    fn contains(&self, node: Position) -> bool {
        node.level <= self.depth && node.offset < self.width(node.level)
    }
}

impl Default for Shape {
    fn default() -> Self {
        Self { hash: HashFn::default(), arity: 2, depth: 32, zero: Value::ZERO, is_lean: false }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { hash, arity, depth, zero, is_lean } = self;
        match is_lean {
            true => write!(f, "hash {hash} and a lean shape"),
            false => write!(f, "hash {hash}, arity {arity}, depth {depth}, zero {zero}"),
        }
    }
}
