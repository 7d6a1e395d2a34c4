//! A list, for reading.

use std::fmt;
use std::ops::RangeBounds;

use merkle_core::read::{Prover, TileSource, View};
use merkle_core::{HashFn, ListHead, ListProof, NodeIndex, Value};

use super::Stored;
use crate::Result;

/// A list (CKB's Complete Binary Merkle Tree), borrowed from a [`Snapshot`](crate::Snapshot) or
/// a transaction. It is read and checked as a [`Tree`](crate::Tree) is.
pub struct List<'t>(pub(crate) View<Stored<'t>>);

impl<'t> List<'t> {
    /// The name.
    pub fn name(&self) -> &str {
        self.0.source().name()
    }

    /// The hash.
    pub fn hash(&self) -> &HashFn {
        self.0.scheme().shape().hash()
    }

    /// The number of items.
    pub fn len(&self) -> u64 {
        self.0.len()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The root: 32 zero bytes for no items, and the item itself for one.
    pub fn root(&self) -> Value {
        self.0.root()
    }

    /// The hash, len and root.
    pub fn head(&self) -> ListHead {
        ListHead::new(self.hash().clone(), self.len(), self.root())
    }

    /// Item `index`.
    ///
    /// # Errors
    /// If `index` is at or past len.
    pub fn leaf(&self, index: u64) -> Result<Value> {
        self.0.leaf(index)
    }

    /// The items at `indexes`.
    ///
    /// # Errors
    /// If the range passes len.
    pub fn leaves(
        &self,
        indexes: impl RangeBounds<u64>,
    ) -> Result<impl Iterator<Item = Result<Value>>> {
        self.0.leaves(indexes)
    }

    /// The node at `index` of the flat array, which has the root first.
    ///
    /// # Errors
    /// If `index` is past the last item's.
    pub fn node(&self, index: NodeIndex) -> Result<Value> {
        self.0.node(index)
    }

    /// All `2 * len - 1` nodes, by ascending node index.
    pub fn nodes(&self) -> impl Iterator<Item = Result<(NodeIndex, Value)>> {
        self.0.nodes()
    }

    /// The indexes of the items that equal `value`, ascending. In a list, zero bytes are data.
    ///
    /// It reads every item, unless the list [keeps an index](crate::WriteTxn::index_values).
    pub fn find(&self, value: Value) -> impl Iterator<Item = Result<u64>> {
        self.0.find(value)
    }

    /// Whether the list keeps an index for [`find`](Self::find).
    pub fn has_value_index(&self) -> bool {
        self.0.has_value_index()
    }

    /// The proof of item `index`.
    ///
    /// # Errors
    /// If `index` is at or past len.
    pub fn prove(&self, index: u64) -> Result<ListProof> {
        self.prove_many(&[index])
    }

    /// For the proof of every item, or of many, each kept free of damage.
    pub fn prover(&self) -> Prover<'_, Stored<'t>> {
        self.0.prover()
    }

    /// One proof of the set of items at `indexes`, which count items from 0.
    ///
    /// # Errors
    /// If `indexes` is empty, or one is at or past len.
    pub fn prove_many(&self, indexes: &[u64]) -> Result<ListProof> {
        self.0.prove_items(indexes)
    }
}

impl fmt::Debug for List<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("List").field(&self.name()).field(&self.head()).finish()
    }
}
