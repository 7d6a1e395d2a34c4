//! A list: the lowest level is cut short, the root is node 0, and every node is stored.

use alloc::boxed::Box;
use core::ops::Range;

use super::{Kind, LeafRun};
use crate::proof::prove_items;
use crate::tiles::{Scheme, TileSource, Trust, View};
use crate::{Error, HashFn, Head, ListHead, ListProof, NodeIndex, Position, Shape, Value, cbmt};

#[derive(Debug)]
struct List {
    hash: HashFn,
    len: u64,
    depth: usize,
}

impl Kind for List {
    fn head(&self, _: Range<u64>, root: Value) -> Head {
        ListHead::new(self.hash.clone(), self.len, root).into()
    }

    fn check_grows(&self) -> Result<(), Error> {
        Err(Error::NotATree)
    }

    fn width(&self, level: usize, _: u64) -> u64 {
        match level {
            0 => (cbmt::node_count(self.len) + 1).saturating_sub(1 << self.depth),
            _ => 1 << (self.depth - level),
        }
    }

    fn extent(&self, _: u64) -> u64 {
        1 << self.depth
    }

    fn omits_zeros(&self) -> bool {
        false
    }

    /// The first items lie to the right on level 1, and the rest on level 0.
    fn leaf_runs(&self) -> [LeafRun; 2] {
        let lowest = self.width(0, self.len);
        let upper = self.len - lowest;
        [
            LeafRun { level: 1, offsets: lowest / 2..lowest / 2 + upper, first: 0 },
            LeafRun { level: 0, offsets: 0..lowest, first: upper },
        ]
    }

    fn node_index(&self, node: Position) -> NodeIndex {
        NodeIndex(cbmt::node_at(self.depth, node))
    }

    fn position(&self, index: NodeIndex) -> Result<Position, Error> {
        match cbmt::node_count(self.len) {
            count if index.0 >= count => Err(Error::NodeOutOfRange { index, count }),
            _ => Ok(cbmt::position(self.depth, index.0)),
        }
    }
}

impl Scheme {
    /// The scheme of a list of `len` items, whose tiles have `height` levels: from 2 to 6.
    ///
    /// # Errors
    /// For another height, a `len` above 2^31, or a hash that is not known or takes no two children.
    pub fn list(hash: HashFn, len: u64, height: usize) -> Result<Self, Error> {
        cbmt::check_len(len)?;
        hash.hasher(2)?;
        let depth = cbmt::depth(len);
        let shape = Shape::new(hash.clone(), 2, depth.max(1))?;
        let zeros = alloc::vec![Value::ZERO; depth + 1];
        Self::of(Box::new(List { hash, len, depth }), shape, zeros, height)
    }
}

/// For a caller who knows that it is a list. No checksum is read, and no proof is verified.
#[doc(hidden)]
impl<S: TileSource> View<S> {
    /// The proof of one item, a tile at a time. A node that a tile lacks is not noticed.
    pub(crate) fn prove_item(&self, index: u64) -> Result<ListProof, S::Error> {
        if self.len < 2 {
            return self.prove_items(&[index]);
        }
        let head = ListHead::new(self.scheme.shape.hash().clone(), self.len, self.root);
        let node = self.lift(cbmt::item_node(self.len, index))?;
        let (item, lemmas) = self.path(cbmt::position(self.scheme.depth, node.into()))?;
        Ok(ListProof::new(&head, [node].into(), [item].into(), lemmas))
    }

    /// One proof of a set of items.
    pub fn prove_items(&self, indexes: &[u64]) -> Result<ListProof, S::Error> {
        let head = ListHead::new(self.scheme.shape.hash().clone(), self.len, self.root);
        self.will_prove(indexes);
        let mut read = self.cursor(Trust::Unverified);
        let fetch = |node: u32| read(cbmt::position(self.scheme.depth, node.into()));
        prove_items(&head, indexes, fetch, |error| self.source.error(error))
    }
}
