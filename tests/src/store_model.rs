//! What a whole store should hold at one version, and the comparison with a real one.

use std::collections::BTreeMap;

use merkle_core::{HashFn, Head, ListHead, NodeIndex, TreeHead, Value};
use merkle_lmdb::{List, Snapshot, Tree};

use crate::model::{ModelTree, list_nodes};
use crate::rfc6962;

/// A tree or a list.
#[derive(Clone, Debug, PartialEq)]
pub enum Modelled {
    /// A tree.
    Tree(ModelTree),
    /// A list's hash and items.
    List(HashFn, Vec<Value>),
}

impl Modelled {
    /// The head that it should have.
    pub fn head(&self) -> Head {
        match self {
            Self::Tree(tree) => TreeHead::new(tree.shape.clone(), tree.len, tree.root()).into(),
            Self::List(hash, items) => {
                let root = list_nodes(hash, items).first().copied().unwrap_or(Value::ZERO);
                ListHead::new(hash.clone(), items.len() as u64, root).into()
            }
        }
    }
}

/// One version of a store.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ModelStore {
    /// The trees and lists, by name.
    pub named: BTreeMap<String, Modelled>,
    /// The metadata.
    pub meta: BTreeMap<Vec<u8>, Vec<u8>>,
}

impl ModelStore {
    /// Panics unless `snapshot` has exactly these names, nodes and metadata. `probe` picks which
    /// leaves are also proved and looked up.
    pub fn assert_matches(&self, snapshot: &Snapshot, probe: u64) {
        let heads: Vec<_> = snapshot.heads().map(Result::unwrap).collect();
        assert!(heads.iter().map(|(name, _)| name).eq(self.named.keys()), "{heads:?}");
        for (name, modelled) in &self.named {
            match modelled {
                Modelled::Tree(model) => assert_tree(&snapshot.tree(name).unwrap(), model, probe),
                Modelled::List(hash, items) => {
                    assert_list(&snapshot.list(name).unwrap(), hash, items, probe);
                }
            }
        }
        let meta = snapshot.meta_with_prefix("").map(Result::unwrap);
        let meta: Vec<_> = meta.map(|(key, value)| (key, value.to_vec())).collect();
        assert_eq!(meta, Vec::from_iter(self.meta.clone()));
    }
}

/// Panics unless `tree` equals `model`.
pub fn assert_tree(tree: &Tree<'_>, model: &ModelTree, probe: u64) {
    let (shape, levels) = (&model.shape, model.levels());
    let root = if model.len == 0 { model.root() } else { levels.last().unwrap().get(0) };
    assert_eq!(tree.head(), TreeHead::new(shape.clone(), model.len, root), "{}", tree.name());
    let nodes: Vec<_> = tree.nodes().map(|node| node.map(|(i, v)| (i.0, v)).unwrap()).collect();
    assert!(nodes == model.nodes(), "the stored nodes of {:?} differ", tree.name());
    if let Some(&(index, value)) = nodes.get(probe as usize % nodes.len().max(1)) {
        assert_eq!(tree.node(NodeIndex(index)).unwrap(), value);
    }

    if shape.is_lean() {
        return assert_lean_reads(tree, model, probe);
    }
    let capacity = shape.capacity();
    let filled = model.leaves.keys().nth(probe as usize % model.leaves.len().max(1));
    let indexes = [filled.copied().unwrap_or(0), model.len.min(capacity - 1), probe % capacity];
    for index in indexes {
        let (proof, leaf) = (tree.prove(index).unwrap(), model.leaf(index));
        assert_eq!((proof.leaf, tree.leaf(index).unwrap()), (leaf, leaf));
        assert!(proof.siblings.levels().eq(&model.siblings(&levels, index)), "proof of {index}");
        let holders = model.leaves.iter().filter(|&(_, &other)| other == leaf).map(|(&i, _)| i);
        assert!(tree.find(leaf).map(Result::unwrap).eq(holders), "find {leaf}");
        let range = index.saturating_sub(70)..capacity.min(index + 70);
        let leaves = tree.leaves(range.clone()).unwrap().map(Result::unwrap);
        assert!(leaves.eq(range.map(|index| model.leaf(index))), "leaves around {index}");
    }
    tree.prove_many(&indexes).unwrap().verify(shape, root).unwrap();

    let level = probe as usize % (shape.depth() + 1);
    let span = (shape.arity() as u64).pow(level as u32);
    let leaves = indexes[0] / span * span..(indexes[0] / span + 1) * span;
    let proof = tree.prove_subtree(leaves.clone()).unwrap();
    assert_eq!(proof.subtree_root, levels[level].get(indexes[0] / span));
    proof.verify(shape, root, leaves).unwrap();

    let mut old = model.clone();
    old.truncate(indexes[0].min(probe % 200).min(model.len));
    let old = TreeHead::new(shape.clone(), old.len, old.root());
    tree.prove_extension(old.len).unwrap().verify(&old, &tree.head()).unwrap();
}

fn assert_lean_reads(tree: &Tree<'_>, model: &ModelTree, probe: u64) {
    let (head, hash, leaves) =
        (tree.head(), model.shape.hash(), Vec::from_iter(model.leaves.values().copied()));
    assert!(tree.leaves(..).unwrap().map(Result::unwrap).eq(leaves.iter().copied()));
    assert!(tree.leaf(model.len).is_err());
    let zeros = (0..model.len).filter(|&index| model.leaf(index) == Value::ZERO);
    assert!(tree.find(Value::ZERO).map(Result::unwrap).eq(zeros), "find zero");
    let Some(index) = probe.checked_rem(model.len) else { return };

    let (proof, leaf) = (tree.prove_lean(index).unwrap(), model.leaf(index));
    assert_eq!((proof.leaf, tree.leaf(index).unwrap()), (leaf, leaf));
    assert_eq!(proof.siblings, rfc6962::path(hash, index as usize, &leaves));
    let holders = (0..model.len).filter(|&index| model.leaf(index) == leaf);
    assert!(tree.find(leaf).map(Result::unwrap).eq(holders), "find {leaf}");
    tree.prove_lean_many(&[index, model.len - 1]).unwrap().verify(&head).unwrap();
    if !hash.sorts_pairs() {
        let nodes = tree.prove_consistency(index).unwrap().nodes;
        assert_eq!(nodes, rfc6962::consistency(hash, index as usize, &leaves));
    }
}

/// Panics unless `list` is the list of `items`.
pub fn assert_list(list: &List<'_>, hash: &HashFn, items: &[Value], probe: u64) {
    let (nodes, len) = (list_nodes(hash, items), items.len() as u64);
    let head = ListHead::new(hash.clone(), len, nodes.first().copied().unwrap_or(Value::ZERO));
    assert_eq!(list.head(), head, "{}", list.name());
    let expected = (0..).map(NodeIndex).zip(nodes);
    assert!(list.nodes().map(Result::unwrap).eq(expected), "the nodes of a list of {len}");
    assert!(list.leaves(..).unwrap().map(Result::unwrap).eq(items.iter().copied()));
    if let Some(index) = probe.checked_rem(len) {
        let item = items[index as usize];
        assert_eq!(list.leaf(index).unwrap(), item);
        let proof = list.prove_many(&[index, len - 1]).unwrap();
        proof.verify(&head).unwrap();
        assert!(proof.leaves.contains(&item));
        let holders = (0..len).filter(|&i| items[i as usize] == item);
        assert!(list.find(item).map(Result::unwrap).eq(holders));
    }
}
