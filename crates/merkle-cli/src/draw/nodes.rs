//! Trees and lists seen alike: nodes that have children and labels.

use std::iter::successors;

use merkle_core::{Head, Position, Value};

use crate::failure::Result;
use crate::reading::ReadView;

pub struct Nodes<'t>(pub ReadView<'t>);

impl Nodes<'_> {
    pub fn root(&self) -> Position {
        self.0.top()
    }

    pub fn index(&self, node: Position) -> u64 {
        self.0.scheme().node_index(node).0
    }

    pub fn value(&self, node: Position) -> Result<Value> {
        // An empty list has a root, but no node to hold it.
        let is_root = node == self.root();
        Ok(if is_root { self.0.root() } else { self.0.node(self.0.scheme().node_index(node))? })
    }

    /// Whether every leaf under `node` is known to be empty.
    pub fn is_empty(&self, node: Position) -> Result<bool> {
        if self.0.is_pruned(node) {
            return Ok(false);
        }
        Ok(!self.0.has(node) || self.0.scheme().absent(node.level) == Some(self.value(node)?))
    }

    /// Left to right. A node of a lean tree that moves up unhashed is drawn once, as its lowest copy.
    pub fn children(&self, node: Position) -> Vec<Position> {
        let lowest = |mut child| {
            while let [only] = self.stored_children(child)[..] {
                child = only;
            }
            child
        };
        self.stored_children(node).into_iter().map(lowest).collect()
    }

    fn stored_children(&self, node: Position) -> Vec<Position> {
        let is_held = |&child: &Position| self.0.has(child) && !self.0.is_pruned(node);
        self.0.scheme().shape().children(node).filter(is_held).collect()
    }

    /// The nodes from leaf `index` up to the root.
    pub fn path(&self, index: u64) -> Result<Vec<Position>> {
        // For its error, if the index is out of range.
        self.0.leaf(index)?;
        let shape = self.0.scheme().shape();
        let parent = |&node: &Position| shape.parent(node).filter(|&it| self.0.has(it));
        let path = successors(Some(self.0.leaf_position(index)?), parent);
        Ok(path.filter(|&node| self.stored_children(node).len() != 1).collect())
    }

    /// What to call the siblings from `first` to `last`.
    pub fn label(&self, first: Position, last: Position) -> String {
        let leaves = |node| self.0.scheme().leaves_under(node).next().unwrap_or_default();
        let (start, end) = (leaves(first).start, leaves(last).end);
        let is_lean = self.0.scheme().shape().is_lean();
        let end = if is_lean { end.min(self.0.len()) } else { end };
        match self.0.head() {
            _ if is_lean && self.0.len() == 1 => "root, leaf 0".into(),
            Head::List(list) if list.len == 1 => "root, item 0".into(),
            _ if first == self.root() => "root".into(),
            Head::List(_) if self.children(first).is_empty() => format!("item {start}"),
            Head::List(_) => format!("node {}", self.index(first)),
            _ if end - start == 1 => format!("leaf {start}"),
            _ => format!("leaves {start}..{end}"),
        }
    }
}
