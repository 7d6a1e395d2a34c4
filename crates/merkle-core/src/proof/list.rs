//! The proof of items of a list.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::VerifyError;
use super::error::{check_all_used, check_root};
use super::multi::pair_up;
use crate::hash::hash_pair;
use crate::tag::{self, Tag};
use crate::{Error, HashFn, ListHead, NodeIndex, Value, cbmt};

/// Proves that a list holds `leaves` at the nodes `indices`, as in CKB RFC 0006.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ListProof {
    #[serde(default)]
    kind: Tag<{ tag::LIST }>,
    /// The prover's hash. It informs, and is never trusted.
    pub hash: HashFn,
    /// The prover's len. It informs, and is never trusted.
    pub len: u64,
    /// The prover's root. It informs, and is never trusted.
    pub root: Value,
    /// The items' node indexes, by ascending value. Item `i` is node `len - 1 + i`.
    pub indices: Vec<u32>,
    /// The items' values, paired with `indices`.
    pub leaves: Vec<Value>,
    /// The siblings that cannot be computed, by descending node index.
    pub lemmas: Vec<Value>,
}

impl ListProof {
    /// A proof from its parts. Nothing is checked.
    pub fn new(head: &ListHead, indices: Vec<u32>, leaves: Vec<Value>, lemmas: Vec<Value>) -> Self {
        let (hash, len, root) = (head.hash.clone(), head.len, head.root);
        Self { kind: Tag, hash, len, root, indices, leaves, lemmas }
    }

    /// Checks that the list with `head` holds [`leaves`](Self::leaves) at the nodes
    /// [`indices`](Self::indices). It is for you to check that those are the ones you asked about.
    /// With [sorted pairs](HashFn::sorts_pairs), only the leaves are proved, and not their nodes.
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify(&self, head: &ListHead) -> Result<(), VerifyError> {
        check_root(head.root, self.climb(&head.hash, head.len)?)
    }

    /// The weaker check, for a client that knows the root but not the list's len.
    ///
    /// **It cannot tell an inner node from an item.** Use it only where an item cannot be the
    /// hash of two values, as with CKB's transaction hashes. Every leaf and lemma must still go
    /// into the root.
    ///
    /// # Errors
    /// The first reason that the proof does not hold for a list of any len.
    pub fn verify_without_len(&self, hash: &HashFn, root: Value) -> Result<(), VerifyError> {
        check_root(root, self.climb_without_len(hash)?)
    }

    /// Checks CKB transaction hashes against the `transactions_root` of a block header, given the
    /// `witnesses_root` that came with the proof. It has the limit of
    /// [`verify_without_len`](Self::verify_without_len).
    ///
    /// # Errors
    /// The first reason that the proof does not hold.
    pub fn verify_ckb_transactions(
        &self,
        witnesses_root: Value,
        transactions_root: Value,
    ) -> Result<(), VerifyError> {
        let hash = HashFn::blake2b_ckb();
        let roots = [self.climb_without_len(&hash)?, witnesses_root];
        check_root(transactions_root, hash.hash(&roots)?)
    }

    /// Checks CKB transaction hashes as [`verify_ckb_transactions`](Self::verify_ckb_transactions)
    /// does, and with them the hashes of those transactions with their `witnesses`. A transaction
    /// and its witness hash are those that have the same node index.
    ///
    /// # Errors
    /// [`VerifyError::OtherWitnesses`] if the two proofs are not of the same nodes, or else the
    /// first reason that they do not hold.
    pub fn verify_ckb_witnesses(
        &self,
        witnesses: &Self,
        transactions_root: Value,
    ) -> Result<(), VerifyError> {
        let witnesses_root = witnesses.climb_without_len(&HashFn::blake2b_ckb())?;
        self.verify_ckb_transactions(witnesses_root, transactions_root)?;
        let nodes = |proof: &Self| BTreeSet::from_iter(proof.indices.iter().copied());
        if nodes(self) == nodes(witnesses) { Ok(()) } else { Err(VerifyError::OtherWitnesses) }
    }

    /// The places, counted from 0, of the proof's items in a list of `len`, in the proof's order.
    ///
    /// # Errors
    /// [`Error::NotAnItem`] if the proof names an inner node, or one past the end.
    pub fn item_indexes(&self, len: u64) -> Result<Vec<u64>, Error> {
        let item = |&node: &u32| {
            let index = NodeIndex(node.into());
            cbmt::node_item(len, node).ok_or(Error::NotAnItem { index, len })
        };
        self.indices.iter().map(item).collect()
    }

    /// If the nodes are items of any list, they are of the longest in which the lowest is one.
    fn climb_without_len(&self, hash: &HashFn) -> Result<Value, VerifyError> {
        let lowest = self.indices.iter().copied().min().unwrap_or(0);
        self.climb(hash, (u64::from(lowest) + 1).min(cbmt::MAX_LEN))
    }

    fn climb(&self, hash: &HashFn, len: u64) -> Result<Value, VerifyError> {
        let mut known = pair_up(&self.indices, &self.leaves)?;
        known.reverse();
        cbmt::check_len(len)?;
        self.item_indexes(len)?;
        hash.check_values(&self.leaves)?;
        hash.check_values(&self.lemmas)?;
        let hasher = hash.hasher(2)?;

        let mut lemmas = self.lemmas.iter().copied();
        let merge = |left, right| hash_pair(hasher, left, right);
        let root = cbmt::climb(known, |_| lemmas.next().ok_or(VerifyError::TooFewNodes), merge)?;
        check_all_used(lemmas.len())?;
        Ok(root.ok_or(Error::NothingToProve)?)
    }
}

/// Proves the set of items at `indexes`, reading nodes through `fetch`.
pub(crate) fn prove_items<E>(
    head: &ListHead,
    indexes: &[u64],
    mut fetch: impl FnMut(u32) -> Result<Value, E>,
    error: impl Fn(Error) -> E,
) -> Result<ListProof, E> {
    if indexes.is_empty() {
        return Err(error(Error::NothingToProve));
    }
    let nodes = indexes.iter().map(|&index| cbmt::item_node(head.len, index));
    let mut nodes = nodes.collect::<Result<Vec<_>, _>>().map_err(error)?;
    nodes.sort_unstable_by_key(|&node| Reverse(node));
    nodes.dedup();

    let items = nodes.iter().map(|&node| Ok((node, fetch(node)?)));
    let mut items = items.collect::<Result<Vec<_>, E>>()?;
    // Stable, so equal values stay in descending node order, as CKB has them.
    items.sort_by_key(|&(_, value)| value);
    let (indices, leaves) = items.into_iter().unzip();

    let mut lemmas = Vec::new();
    let known = nodes.into_iter().map(|node| (node, ())).collect();
    cbmt::climb(known, |node| fetch(node).map(|lemma| lemmas.push(lemma)), |(), ()| ())?;
    Ok(ListProof::new(head, indices, leaves, lemmas))
}
