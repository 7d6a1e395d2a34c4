//! What a lean tree has of its own: its proofs.
//!
//! It lies in tiles as a binary tree of the greatest depth does. A lone node is stored again on
//! each level that it moves up, so the tiles stay where they are as the tree grows.

use crate::proof::{lean_path, plan_consistency};
use crate::tiles::{TileSource, Trust, View};
use crate::{ConsistencyProof, Error, LeanMultiProof, LeanProof, Position, TreeHead, Value};

/// No checksum is read, and no proof is verified.
#[doc(hidden)]
impl<S: TileSource> View<S> {
    /// The proof of one leaf.
    pub fn prove_lean(&self, index: u64) -> Result<LeanProof, S::Error> {
        let (head, start) = (self.lean_head()?, self.lift(self.leaf_position(index))?);
        let (leaf, mut siblings) = self.path(start)?;
        let mut count = 0;
        for Position { level, .. } in lean_path(start, self.len) {
            siblings[count] = siblings[level];
            count += 1;
        }
        siblings.truncate(count);
        Ok(LeanProof::new(&head, index, leaf, siblings))
    }

    /// One proof of a set of leaves.
    pub fn prove_lean_many(&self, indexes: &[u64]) -> Result<LeanMultiProof, S::Error> {
        let (head, (indexes, [leaves, nodes])) = (self.lean_head()?, self.gather(indexes)?);
        Ok(LeanMultiProof::new(&head, indexes, leaves, nodes))
    }

    /// The proof that ties the root to that of the first `old_len` leaves.
    pub fn prove_consistency(&self, old_len: u64) -> Result<ConsistencyProof, S::Error> {
        let head = self.lean_head()?;
        self.check_old_len(old_len)?;
        let nodes = plan_consistency(old_len, self.len).map(self.cursor(Trust::Unverified));
        Ok(ConsistencyProof::new(&head, old_len, nodes.collect::<Result<_, _>>()?))
    }

    /// The root of the largest complete subtree among the first `len` leaves, which exist.
    pub(crate) fn first_subtree(&self, len: u64) -> Result<Value, S::Error> {
        let Some(level) = len.checked_ilog2() else { return Ok(self.scheme.empty_root()) };
        self.node_at(Position { level: level as usize, offset: 0 }, Trust::Unverified)
    }

    fn lean_head(&self) -> Result<TreeHead, S::Error> {
        let shape = Some(&self.scheme.shape).filter(|shape| shape.is_lean()).ok_or(Error::NotLean);
        Ok(TreeHead::new(self.lift(shape)?.clone(), self.len, self.root))
    }
}
