//! Lean trees in memory, against RFC 6962's definitions, and their verifiers against altered proofs.

use merkle_core::read::{Check, Claim, Seams};
use merkle_core::{
    ConsistencyProof, Error, HashFn, Head, LeanMultiProof, LeanProof, MemoryTree, NodeIndex, Shape,
    TreeHead, Value, VerifyError,
};
use merkle_tests::model::ModelTree;
use merkle_tests::rfc6962;
use serde_json::json;

use crate::{assert_says, h, modulus_plus, shape, tree_of, v, values};

pub fn lean() -> Shape {
    Shape::lean(HashFn::blake2b_ckb()).unwrap()
}

/// The head of the lean tree of the leaves 1 to `len`.
pub fn head(len: u64) -> TreeHead {
    let root = (len > 0).then(|| rfc6962::root(lean().hash(), &values(1..=len)));
    TreeHead::new(lean(), len, root.unwrap_or_default())
}

#[test]
fn a_lone_node_moves_up_unhashed() {
    let [a, b, c, d, e] = [1, 2, 3, 4, 5].map(v);
    let four = h(&[h(&[a, b]), h(&[c, d])]);
    let roots = [Value::ZERO, a, h(&[a, b]), h(&[h(&[a, b]), c]), four, h(&[four, e])];
    for (len, root) in (0..).zip(roots) {
        assert_eq!(tree_of(&lean(), len).root(), root);
    }
}

#[test]
fn every_proof_of_a_small_tree_is_the_rfcs() {
    let (hash, seams) = (HashFn::blake2b_ckb(), Seams::default());
    for len in (1..=20).chain([63, 64, 65, 97]) {
        let (tree, leaves, new) = (tree_of(&lean(), len), values(1..=len), head(len));
        assert_eq!(tree.head(), new);
        for index in 0..len {
            let proof = tree.prove_lean(index).unwrap();
            assert_eq!(proof.siblings, rfc6962::path(&hash, index as usize, &leaves));
            proof.verify_leaf(&new, index, v(index + 1)).unwrap();
            assert_eq!(tree.prove_lean_many(&[index]).unwrap().nodes, proof.siblings);
            let served = tree.view().prove_with(&Claim::Leaves(vec![index]), Check::Both(&seams));
            assert_eq!(served.unwrap(), proof.into());
        }
        for old in 0..=len {
            let proof = tree.prove_consistency(old).unwrap();
            assert_eq!(proof.nodes, rfc6962::consistency(&hash, old as usize, &leaves));
            proof.verify(&head(old), &new).unwrap();
            assert_eq!(tree.view().prove(&Claim::Extends(old)).unwrap(), proof.into());
        }
    }
}

#[test]
fn every_set_of_leaves_has_a_proof() {
    for len in 1..=9 {
        let tree = tree_of(&lean(), len);
        for set in 1..1u64 << len {
            let indexes = Vec::from_iter((0..len).filter(|index| set >> index & 1 == 1));
            let proof = tree.prove_lean_many(&indexes).unwrap();
            assert_eq!(proof.leaves, Vec::from_iter(indexes.iter().map(|index| v(index + 1))));
            proof.verify(&head(len)).unwrap();
        }
    }
    let [a, b, c, d, _, f, g] = [1, 2, 3, 4, 5, 6, 7].map(v);
    assert_eq!(tree_of(&lean(), 7).prove_lean_many(&[4, 0]).unwrap().nodes, [b, f, h(&[c, d]), g]);
    assert_eq!(tree_of(&lean(), 3).prove_lean_many(&[2]).unwrap().nodes, [h(&[a, b])]);
}

#[test]
fn it_grows_and_shrinks_across_the_edges_of_tiles_and_jobs() {
    let lens =
        [4097, 4096, 4095, 4032, 64, 65, 8193, 20_000, 8192, 4160, 128, 48, 2, 1, 0, 1, 4096];
    let (mut tree, mut model) = (MemoryTree::new(lean()).unwrap(), ModelTree::new(lean()));
    for len in lens {
        // Whole tiles of zeros, which a tree of fixed depth would leave out.
        let more = Vec::from_iter((model.len..len).map(|index| v(index / 200 % 3 * index)));
        tree.extend_from_slice(&more).unwrap();
        tree.truncate(len).unwrap();
        more.into_iter().for_each(|leaf| model.append(leaf));
        model.truncate(len);
        assert_eq!(tree.root(), model.root(), "{len}");
        assert!(tree.nodes().map(|(index, node)| (index.0, node)).eq(model.nodes()), "{len}");
    }
}

#[test]
fn it_has_no_gaps_and_no_zero_value() {
    let mut tree = MemoryTree::new(lean()).unwrap();
    tree.set_many(&[(0, v(0)), (1, v(5)), (2, v(0))]).unwrap();
    assert_eq!(tree.root(), h(&[h(&[v(0), v(5)]), v(0)]));
    assert_eq!(Vec::from_iter(tree.find(Value::ZERO)), [0, 2]);
    assert_refused!(tree.set_many(&[(3, v(1)), (5, v(1))]), Error::Gap { index: 5, len: 4, .. });
    assert_eq!(tree.len(), 3);
    assert_refused!(tree.leaf(3), Error::IndexOutOfRange { limit: 3, .. });
    assert_refused!(tree.leaves(0..4), Error::IndexOutOfRange { limit: 3, .. });
    assert_refused!(tree.node(NodeIndex(3)), Error::PositionOutOfRange { .. });
    assert_refused!(tree.prove_lean(3), Error::IndexOutOfRange { limit: 3, .. });
    assert_refused!(tree.prove_lean_many(&[0, 3]), Error::IndexOutOfRange { limit: 3, .. });
    assert_refused!(tree.prove_consistency(4), Error::LenTooLarge { .. });
    assert_says(lean().with_zero(v(1)), "no zero value");
    assert_says(lean().zeros(), "no zero value");
}

#[test]
fn neither_kind_of_tree_takes_the_others_proofs() {
    // At this len the two have the same root.
    let (tree, fixed) = (tree_of(&lean(), 4), tree_of(&shape(2, 2), 4));
    assert_refused!(tree.prove(0), Error::NotInLeanTree { .. });
    assert_refused!(tree.prove_many(&[0]), Error::NotInLeanTree { .. });
    assert_refused!(tree.prove_subtree(0..2), Error::NotInLeanTree { .. });
    assert_refused!(tree.prove_extension(2), Error::NotInLeanTree { .. });
    assert_refused!(fixed.prove_lean(0), Error::NotLean);
    assert_refused!(fixed.prove_lean_many(&[0]), Error::NotLean);
    assert_refused!(fixed.prove_consistency(2), Error::NotLean);
    assert_says(fixed.prove(0).unwrap().verify(&lean(), tree.root()), "a lean tree has no");
    assert_says(fixed.prove_many(&[0]).unwrap().verify(&lean(), tree.root()), "a lean tree has no");
    assert_says(tree.prove_lean(0).unwrap().verify(&fixed.head()), "needs a lean tree");
    assert_says(tree.prove_lean_many(&[0]).unwrap().verify(&fixed.head()), "needs a lean tree");
}

#[test]
fn heads_shapes_and_trees_are_serialised() {
    let (tree, root) = (tree_of(&lean(), 5), head(5).root);
    let text = json!({"kind": "lean", "hash": "blake2b-ckb", "len": 5, "root": root});
    assert_eq!((json!(tree.head()), json!(Head::from(tree.head()))), (text.clone(), text.clone()));
    assert_eq!(serde_json::from_value::<TreeHead>(text.clone()).unwrap(), head(5));
    assert_eq!(serde_json::from_value::<Head>(text.clone()).unwrap(), head(5).into());
    assert_eq!(serde_json::from_value::<Shape>(json!(lean())).unwrap(), lean());
    assert_eq!(serde_json::from_value::<MemoryTree>(json!(tree)).unwrap(), tree);

    let with = |field: &str, value| {
        let mut text = text.clone();
        text[field] = value;
        serde_json::from_value::<Head>(text)
    };
    assert_says(with("depth", json!(3)), "no arity, depth or zero value");
    assert_says(with("kind", json!("tree")), "missing field `arity`");
    assert_says(with("len", json!(u64::MAX)), "no more than 281474976710656");
    let mut saved = json!(tree);
    saved["head"]["len"] = json!(6);
    assert_says(serde_json::from_value::<MemoryTree>(saved), "5 leaves, not 6");
}

type Table<'t, P> = &'t [(&'t dyn Fn(&mut P, &mut TreeHead), &'t str)];

/// Requires that each change to a true proof or to its head is refused with those words.
fn assert_all_refused<P: Clone>(
    (proof, head): (P, TreeHead),
    verify: impl Fn(&P, &TreeHead) -> Result<(), VerifyError>,
    table: Table<'_, P>,
) {
    verify(&proof, &head).unwrap();
    for (row, (alter, cause)) in table.iter().enumerate() {
        println!("row {row}");
        let (mut proof, mut head) = (proof.clone(), head.clone());
        alter(&mut proof, &mut head);
        assert_says(verify(&proof, &head), cause);
    }
}

#[test]
fn an_altered_proof_of_one_leaf_is_refused() {
    let pair = |a, b| h(&[v(a), v(b)]);
    assert_all_refused(
        (tree_of(&lean(), 11).prove_lean(9).unwrap(), head(11)),
        LeanProof::verify,
        &[
            (&|it, _| it.leaf = v(9), "leads to root"),
            (&|it, _| it.index = 8, "leads to root"),
            (&|it, _| it.index = 1, "too few"),
            (&|it, _| it.index = 10, "1 of the proof's nodes"),
            (&|it, _| it.index = 11, "out of range"),
            (&|it, _| it.index = 9 + (1 << 63), "out of range"),
            (&|it, _| it.siblings[2] = v(0), "leads to root"),
            (&|it, _| it.siblings.swap(0, 1), "leads to root"),
            (&|it, _| it.siblings.truncate(2), "too few"),
            (&|it, _| it.siblings.push(v(0)), "1 of the proof's nodes"),
            // An inner node as a leaf, and the root as one, each with the len that would fit it.
            (
                &|it, _| {
                    (it.len, it.index, it.leaf, it.siblings) =
                        (6, 4, pair(9, 10), it.siblings[1..].into())
                },
                "too few",
            ),
            (
                &|it, _| (it.len, it.index, it.leaf, it.siblings) = (1, 0, it.root, vec![]),
                "too few",
            ),
            (&|_, head| head.len = 10, "1 of the proof's nodes"),
            (&|_, head| head.len = 13, "too few"),
            (&|_, head| head.len = 0, "no index is valid"),
            (&|_, head| head.len = u64::MAX, "no more than"),
            (&|_, head| head.root = v(0), "leads to root"),
            (&|_, head| head.shape = Shape::lean(HashFn::sha256()).unwrap(), "leads to root"),
        ],
    );
    let proof = tree_of(&lean(), 11).prove_lean(9).unwrap();
    assert_refused!(proof.verify_leaf(&head(11), 8, v(10)), VerifyError::WrongLeaf { .. });
    assert_refused!(proof.verify_leaf(&head(11), 9, v(9)), VerifyError::WrongLeaf { .. });
}

#[test]
fn an_altered_proof_of_many_leaves_is_refused() {
    assert_all_refused(
        (tree_of(&lean(), 11).prove_lean_many(&[2, 3, 10]).unwrap(), head(11)),
        LeanMultiProof::verify,
        &[
            (&|it, _| it.leaves.swap(0, 1), "leads to root"),
            (&|it, _| it.leaves[2] = v(0), "leads to root"),
            (&|it, _| it.leaves.truncate(2), "3 indices and 2 leaves"),
            (&|it, _| it.indices[1] = 2, "repeats index 2"),
            (&|it, _| it.indices[2] = 11, "out of range"),
            (&|it, _| it.indices[2] = 9, "too few"),
            (
                &|it, _| (it.indices, it.leaves, it.nodes) = (vec![], vec![], vec![it.root]),
                "at least one",
            ),
            (&|it, _| it.nodes.reverse(), "leads to root"),
            (&|it, _| it.nodes.truncate(2), "too few"),
            (&|it, _| it.nodes.push(v(0)), "1 of the proof's nodes"),
            (&|_, head| head.len = 12, "too few"),
            (&|_, head| head.len = 10, "out of range"),
            (&|_, head| head.len = u64::MAX, "no more than"),
        ],
    );
}

#[test]
fn an_altered_consistency_proof_is_refused() {
    let tree = tree_of(&lean(), 11);
    for old in [4, 6] {
        let from_old = |proof: &ConsistencyProof, new: &TreeHead| proof.verify(&head(old), new);
        assert_all_refused(
            (tree.prove_consistency(old).unwrap(), head(11)),
            from_old,
            &[
                (&|it, _| it.nodes[0] = v(0), "leads to root"),
                (&|it, _| it.nodes.reverse(), "leads to root"),
                (&|it, _| it.nodes.clear(), "too few"),
                (&|it, _| it.nodes.push(v(0)), "1 of the proof's nodes"),
                (&|it, _| it.nodes.insert(0, head(old).root), "1 of the proof's nodes"),
                (&|it, _| it.old_len = 5, "starts from len 5"),
                (&|_, new| new.root = v(0), "leads to root"),
                (&|_, new| new.len = 17, "too few"),
                (&|_, new| new.len = 3, "len is 3"),
                (&|_, new| new.len = old, "of the proof's nodes"),
                (&|it, new| (it.nodes, new.len) = (vec![], old), "not the old head's"),
                (&|_, new| new.shape = Shape::lean(HashFn::sha256()).unwrap(), "differ in shape"),
            ],
        );
    }
    for (old, cause) in [
        (0, "not the old head's"),
        (4, "leads to root"),
        (6, "not the old head's"),
        (11, "not the old head's"),
    ] {
        let other = TreeHead::new(lean(), old, v(1));
        assert_says(tree.prove_consistency(old).unwrap().verify(&other, &head(11)), cause);
    }
    let not_empty = TreeHead::new(lean(), 0, v(1));
    assert_says(
        ConsistencyProof::new(&head(0), 0, vec![]).verify(&head(0), &not_empty),
        "leads to root",
    );
}

#[test]
fn poseidon_takes_no_value_outside_its_field() {
    let shape = Shape::lean(HashFn::poseidon()).unwrap();
    let (tree, outside) = (tree_of(&shape, 3), modulus_plus(1));
    let (mut one, mut many) = (tree.prove_lean(1).unwrap(), tree.prove_lean_many(&[1]).unwrap());
    let mut consistency = tree.prove_consistency(1).unwrap();
    // Reduced, it would be the true sibling, 1.
    (one.siblings[0], many.nodes[0]) = (outside, outside);
    assert_says(one.verify(&tree.head()), "modulus");
    assert_says(many.verify(&tree.head()), "modulus");
    assert_says(
        consistency.verify(&TreeHead::new(shape.clone(), 1, outside), &tree.head()),
        "modulus",
    );
    consistency.nodes[0] = modulus_plus(2);
    assert_says(consistency.verify(&TreeHead::new(shape, 1, v(1)), &tree.head()), "modulus");
}
