//! Trees and lists seen alike: nodes, by node index, that have children and labels.

use merkle_core::{NodeIndex, Position, Value};
use merkle_lmdb::{List, Tree};

use crate::failure::Result;
use crate::query::Target;

pub enum Nodes<'t> {
    Tree { tree: Tree<'t>, zeros: Vec<Value> },
    List(List<'t>),
}

impl<'t> Nodes<'t> {
    pub fn new(target: Target<'t>) -> Result<Self> {
        Ok(match target {
            Target::Tree(tree) => Self::Tree { zeros: tree.shape().zeros()?, tree },
            Target::List(list) => Self::List(list),
        })
    }

    pub fn root(&self) -> u64 {
        match self {
            Self::Tree { tree, .. } => tree.shape().node_count() - 1,
            Self::List(_) => 0,
        }
    }

    pub fn value(&self, node: u64) -> Result<Value> {
        Ok(match self {
            Self::Tree { tree, .. } => tree.node(NodeIndex(node))?,
            // It has a root, but no node to hold it.
            Self::List(list) if list.is_empty() => list.root(),
            Self::List(list) => list.node(NodeIndex(node))?,
        })
    }

    /// Whether every leaf under `node` is empty.
    pub fn is_empty(&self, node: u64) -> Result<bool> {
        Ok(match self {
            Self::Tree { tree, zeros } => self.value(node)? == zeros[position(tree, node)?.level],
            Self::List(list) => list.is_empty(),
        })
    }

    /// Left to right.
    pub fn children(&self, node: u64) -> Result<Vec<u64>> {
        match self {
            Self::Tree { tree, .. } => {
                let children = tree.shape().children(position(tree, node)?);
                children.map(|child| Ok(tree.shape().node_index(child)?.0)).collect()
            }
            Self::List(list) if node + 1 < list.len() => Ok(vec![2 * node + 1, 2 * node + 2]),
            Self::List(_) => Ok(Vec::new()),
        }
    }

    /// The nodes from leaf `index` up to the root.
    pub fn path(&self, index: u64) -> Result<Vec<u64>> {
        use std::iter::successors;
        // Reading the leaf refuses an index that is out of range.
        match self {
            Self::Tree { tree, .. } => {
                tree.leaf(index)?;
                let path = successors(Some(Position::leaf(index)), |&at| tree.shape().parent(at));
                path.map(|at| Ok(tree.shape().node_index(at)?.0)).collect()
            }
            Self::List(list) => {
                list.leaf(index)?;
                let parent = |node: &u64| Some(node.checked_sub(1)? / 2);
                Ok(successors(Some(list.len() - 1 + index), parent).collect())
            }
        }
    }

    /// What to call the siblings from `first` to `last`, which in a list are one node.
    pub fn label(&self, first: u64, last: u64) -> Result<String> {
        Ok(match self {
            Self::List(list) if list.len() == 1 => "root, item 0".into(),
            _ if first == self.root() => "root".into(),
            Self::Tree { tree, .. } => {
                let (first, last) = (position(tree, first)?, position(tree, last)?);
                let span = (tree.shape().arity() as u64).pow(first.level as u32);
                match (first.offset * span, (last.offset + 1) * span) {
                    (start, end) if end - start == 1 => format!("leaf {start}"),
                    (start, end) => format!("leaves {start}..{end}"),
                }
            }
            Self::List(list) => match (first + 1).checked_sub(list.len()) {
                Some(index) => format!("item {index}"),
                None => format!("node {first}"),
            },
        })
    }
}

fn position(tree: &Tree<'_>, node: u64) -> Result<Position> {
    Ok(tree.shape().position(NodeIndex(node))?)
}
