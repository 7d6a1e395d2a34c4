//! A tree of fixed depth: every node exists, and those that are zero are not stored.

use alloc::boxed::Box;
use core::ops::Range;

use super::{Kind, LeafRun};
use crate::proof::plan_multi;
use crate::tiles::{Scheme, TileSource, Trust, View};
use crate::{
    Error, ExtensionProof, Head, LeafProof, MultiProof, NodeIndex, Position, Shape, SubtreeProof,
    TreeHead, Value,
};

impl Kind for Shape {
    fn head(&self, len: u64, root: Value) -> Head {
        TreeHead::new(self.clone(), len, root).into()
    }

    fn width(&self, level: usize) -> u64 {
        Shape::width(self, level)
    }

    fn extent(&self, len: u64) -> u64 {
        len
    }

    fn omits_zeros(&self) -> bool {
        true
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
    /// The scheme of a tree whose tiles have `height` levels: from 1 to as many as fit a tile.
    /// A height outside that is taken for the nearest.
    ///
    /// # Errors
    /// If the shape's hash is not known, or does not accept its zero value.
    pub fn tree(shape: Shape, height: usize) -> Result<Self, Error> {
        let (zeros, height) = (shape.zeros()?, height.clamp(1, Self::max_height(shape.arity())));
        Ok(Self::of(Box::new(shape.clone()), shape, zeros, height))
    }
}

/// For a caller who knows that it is a tree. No checksum is read, and no proof is verified.
#[doc(hidden)]
impl<S: TileSource> View<S> {
    /// The proof of one leaf.
    pub fn prove_leaf(&self, index: u64) -> Result<LeafProof, S::Error> {
        let shape = &self.scheme.shape;
        self.lift(shape.check_index(index))?;
        let (leaf, siblings) = self.path(Position::leaf(index))?;
        Ok(LeafProof::new(shape, self.root, index, leaf, siblings))
    }

    /// One proof of a set of leaves.
    pub fn prove_leaves(&self, indexes: &[u64]) -> Result<MultiProof, S::Error> {
        let shape = &self.scheme.shape;
        let mut indexes = indexes.to_vec();
        indexes.sort_unstable();
        indexes.dedup();
        let last = indexes.last().ok_or(Error::NothingToProve);
        self.lift(last.and_then(|&last| shape.check_index(last)))?;

        let mut read = self.cursor(Trust::Unverified);
        let leaves = indexes.iter().map(|&index| read(Position::leaf(index)));
        let leaves = leaves.collect::<Result<_, _>>()?;
        let nodes = plan_multi(shape, &indexes).into_iter().map(read).collect::<Result<_, _>>()?;
        Ok(MultiProof::new(shape, self.root, indexes, leaves, nodes))
    }

    /// The proof of the root of the subtree over `leaves`.
    pub fn prove_subtree(&self, leaves: Range<u64>) -> Result<SubtreeProof, S::Error> {
        let shape = &self.scheme.shape;
        let (top, siblings) = self.path(self.lift(shape.subtree(leaves.clone()))?)?;
        Ok(SubtreeProof::new(shape, self.root, leaves, top, siblings))
    }

    /// The proof that ties the root to that of the first `old_len` leaves.
    pub fn prove_extension(&self, old_len: u64) -> Result<ExtensionProof, S::Error> {
        if old_len > self.len {
            return self.lift(Err(Error::LenTooLarge { wanted: old_len, len: self.len }));
        }
        let (leaf, siblings) = self.path(Position::leaf(old_len.saturating_sub(1)))?;
        Ok(ExtensionProof::new(&self.scheme.shape, self.root, old_len, leaf, siblings))
    }
}
