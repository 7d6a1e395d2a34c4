//! Trees and lists seen alike: nodes that have children and labels.

use std::iter::successors;

use merkle_core::read::{Commit, View};
use merkle_core::{Head, Position, Value};
use merkle_lmdb::Snapshot;

use crate::failure::Result;

pub struct Nodes<'t>(pub View<<Snapshot as Commit>::Tiles<'t>>);

impl Nodes<'_> {
    pub fn root(&self) -> Position {
        self.0.scheme().top()
    }

    pub fn index(&self, node: Position) -> u64 {
        self.0.scheme().node_index(node).0
    }

    pub fn value(&self, node: Position) -> Result<Value> {
        // An empty list has a root, but no node to hold it.
        let is_root = node == self.root();
        Ok(if is_root { self.0.root() } else { self.0.node(self.0.scheme().node_index(node))? })
    }

    /// Whether every leaf under `node` is empty.
    pub fn is_empty(&self, node: Position) -> Result<bool> {
        let scheme = self.0.scheme();
        Ok(!scheme.has(node) || scheme.absent(node.level) == Some(self.value(node)?))
    }

    /// Left to right.
    pub fn children(&self, node: Position) -> Vec<Position> {
        let scheme = self.0.scheme();
        scheme.shape().children(node).filter(|&child| scheme.has(child)).collect()
    }

    /// The nodes from leaf `index` up to the root.
    pub fn path(&self, index: u64) -> Result<Vec<Position>> {
        // For its error, if the index is out of range.
        self.0.leaf(index)?;
        let scheme = self.0.scheme();
        let parent = |&node: &Position| scheme.shape().parent(node).filter(|&it| scheme.has(it));
        Ok(successors(Some(scheme.leaf_position(index)?), parent).collect())
    }

    /// What to call the siblings from `first` to `last`.
    pub fn label(&self, first: Position, last: Position) -> String {
        let leaves = |node| self.0.scheme().leaves_under(node).next().unwrap_or_default();
        let (start, end) = (leaves(first).start, leaves(last).end);
        match self.0.head() {
            Head::List(list) if list.len == 1 => "root, item 0".into(),
            _ if first == self.root() => "root".into(),
            Head::List(_) if self.children(first).is_empty() => format!("item {start}"),
            Head::List(_) => format!("node {}", self.index(first)),
            _ if end - start == 1 => format!("leaf {start}"),
            _ => format!("leaves {start}..{end}"),
        }
    }
}
