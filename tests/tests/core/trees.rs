//! `MemoryTree` against the model.

use merkle_core::{Error, HashFn, Hasher, MemoryTree, NodeIndex, Shape, Value};
use merkle_tests::model::ModelTree;
use rand::prelude::*;
use serde_json::json;

use crate::{assert_says, h, poseidon, shape, tree_of, v};

/// Appends are streamed from this many leaves on.
const STREAMED: u64 = 8192;

/// A tree and its model, given the same writes.
struct Pair {
    tree: MemoryTree,
    model: ModelTree,
    rng: StdRng,
}

impl Pair {
    fn new(shape: Shape, seed: u64) -> Self {
        println!("{shape}, seed {seed}");
        let (tree, model) = (MemoryTree::new(shape.clone()).unwrap(), ModelTree::new(shape));
        Self { tree, model, rng: StdRng::seed_from_u64(seed) }
    }

    /// The zero value, zero bytes and repeats are all common.
    fn value(&mut self) -> Value {
        match self.rng.random_range(0..8) {
            0 => self.model.shape.zero(),
            1 => v(self.rng.random_range(0..3)),
            _ => v(self.rng.random()),
        }
    }

    /// An index below `limit`: anywhere, near len, or near the edge of a subtree.
    fn index(&mut self, limit: u64) -> u64 {
        let Self { model: ModelTree { shape, len, .. }, rng, .. } = self;
        let edge = (shape.arity() as u64).pow(rng.random_range(0..=shape.depth() as u32));
        let near = *[rng.random_range(0..limit), *len, edge].choose(rng).unwrap();
        near.saturating_add_signed(rng.random_range(-2..=1)).min(limit - 1)
    }

    fn extend(&mut self, count: u64) {
        let count = count.min(self.model.shape.capacity() - self.model.len);
        let leaves: Vec<_> = (0..count).map(|_| self.value()).collect();
        match leaves[..] {
            [leaf] => assert_eq!(self.tree.append(leaf), Ok(self.model.len)),
            _ => self.tree.extend_from_slice(&leaves).unwrap(),
        }
        leaves.into_iter().for_each(|leaf| self.model.append(leaf));
    }

    fn writes(&mut self, limit: u64) -> Vec<(u64, Value)> {
        let count = self.rng.random_range(0..8);
        let writes: Vec<_> = (0..count).map(|_| (self.index(limit), self.value())).collect();
        writes.iter().for_each(|&(index, leaf)| self.model.set(index, leaf));
        writes
    }

    fn truncate(&mut self, len: u64) {
        self.tree.truncate(len).unwrap();
        self.model.truncate(len);
    }

    fn step(&mut self) {
        let (len, capacity) = (self.model.len, self.model.shape.capacity());
        match self.rng.random_range(0..6) {
            0 => self.extend(1),
            1 => {
                let count = self.rng.random_range(0..150);
                self.extend(count);
            }
            2 if len > 0 => {
                let writes = self.writes(len);
                self.tree.update_many(&writes).unwrap();
            }
            2..=4 => {
                let writes = self.writes(capacity);
                self.tree.set_many(&writes).unwrap();
            }
            _ => {
                let len = self.index(len + 1);
                self.truncate(len);
            }
        }
    }

    fn compare(&mut self) {
        let indexes = [(); 4].map(|()| self.index(self.model.shape.capacity()));
        let Self { tree, model, .. } = &*self;
        let (shape, levels, nodes) = (&model.shape, model.levels(), model.nodes());
        let root = levels[shape.depth()].get(0);
        assert_eq!((tree.len(), tree.root()), (model.len, root));
        assert!(tree.nodes().map(|(index, node)| (index.0, node)).eq(nodes.iter().copied()));
        for &(index, node) in nodes.iter().step_by(7) {
            assert_eq!(tree.node(NodeIndex(index)), Ok(node));
        }
        for index in indexes {
            let (leaf, proof) = (model.leaf(index), tree.prove(index).unwrap());
            assert_eq!((tree.leaf(index), proof.leaf), (Ok(leaf), leaf));
            assert!(proof.siblings.levels().eq(model.siblings(&levels, index)), "leaf {index}");
            assert_eq!(proof.verify(shape, root), Ok(()));

            let run = index..(index + 70).min(shape.capacity());
            assert!(tree.leaves(run.clone()).unwrap().eq(run.map(|index| model.leaf(index))));
            let holders = model.leaves.iter().filter(|&(_, &value)| value == leaf);
            assert!(tree.find(leaf).eq(holders.map(|(&index, _)| index)));
        }
        assert_eq!(tree.prove_many(&indexes).unwrap().verify(shape, root), Ok(()));
    }

    fn run(mut self, steps: usize) {
        self.compare();
        for _ in 0..steps {
            self.step();
            self.compare();
        }
    }
}

#[test]
fn random_histories_at_every_arity() {
    for arity in 2..=16 {
        for depth in [1, 2, 3, 4, 6, 7, 13] {
            let (seed, zero) = (100 * arity + depth, (arity + depth) % 2);
            let shape = shape(arity, depth).with_zero(v(zero as u64)).unwrap();
            Pair::new(shape, seed as u64).run(20);
        }
    }
}

#[test]
fn random_histories_with_every_hash() {
    for hash in [HashFn::sha256(), HashFn::keccak256(), HashFn::poseidon()] {
        for (arity, depth) in [(2, 7), (5, 3)] {
            let shape = Shape::new(hash.clone(), arity, depth).unwrap();
            Pair::new(shape.with_zero(v(2)).unwrap(), 1).run(10);
        }
    }
}

#[test]
fn sparse_histories_at_the_greatest_depth() {
    for (seed, arity) in (0..).zip([2, 2, 2, 3, 5, 8, 16]) {
        let mut pair = Pair::new(shape(arity, Shape::max_depth(arity)), seed);
        let last = pair.model.shape.capacity() - 1;
        pair.tree.set(last, v(1)).unwrap();
        pair.model.set(last, v(1));
        assert_refused!(pair.tree.append(v(2)), Error::Full { .. });
        pair.run(25);
    }
}

/// A tile's width is a power of the arity, whatever its height.
#[test]
fn growing_and_shrinking_across_every_subtree_edge() {
    for (arity, depth) in [(2, 13), (3, 7), (4, 5), (5, 5), (10, 3), (11, 3), (16, 3)] {
        let mut pair = Pair::new(shape(arity, depth), 2);
        let edges = (1..=depth as u32).map(|level| (arity as u64).pow(level));
        let mut lens: Vec<_> = edges.flat_map(|edge| [edge - 1, edge, edge + 1]).collect();
        lens.pop();
        for &len in &lens {
            pair.extend(len - pair.model.len);
            pair.compare();
        }
        for &len in lens.iter().rev().chain(&[0]) {
            pair.truncate(len);
            pair.compare();
        }
    }
}

#[test]
fn appends_that_stream() {
    let runs = [
        (2, 20, 0, STREAMED - 1),
        (2, 13, 0, STREAMED),
        (2, 63, 1, STREAMED + 1),
        (2, 15, 65, 2 * STREAMED + 1),
        (3, 9, 80, 3 * STREAMED),
        (5, 8, 26, 2 * STREAMED + 7),
        (16, 4, 17, 2 * STREAMED),
    ];
    for (arity, depth, before, count) in runs {
        let mut pair = Pair::new(shape(arity, depth).with_zero(v(before)).unwrap(), 3);
        pair.extend(before);
        pair.extend(count);
        pair.run(2);
    }
}

#[test]
fn streamed_zero_values_store_nothing() {
    let mut tree = tree_of(&shape(2, 20), 1);
    let before = tree.clone();
    tree.extend(vec![Value::ZERO; 2 * STREAMED as usize + 1]).unwrap();
    assert_eq!((tree.len(), tree.root()), (2 * STREAMED + 2, before.root()));
    assert!(tree.nodes().eq(before.nodes()));
}

#[test]
fn a_refused_call_changes_nothing() {
    let before = tree_of(&shape(2, 3), 5);
    let mut tree = before.clone();
    assert_refused!(tree.extend_from_slice(&[v(9); 4]), Error::Full { capacity: 8, .. });
    assert_refused!(tree.extend(std::iter::from_fn(|| Some(v(9)))), Error::Full { .. });
    assert_refused!(tree.update_many(&[(0, v(9)), (5, v(9))]), Error::UpdatePastLen { .. });
    assert_refused!(tree.set_many(&[(7, v(9)), (8, v(9))]), Error::IndexOutOfRange { .. });
    assert_refused!(tree.truncate(6), Error::LenTooLarge { wanted: 6, len: 5, .. });
    assert!(tree == before && tree.nodes().eq(before.nodes()));

    assert_refused!(tree.leaf(8), Error::IndexOutOfRange { .. });
    assert_refused!(tree.leaves(..=u64::MAX), Error::IndexOutOfRange { .. });
    assert_refused!(tree.node(NodeIndex(15)), Error::NodeOutOfRange { .. });
    assert_refused!(tree.prove(8), Error::IndexOutOfRange { .. });
    assert_refused!(tree.prove_many(&[0, 8]), Error::IndexOutOfRange { .. });
    assert_refused!(tree.prove_many(&[]), Error::NothingToProve);
    assert_refused!(tree.prove_subtree(1..3), Error::NotASubtree { .. });
    assert_refused!(tree.prove_extension(6), Error::LenTooLarge { .. });
    for start in [5, 7, 9, u64::MAX] {
        assert_eq!(tree.leaves(start..).unwrap().count(), 0);
    }
}

#[test]
fn an_endless_iterator_is_refused_unread() {
    let endless = std::iter::repeat_with(|| unreachable!("the size hint is enough"));
    assert_refused!(tree_of(&shape(2, 63), 0).extend(endless), Error::Full { .. });
}

#[test]
fn a_clone_is_equal_until_one_changes() {
    let tree = tree_of(&shape(2, 8), 100);
    let mut clone = tree.clone();
    clone.update(99, v(0)).unwrap();
    assert!(clone != tree && tree.leaf(99) == Ok(v(100)));
    clone.update(99, v(100)).unwrap();
    assert_eq!(clone, tree);
    clone.append(Value::ZERO).unwrap();
    assert!(clone != tree && clone.root() == tree.root());
}

#[test]
fn serde_keeps_the_head_and_the_leaves_and_checks_the_root() {
    let mut tree = tree_of(&poseidon(3, 30).with_zero(v(2)).unwrap(), 3);
    tree.set_many(&[(1 << 40, v(9)), (1 << 41, v(2))]).unwrap();
    let saved = serde_json::to_value(&tree).unwrap();
    assert_eq!(saved["leaves"], json!([[0, v(1)], [2, v(3)], [1u64 << 40, v(9)]]));
    let restored: MemoryTree = serde_json::from_value(saved.clone()).unwrap();
    assert!(restored == tree && restored.nodes().eq(tree.nodes()));

    let with = |pointer, value| {
        let mut saved = saved.clone();
        *saved.pointer_mut(pointer).unwrap() = value;
        serde_json::from_value::<MemoryTree>(saved)
    };
    assert_says(with("/leaves/0/1", json!(v(5))), "the leaves give root");
    assert_says(with("/head/len", json!(3)), "len is 3");
    assert_says(with("/head/hash", json!("mine")), "unknown hash \"mine\"");
}

#[test]
fn a_hash_of_your_own_is_supplied_when_reading() {
    struct Mirrored;
    impl Hasher for Mirrored {
        fn id(&self) -> &str {
            "test/mirrored"
        }

        fn hash_groups(&self, _: usize, children: &[Value], parents: &mut [Value]) {
            for (pair, parent) in children.chunks(2).zip(parents) {
                *parent = h(&[pair[1], pair[0]]);
            }
        }
    }
    let hash = HashFn::custom(Mirrored).unwrap();
    let tree = tree_of(&Shape::new(hash.clone(), 2, 1).unwrap(), 2);
    assert_eq!(tree.root(), h(&[v(2), v(1)]));
    let saved = serde_json::to_value(&tree).unwrap();
    assert_eq!(MemoryTree::deserialize_with_hash(saved, hash).unwrap(), tree);
}
