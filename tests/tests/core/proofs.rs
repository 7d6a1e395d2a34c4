//! True proofs of each kind, against the model.

use std::collections::BTreeSet;

use merkle_core::{LeafProof, MemoryTree, TreeHead, VerifyError};
use merkle_tests::model::ModelTree;
use rand::prelude::*;

use crate::{shape, tree_of, v, values};

/// Trees of several tiles, partly filled, with a zero value that is not zero bytes.
fn trees() -> impl Iterator<Item = (MemoryTree, ModelTree)> {
    [(2, 1, 2), (2, 8, 131), (3, 5, 100), (5, 3, 125), (16, 2, 35)].into_iter().map(
        |(arity, depth, len)| {
            let shape = shape(arity, depth).with_zero(v(1000)).unwrap();
            (tree_of(&shape, len), ModelTree::with_leaves(shape, values(1..=len)))
        },
    )
}

#[test]
fn a_multi_proof_holds_each_sibling_that_is_on_no_path_once() {
    let mut rng = StdRng::seed_from_u64(4);
    for (tree, model) in trees() {
        let (shape, levels) = (tree.shape(), model.levels());
        let arity = shape.arity() as u64;
        for count in [1, 2, 3, 10, 60, 1000] {
            let indexes = (0..count).map(|_| rng.random_range(0..shape.capacity()));
            let indexes: Vec<_> = indexes.collect();
            let mut proof = tree.prove_many(&indexes).unwrap();

            let mut on_paths = BTreeSet::from_iter(indexes);
            assert!(proof.indices.iter().eq(&on_paths));
            assert!(on_paths.iter().map(|&index| model.leaf(index)).eq(proof.leaves.clone()));
            let mut nodes = Vec::new();
            for level in &levels[..shape.depth()] {
                let parents: BTreeSet<_> = on_paths.iter().map(|offset| offset / arity).collect();
                let children = parents.iter().flat_map(|up| up * arity..(up + 1) * arity);
                nodes.extend(children.filter(|at| !on_paths.contains(at)).map(|at| level.get(at)));
                on_paths = parents;
            }
            assert_eq!(proof.nodes, nodes);
            assert_eq!(proof.verify(shape, model.root()), Ok(()));

            proof.indices.reverse();
            proof.leaves.reverse();
            assert_eq!(proof.verify(shape, model.root()), Ok(()));
        }
    }
}

#[test]
fn a_true_proof_of_another_leaf_is_not_the_one_asked_for() {
    let shape = shape(2, 3);
    let root = ModelTree::with_leaves(shape.clone(), values(1..=5)).root();
    let proof = tree_of(&shape, 5).prove(2).unwrap();
    assert_eq!(proof.verify_leaf(&shape, root, 2, v(3)), Ok(()));
    for (index, leaf) in [(3, v(3)), (2, v(4))] {
        let verdict = proof.verify_leaf(&shape, root, index, leaf);
        assert!(matches!(verdict, Err(VerifyError::WrongLeaf { .. })));
    }
    let verdict = proof.verify_leaf(&shape, v(1), 2, v(3));
    assert!(matches!(verdict, Err(VerifyError::WrongRoot { .. })));
}

#[test]
fn every_subtree_has_a_proof() {
    for (tree, model) in trees() {
        let (shape, levels, root) = (tree.shape(), model.levels(), model.root());
        for (height, level) in levels.iter().enumerate() {
            let span = (shape.arity() as u64).pow(height as u32);
            for offset in 0..shape.capacity() / span {
                let leaves = offset * span..(offset + 1) * span;
                let proof = tree.prove_subtree(leaves.clone()).unwrap();
                assert_eq!(proof.subtree_root, level.get(offset));
                let path = model.siblings(&levels, leaves.start);
                assert!(proof.siblings.levels().eq(&path[height..]), "{shape}: {leaves:?}");
                assert_eq!(proof.verify(shape, root, leaves), Ok(()));
            }
        }
    }
}

fn head_of_first(model: &ModelTree, len: u64) -> TreeHead {
    let mut old = model.clone();
    old.truncate(len);
    TreeHead::new(old.shape.clone(), len, old.root())
}

#[test]
fn a_tree_extends_each_of_its_older_heads() {
    for (tree, model) in trees() {
        for len in 0..=tree.len() {
            let proof = tree.prove_extension(len).unwrap();
            assert_eq!(proof.verify(&head_of_first(&model, len), &tree.head()), Ok(()), "{len}");
        }
    }
    let empty = tree_of(&shape(2, 3), 0);
    assert_eq!(empty.prove_extension(0).unwrap().verify(&empty.head(), &empty.head()), Ok(()));
}

#[test]
fn an_extension_fails_if_any_older_leaf_changed_or_was_cleared() {
    for (tree, model) in trees() {
        let len = tree.len() / 2;
        let old = head_of_first(&model, len);
        for (index, leaf) in (0..=len).flat_map(|index| [(index, v(999)), (index, v(1000))]) {
            let mut new = tree.clone();
            new.update(index, leaf).unwrap();
            let verdict = new.prove_extension(len).unwrap().verify(&old, &new.head());
            if index < len {
                assert_refused!(verdict, VerifyError::NotAnExtension { .. });
            } else {
                assert_eq!(verdict, Ok(()));
            }
        }
    }
}

#[test]
fn a_batch_of_any_size_gives_each_proof_its_own_verdict() {
    for (tree, model) in trees() {
        let (shape, root) = (tree.shape(), model.root());
        let is_false = |place: usize| place % 5 == 3;
        let prove = |place: usize| {
            let mut proof = tree.prove(place as u64 % shape.capacity()).unwrap();
            proof.leaf.0[0] ^= u8::from(is_false(place));
            proof
        };
        let proofs: Vec<_> = (0..130).map(prove).collect();
        for count in [0, 1, 7, 8, 9, 15, 16, 17, 63, 64, 65, 130] {
            let batch = proofs[..count].iter().map(|proof| (proof, root));
            let verdicts = LeafProof::verify_batch(shape, batch);
            assert!(verdicts.iter().map(Result::is_err).eq((0..count).map(is_false)));
        }
    }
}
