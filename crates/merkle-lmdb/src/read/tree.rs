//! A tree, for reading.

use std::fmt;
use std::ops::{Range, RangeBounds};

use merkle_core::read::{Prover, TileSource, View};
use merkle_core::{
    ConsistencyProof, ExtensionProof, Frontier, LeafProof, LeanMultiProof, LeanProof, MultiProof,
    NodeIndex, Shape, SubtreeProof, TreeHead, Value,
};

use super::Stored;
use crate::Result;

/// A tree as of one version, borrowed from a [`Snapshot`](crate::Snapshot) or a transaction.
///
/// Leaves and nodes are checked against their checksums as they are read. Proofs are not, since a
/// proof checks itself: verify one before you rely on it. Over a long run of proofs from one
/// commit, the store learns where the nodes are, and keeps that until it reads a later commit.
///
/// An index that is out of range, or below [`first`](Self::first), gives
/// [`Error::Refused`](crate::Error::Refused).
///
/// In a [lean](Shape::lean) tree, an index at or past len is out of range, and 32 zero bytes are a
/// leaf like any other. Its proofs come from [`prove_lean`](Self::prove_lean),
/// [`prove_lean_many`](Self::prove_lean_many) and [`prove_consistency`](Self::prove_consistency)
/// alone.
pub struct Tree<'t>(pub(crate) View<Stored<'t>>);

impl<'t> Tree<'t> {
    /// The name.
    pub fn name(&self) -> &str {
        self.0.source().name()
    }

    /// The shape.
    pub fn shape(&self) -> &Shape {
        self.0.scheme().shape()
    }

    /// The index that the next append takes.
    pub fn len(&self) -> u64 {
        self.0.len()
    }

    /// The lowest index that is held. The leaves below it are [pruned](crate::TreeMut::prune).
    pub fn first(&self) -> u64 {
        self.0.first()
    }

    /// Whether len is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The root.
    pub fn root(&self) -> Value {
        self.0.root()
    }

    /// The shape, len and root, and the first index.
    pub fn head(&self) -> TreeHead {
        let mut head = TreeHead::new(self.shape().clone(), self.len(), self.root());
        head.first = self.first();
        head
    }

    /// The tree of the first `len` leaves, with its own head and proofs. It needs no history, and
    /// costs at most one hash a level.
    ///
    /// Its root is the one that this tree had at that len **only if none of those leaves has
    /// changed since**.
    ///
    /// # Errors
    /// If `len` is above the tree's, or below its first index.
    pub fn at_len(&self, len: u64) -> Result<Self> {
        self.0.clone().at_len(len).map(Self)
    }

    /// What another party needs to [go on from here](crate::WriteTxn::create_tree_from_frontier).
    ///
    /// # Errors
    /// Only if the store is damaged.
    pub fn frontier(&self) -> Result<Frontier> {
        self.0.frontier()
    }

    /// Leaf `index`; the zero value if it is empty.
    ///
    /// # Errors
    /// If `index` is at or past the capacity.
    pub fn leaf(&self, index: u64) -> Result<Value> {
        self.0.leaf(index)
    }

    /// The leaves at `indexes`, empty ones too. An open start stands for 0, and an open end for len.
    ///
    /// # Errors
    /// If the range passes the capacity, or has a pruned leaf.
    pub fn leaves(
        &self,
        indexes: impl RangeBounds<u64>,
    ) -> Result<impl Iterator<Item = Result<Value>>> {
        self.0.leaves(indexes)
    }

    /// The node at `index` of the flat array; its level's zero if it is not stored.
    ///
    /// # Errors
    /// If `index` is past the root.
    pub fn node(&self, index: NodeIndex) -> Result<Value> {
        self.0.node(index)
    }

    /// The stored nodes, which are those that are not zero, by ascending node index.
    pub fn nodes(&self) -> impl Iterator<Item = Result<(NodeIndex, Value)>> {
        self.0.nodes()
    }

    /// The indexes that hold `value`, ascending. The zero value is never a member.
    ///
    /// It reads every leaf, unless the tree [keeps an index](crate::WriteTxn::index_values).
    /// A pruned tree cannot show that a value is absent. If it finds none, it gives
    /// [`MayBePruned`](merkle_core::Error::MayBePruned).
    pub fn find(&self, value: Value) -> impl Iterator<Item = Result<u64>> {
        self.0.find(value)
    }

    /// Whether the tree keeps an index for [`find`](Self::find).
    pub fn has_value_index(&self) -> bool {
        self.0.has_value_index()
    }

    /// The proof of leaf `index`, which may be empty.
    ///
    /// # Errors
    /// If `index` is at or past the capacity.
    pub fn prove(&self, index: u64) -> Result<LeafProof> {
        self.0.prove_leaf(index)
    }

    /// For the proof of every leaf, or of many, each kept free of damage.
    pub fn prover(&self) -> Prover<'_, Stored<'t>> {
        self.0.prover()
    }

    /// One proof of the set of leaves at `indexes`, with no node twice.
    ///
    /// # Errors
    /// If `indexes` is empty, or one is at or past the capacity.
    pub fn prove_many(&self, indexes: &[u64]) -> Result<MultiProof> {
        self.0.prove_leaves(indexes)
    }

    /// The proof of the root of the subtree over `leaves`.
    ///
    /// # Errors
    /// If the range is not aligned; see [`Shape::subtree`].
    pub fn prove_subtree(&self, leaves: Range<u64>) -> Result<SubtreeProof> {
        self.0.prove_subtree(leaves)
    }

    /// The proof that this tree extends an older head of len `old_len` by appends alone.
    /// If an older leaf has changed since, the proof is still made, and fails to verify.
    ///
    /// # Errors
    /// If `old_len` is above len.
    pub fn prove_extension(&self, old_len: u64) -> Result<ExtensionProof> {
        self.0.prove_extension(old_len)
    }

    /// The proof of leaf `index` of a lean tree.
    ///
    /// # Errors
    /// If the tree is not lean, or `index` is at or past len.
    pub fn prove_lean(&self, index: u64) -> Result<LeanProof> {
        self.0.prove_lean(index)
    }

    /// One proof of the set of leaves at `indexes` of a lean tree.
    ///
    /// # Errors
    /// If the tree is not lean, `indexes` is empty, or one is at or past len.
    pub fn prove_lean_many(&self, indexes: &[u64]) -> Result<LeanMultiProof> {
        self.0.prove_lean_many(indexes)
    }

    /// The proof that this lean tree extends the one made of its first `old_len` leaves.
    ///
    /// # Errors
    /// If the tree is not lean, its hash sorts pairs, or `old_len` is above len.
    pub fn prove_consistency(&self, old_len: u64) -> Result<ConsistencyProof> {
        self.0.prove_consistency(old_len)
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tree").field(&self.name()).field(&self.head()).finish()
    }
}
