//! What a whole store should hold at one version, and the comparison with a real one.

use std::collections::BTreeMap;

use merkle_core::Error::{MayBePruned, Pruned};
use merkle_core::{HashFn, Head, ListHead, NodeIndex, TreeHead, Value};
use merkle_lmdb::{Error, List, Snapshot, Tree};

use crate::model::{Level, ModelTree, list_nodes};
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
            Self::Tree(tree) => tree.head().into(),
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

/// Panics unless `tree` equals `model`. For one `probe` in three, so must an earlier len of it.
pub fn assert_tree(tree: &Tree<'_>, model: &ModelTree, probe: u64) {
    assert_reads(tree, model, probe);
    if probe.is_multiple_of(3) {
        let near = model.held().nth((probe >> 8) as usize % (model.leaves.len() + 1));
        let near = near.map_or(probe % (model.len + 1), |(index, _)| index);
        let len = [near, near + 1, near / 64 * 64, model.first][(probe >> 4) as usize % 4];
        let mut early = model.clone();
        early.truncate(len.clamp(model.first, model.len));
        assert_reads(&tree.at_len(early.len).unwrap(), &early, probe >> 2);
        assert_eq!(tree.at_len(early.len).unwrap().frontier().unwrap().entries(), early.frontier());
    }
}

fn assert_reads(tree: &Tree<'_>, model: &ModelTree, probe: u64) {
    let (shape, levels) = (&model.shape, model.levels());
    let root = if model.len == 0 { model.root() } else { levels.last().unwrap().get(0) };
    let mut head = TreeHead::new(shape.clone(), model.len, root);
    head.first = model.first;
    assert_eq!(tree.head(), head, "{}", tree.name());
    let nodes: Vec<_> = tree.nodes().map(|node| node.map(|(i, v)| (i.0, v)).unwrap()).collect();
    assert!(nodes == model.nodes(), "the stored nodes of {:?} differ", tree.name());
    if let Some(&(index, value)) = nodes.get(probe as usize % nodes.len().max(1)) {
        assert_eq!(tree.node(NodeIndex(index)).unwrap(), value);
    }
    if model.first > 0 {
        assert_pruned(tree, model, probe);
    }
    match shape.is_lean() {
        true => assert_lean_reads(tree, model, probe),
        false => assert_fixed_reads(tree, model, &levels, probe),
    }
}

fn assert_pruned(tree: &Tree<'_>, model: &ModelTree, probe: u64) {
    for index in [probe % model.first, model.first - 1] {
        let proofs = match model.shape.is_lean() {
            true => [tree.prove_lean(index).err(), tree.prove_lean_many(&[index]).err()],
            false => [tree.prove(index).err(), tree.prove_many(&[index]).err()],
        };
        let reads = [tree.leaf(index).err(), tree.leaves(index..).err(), tree.at_len(index).err()];
        for refusal in proofs.into_iter().chain(reads) {
            assert!(
                matches!(refusal, Some(Error::Refused { cause: Pruned { .. }, .. })),
                "{refusal:?}"
            );
        }
        assert_find(tree, model, model.leaf(index));
    }
}

fn assert_find(tree: &Tree<'_>, model: &ModelTree, value: Value) {
    let holders =
        Vec::from_iter(model.held().filter(|&(_, it)| it == value).map(|(index, _)| index));
    let is_member = model.shape.is_lean() || value != model.shape.zero();
    let is_in_doubt = holders.is_empty() && model.first > 0 && is_member;
    match tree.find(value).collect::<Result<Vec<_>, _>>() {
        Err(Error::Refused { cause: MayBePruned { .. }, .. }) if is_in_doubt => {}
        found => assert_eq!((found.unwrap(), is_in_doubt), (holders, false), "find {value}"),
    }
}

fn assert_fixed_reads(tree: &Tree<'_>, model: &ModelTree, levels: &[Level], probe: u64) {
    let (shape, first, root, capacity) =
        (&model.shape, model.first, tree.root(), model.shape.capacity());
    let Some(any) = probe.checked_rem(capacity - first) else { return };
    let filled = model.held().nth(probe as usize % model.held().count().max(1));
    let indexes = [filled.map_or(first, |it| it.0), model.len.min(capacity - 1), first + any];
    for index in indexes {
        let (proof, leaf) = (tree.prove(index).unwrap(), model.leaf(index));
        assert_eq!((proof.leaf, tree.leaf(index).unwrap()), (leaf, leaf));
        assert!(proof.siblings.levels().eq(&model.siblings(levels, index)), "proof of {index}");
        assert_find(tree, model, leaf);
        let range = index.saturating_sub(70).max(first)..capacity.min(index + 70);
        let leaves = tree.leaves(range.clone()).unwrap().map(Result::unwrap);
        assert!(leaves.eq(range.map(|index| model.leaf(index))), "leaves around {index}");
    }
    tree.prove_many(&indexes).unwrap().verify(shape, root).unwrap();
    assert!(tree.prover().leaves().map(Result::unwrap).eq(model.held()));

    let level = probe as usize % (shape.depth() + 1);
    let span = (shape.arity() as u64).pow(level as u32);
    let leaves = indexes[0] / span * span..(indexes[0] / span + 1) * span;
    let proof = tree.prove_subtree(leaves.clone());
    assert_eq!(proof.is_err(), leaves.start < first);
    if let Ok(proof) = proof {
        assert_eq!(proof.subtree_root, levels[level].get(indexes[0] / span));
        proof.verify(shape, root, leaves).unwrap();
    }

    // Its proof has the last old leaf.
    let (mut old, least) = (model.clone(), if first == 0 { 0 } else { first + 1 });
    old.truncate(indexes[0].min(probe % 200).min(model.len).max(least));
    if old.len <= model.len {
        tree.prove_extension(old.len).unwrap().verify(&old.head(), &tree.head()).unwrap();
    }
}

fn assert_lean_reads(tree: &Tree<'_>, model: &ModelTree, probe: u64) {
    let (head, hash, leaves) =
        (tree.head(), model.shape.hash(), Vec::from_iter(model.leaves.values().copied()));
    assert!(
        tree.leaves(model.first..).unwrap().map(Result::unwrap).eq(model.held().map(|it| it.1))
    );
    assert!(tree.prover().leaves().map(Result::unwrap).eq(model.held()));
    assert!(tree.leaf(model.len).is_err());
    assert_find(tree, model, Value::ZERO);
    let Some(index) = probe.checked_rem(model.len - model.first) else { return };
    let index = model.first + index;

    let (proof, leaf) = (tree.prove_lean(index).unwrap(), model.leaf(index));
    assert_eq!((proof.leaf, tree.leaf(index).unwrap()), (leaf, leaf));
    assert_eq!(proof.siblings, rfc6962::path(hash, index as usize, &leaves));
    assert_find(tree, model, leaf);
    tree.prove_lean_many(&[index, model.len - 1]).unwrap().verify(&head).unwrap();
    for old_len in [index, model.first].into_iter().filter(|_| !hash.sorts_pairs()) {
        let nodes = tree.prove_consistency(old_len).unwrap().nodes;
        assert_eq!(nodes, rfc6962::consistency(hash, old_len as usize, &leaves));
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
