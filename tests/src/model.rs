//! Slow, obviously right trees and lists that share no index math with the real ones.

use std::collections::BTreeMap;

use merkle_core::{HashFn, Shape, TreeHead, Value};

/// A tree that keeps only its leaves, and hashes everything again for each question.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelTree {
    /// Its shape.
    pub shape: Shape,
    /// The index that the next append takes.
    pub len: u64,
    /// The lowest index that is not pruned. The model itself forgets no leaf.
    pub first: u64,
    /// The leaves that are not zero; in a lean tree, all.
    pub leaves: BTreeMap<u64, Value>,
}

/// One level of a [`ModelTree`].
pub struct Level {
    /// Its empty node.
    pub zero: Value,
    /// The other nodes, by offset.
    pub nodes: BTreeMap<u64, Value>,
}

impl Level {
    /// The node at `offset`.
    pub fn get(&self, offset: u64) -> Value {
        self.nodes.get(&offset).copied().unwrap_or(self.zero)
    }
}

impl ModelTree {
    /// An empty tree.
    pub fn new(shape: Shape) -> Self {
        Self { shape, len: 0, first: 0, leaves: BTreeMap::new() }
    }

    /// A tree given `leaves`.
    pub fn with_leaves(shape: Shape, leaves: impl IntoIterator<Item = Value>) -> Self {
        let mut tree = Self::new(shape);
        leaves.into_iter().for_each(|leaf| tree.append(leaf));
        tree
    }

    /// Writes a leaf at len.
    pub fn append(&mut self, leaf: Value) {
        self.set(self.len, leaf);
    }

    /// Writes any leaf.
    pub fn set(&mut self, index: u64, leaf: Value) {
        self.leaves.insert(index, leaf);
        if leaf == self.shape.zero() && !self.shape.is_lean() {
            self.leaves.remove(&index);
        }
        self.len = self.len.max(index + 1);
    }

    /// Clears the leaves from `len` on.
    pub fn truncate(&mut self, len: u64) {
        self.leaves.split_off(&len);
        self.len = len;
    }

    /// The leaves that are not pruned, with their indexes.
    pub fn held(&self) -> impl Iterator<Item = (u64, Value)> {
        self.leaves.range(self.first..).map(|(&index, &leaf)| (index, leaf))
    }

    /// The head.
    pub fn head(&self) -> TreeHead {
        let mut head = TreeHead::new(self.shape.clone(), self.len, self.root());
        head.first = self.first;
        head
    }

    /// The largest complete subtrees that together have the leaves, lowest level first.
    pub fn frontier(&self) -> Vec<Value> {
        let (arity, mut covered, mut rows) = (self.shape.arity() as u64, 0, Vec::new());
        for (height, level) in self.levels().iter().enumerate().rev() {
            let (span, row) = (arity.pow(height as u32), rows.push_mut(Vec::new()));
            while self.len - covered >= span {
                row.push(level.get(covered / span));
                covered += span;
            }
        }
        rows.into_iter().rev().flatten().collect()
    }

    /// Leaf `index`.
    pub fn leaf(&self, index: u64) -> Value {
        self.leaves.get(&index).copied().unwrap_or(self.shape.zero())
    }

    /// Every level, from the leaves to the root.
    pub fn levels(&self) -> Vec<Level> {
        let arity = self.shape.arity() as u64;
        let hash = |children: Vec<Value>| self.shape.hash().hash(&children).unwrap();
        let mut levels = vec![Level { zero: self.shape.zero(), nodes: self.leaves.clone() }];
        if self.shape.is_lean() {
            while let Some(below) = levels.last().filter(|level| level.nodes.len() > 1) {
                let below = Vec::from_iter(below.nodes.values().copied());
                let parent =
                    |pair: &[Value]| if pair.len() == 1 { pair[0] } else { hash(pair.into()) };
                let nodes = (0..).zip(below.chunks(2).map(parent)).collect();
                levels.push(Level { zero: Value::ZERO, nodes });
            }
            return levels;
        }
        for level in 0..self.shape.depth() {
            let below = &levels[level];
            let mut nodes = BTreeMap::new();
            for parent in below.nodes.keys().map(|offset| offset / arity) {
                let children = || (0..arity).map(|i| below.get(parent * arity + i)).collect();
                nodes.entry(parent).or_insert_with(|| hash(children()));
            }
            levels.push(Level { zero: hash(vec![below.zero; arity as usize]), nodes });
        }
        levels
    }

    /// The root.
    pub fn root(&self) -> Value {
        match (self.len, self.shape.is_lean(), self.shape.hash().id()) {
            (0, true, "rfc6962") => HashFn::sha256().hash_item(&[]).unwrap(),
            _ => self.levels().last().unwrap().get(0),
        }
    }

    /// The nodes that are not zero, by node index, less those whose parent has only pruned leaves.
    pub fn nodes(&self) -> Vec<(u64, Value)> {
        let arity = self.shape.arity() as u64;
        let (mut first, mut width) = (0, arity.pow(self.shape.depth() as u32));
        let mut all = Vec::new();
        for (height, level) in (1..).zip(self.levels()) {
            let end = |offset: u64| u128::from(offset / arity + 1) * u128::from(arity).pow(height);
            let held = level.nodes.iter().filter(|(offset, _)| end(**offset) > self.first.into());
            all.extend(held.map(|(offset, &value)| (first + offset, value)));
            (first, width) = (first + width, width / arity);
        }
        all
    }

    /// The siblings of leaf `index` on each of `levels` but the root's.
    pub fn siblings(&self, levels: &[Level], mut index: u64) -> Vec<Vec<Value>> {
        let arity = self.shape.arity() as u64;
        let group = |level: &Level| {
            let own = index;
            index /= arity;
            let offsets = (index * arity..(index + 1) * arity).filter(|&offset| offset != own);
            offsets.map(|offset| level.get(offset)).collect()
        };
        levels[..self.shape.depth()].iter().map(group).collect()
    }
}

/// All nodes of the list of `items`, root first, as CKB RFC 0006 defines them.
pub fn list_nodes(hash: &HashFn, items: &[Value]) -> Vec<Value> {
    let inner = items.len().saturating_sub(1);
    let mut nodes = [&vec![Value::ZERO; inner], items].concat();
    for k in (0..inner).rev() {
        nodes[k] = hash.hash(&[nodes[2 * k + 1], nodes[2 * k + 2]]).unwrap();
    }
    nodes
}
