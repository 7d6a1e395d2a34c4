//! A list in memory.

use alloc::vec;
use alloc::vec::Vec;

use crate::proof::prove_items;
use crate::{Error, HashFn, ListHead, ListProof, NodeIndex, Value, cbmt};

/// A Complete Binary Merkle Tree (CKB RFC 0006) in memory.
///
/// ```
/// use merkle_core::{HashFn, MemoryList, Value};
///
/// let list = MemoryList::new(HashFn::blake2b_ckb(), &[1, 2, 3].map(Value::from))?;
/// list.prove_many(&[0, 2])?.verify(&list.head())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemoryList {
    hash: HashFn,
    nodes: Vec<Value>,
}

impl MemoryList {
    /// Hashes `items`.
    ///
    /// # Errors
    /// If there are over 2^31 items, or the hash does not accept one of them or arity 2.
    pub fn new(hash: HashFn, items: &[Value]) -> Result<Self, Error> {
        cbmt::check_len(items.len() as u64)?;
        hash.check_values(items)?;
        let hasher = hash.hasher(2)?;
        let mut end = items.len().saturating_sub(1);
        let mut nodes = vec![Value::ZERO; end];
        nodes.extend_from_slice(items);
        // Nodes from `end` on are known, and the children of `end / 2..end` lie among them.
        while end > 0 {
            let start = end / 2;
            let (parents, known) = nodes.split_at_mut(end);
            let children = &known[2 * start + 1 - end..=end];
            hasher.hash_groups(2, children, &mut parents[start..]);
            end = start;
        }
        Ok(Self { hash, nodes })
    }

    /// The root: 32 zero bytes for no items, and the item itself for one.
    pub fn root(&self) -> Value {
        self.nodes.first().copied().unwrap_or_default()
    }

    /// The hash, len and root.
    pub fn head(&self) -> ListHead {
        ListHead::new(self.hash.clone(), self.len(), self.root())
    }

    /// The number of items.
    pub fn len(&self) -> u64 {
        self.leaves().len() as u64
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// All nodes by node index: the root first, the items last.
    pub fn nodes(&self) -> &[Value] {
        &self.nodes
    }

    /// The items, in order.
    pub fn leaves(&self) -> &[Value] {
        &self.nodes[self.nodes.len() / 2..]
    }

    /// The proof of item `index`.
    ///
    /// # Errors
    /// [`Error::IndexOutOfRange`] at or past len.
    pub fn prove(&self, index: u64) -> Result<ListProof, Error> {
        self.prove_many(&[index])
    }

    /// One proof of the set of items at `indexes`, which count items from 0.
    ///
    /// # Errors
    /// If `indexes` is empty, or one is at or past len.
    pub fn prove_many(&self, indexes: &[u64]) -> Result<ListProof, Error> {
        prove_items(&self.head(), indexes, |node| Ok(self.nodes[node as usize]), |error| error)
    }

    /// This list's items at the nodes that `proof` covers, in the proof's order.
    ///
    /// # Errors
    /// [`Error::NotAnItem`] if the proof names an inner node, or one past the end.
    pub fn leaves_of(&self, proof: &ListProof) -> Result<Vec<Value>, Error> {
        let len = self.len();
        let item = |&node: &u32| match cbmt::node_item(len, node) {
            Some(_) => Ok(self.nodes[node as usize]),
            None => Err(Error::NotAnItem { index: NodeIndex(node.into()), len }),
        };
        proof.indices.iter().map(item).collect()
    }
}

/// The `transactions_root` of a CKB block header, from the block's transaction and witness hashes.
///
/// # Errors
/// [`Error::Full`] for over 2^31 hashes.
pub fn ckb_transactions_root(
    tx_hashes: &[Value],
    witness_hashes: &[Value],
) -> Result<Value, Error> {
    let hash = HashFn::blake2b_ckb();
    let root = |items| MemoryList::new(hash.clone(), items).map(|list| list.root());
    hash.hash(&[root(tx_hashes)?, root(witness_hashes)?])
}
