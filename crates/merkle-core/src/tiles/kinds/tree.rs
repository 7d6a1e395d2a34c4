//! A tree. At a fixed depth every node exists, and those that are zero are not stored. In a lean
//! one len says which exist, and all of those are stored.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::{Kind, LeafRun};
use crate::proof::{FIXED_PROOFS, plan_multi};
use crate::tiles::{Scheme, TileSource, Trust, View};
use crate::{
    Error, ExtensionProof, Head, LeafProof, MultiProof, NodeIndex, Position, Shape, Siblings,
    SubtreeProof, TreeHead, Value,
};

/// Indexes, then their leaves and the other nodes.
type Gathered = (Vec<u64>, [Vec<Value>; 2]);

impl Kind for Shape {
    fn head(&self, leaves: Range<u64>, root: Value) -> Head {
        TreeHead { first: leaves.start, ..TreeHead::new(self.clone(), leaves.end, root) }.into()
    }

    fn check_grows(&self) -> Result<(), Error> {
        Ok(())
    }

    fn width(&self, level: usize, len: u64) -> u64 {
        self.width_at(level, len)
    }

    fn extent(&self, len: u64) -> u64 {
        len
    }

    fn omits_zeros(&self) -> bool {
        !self.is_lean()
    }

    fn leaf_runs(&self) -> [LeafRun; 2] {
        [LeafRun { level: 0, offsets: 0..self.capacity(), first: 0 }, LeafRun::default()]
    }

    fn node_index(&self, node: Position) -> NodeIndex {
        NodeIndex(self.level_start(node.level) + node.offset)
    }

    fn position(&self, index: NodeIndex) -> Result<Position, Error> {
        Shape::position(self, index)
    }
}

impl Scheme {
    /// The scheme of a tree whose tiles have `height` levels.
    ///
    /// # Errors
    /// If no such tile fits a page, or the hash is not known or does not accept the zero value.
    pub fn tree(shape: Shape, height: usize) -> Result<Self, Error> {
        let zeros = shape.blanks()?;
        Self::of(Box::new(shape.clone()), shape, zeros, height)
    }
}

/// For a caller who knows that it is a tree. No checksum is read, and no proof is verified.
#[doc(hidden)]
impl<S: TileSource> View<S> {
    /// The proof of one leaf.
    pub fn prove_leaf(&self, index: u64) -> Result<LeafProof, S::Error> {
        let shape = &self.scheme.shape;
        self.lift(shape.check_index(index).and_then(|()| self.check_held(index)))?;
        let (leaf, siblings) = self.fixed_path(Position::leaf(index))?;
        Ok(LeafProof::new(shape, self.root, index, leaf, siblings))
    }

    /// One proof of a set of leaves.
    pub fn prove_leaves(&self, indexes: &[u64]) -> Result<MultiProof, S::Error> {
        let shape = &self.scheme.shape;
        self.lift(shape.check_fixed(FIXED_PROOFS))?;
        let (indexes, [leaves, nodes]) = self.gather(indexes)?;
        Ok(MultiProof::new(shape, self.root, indexes, leaves, nodes))
    }

    /// The proof of the root of the subtree over `leaves`.
    pub fn prove_subtree(&self, leaves: Range<u64>) -> Result<SubtreeProof, S::Error> {
        let shape = &self.scheme.shape;
        self.lift(shape.check_fixed("proof of a subtree").and(shape.hash().check_positions()))?;
        let top = self.lift(shape.subtree(leaves.clone()))?;
        self.lift(self.check_held(leaves.start))?;
        let (top, siblings) = self.fixed_path(top)?;
        Ok(SubtreeProof::new(shape, self.root, leaves, top, siblings))
    }

    /// The proof that ties the root to that of the first `old_len` leaves.
    pub fn prove_extension(&self, old_len: u64) -> Result<ExtensionProof, S::Error> {
        self.check_old_len(old_len)?;
        let last = Position::leaf(old_len.saturating_sub(1));
        self.lift(self.check_node_held(last))?;
        let (leaf, siblings) = self.fixed_path(last)?;
        Ok(ExtensionProof::new(&self.scheme.shape, self.root, old_len, leaf, siblings))
    }

    pub(super) fn check_old_len(&self, old_len: u64) -> Result<(), S::Error> {
        if old_len > self.len {
            return self.lift(Err(Error::LenTooLarge { wanted: old_len, len: self.len }));
        }
        self.lift(self.scheme.shape.hash().check_positions().and(self.check_held(old_len)))
    }

    fn fixed_path(&self, start: Position) -> Result<(Value, Siblings), S::Error> {
        let shape = &self.scheme.shape;
        self.lift(shape.check_fixed(FIXED_PROOFS))?;
        let (value, siblings) = self.path(start)?;
        Ok((value, Siblings::new(siblings, shape.arity())))
    }

    /// The distinct `indexes` in order, their leaves, and the other nodes that give the root.
    pub(super) fn gather(&self, indexes: &[u64]) -> Result<Gathered, S::Error> {
        let mut indexes = indexes.to_vec();
        indexes.sort_unstable();
        indexes.dedup();
        let last = indexes.last().ok_or(Error::NothingToProve);
        self.lift(last.and_then(|&last| self.leaf_position(last)))?;
        self.lift(self.check_held(indexes[0]))?;

        self.will_prove(&indexes);
        let mut read = self.cursor(Trust::Unverified);
        let leaves = indexes.iter().map(|&index| read(Position::leaf(index)));
        let leaves = leaves.collect::<Result<_, _>>()?;
        let nodes = plan_multi(&self.scheme.shape, self.len, &indexes).into_iter().map(read);
        Ok((indexes, [leaves, nodes.collect::<Result<_, _>>()?]))
    }
}
