//! Sorted pairs: their verifier, and the claims that no verifier makes for them.

use merkle_core::formats::{Format, decode_openzeppelin, decode_siblings};
use merkle_core::{
    ConsistencyProof, Error, ExtensionProof, HashFn, Head, ListHead, MemoryList, Proof, Shape,
    SortedProof, SubtreeProof, Value, VerifyError,
};
use merkle_tests::rfc6962;
use tiny_keccak::{Hasher, Keccak};

use crate::{assert_says, tree_of, v, values};

fn hash() -> HashFn {
    HashFn::keccak256_sorted()
}

fn k(a: Value, b: Value) -> Value {
    let (mut state, mut parent) = (Keccak::v256(), Value::ZERO);
    state.update(&[a.min(b).0, a.max(b).0].concat());
    state.finalize(&mut parent.0);
    parent
}

/// What a contract would be given for `proof`, which is of `leaves`.
fn sorted(proof: impl Into<Proof>, leaves: &[Value]) -> SortedProof {
    let bytes = Format::OpenZeppelin.encode(&proof.into()).unwrap();
    match leaves {
        &[leaf] => SortedProof::of_leaf(leaf, decode_siblings(&bytes).unwrap()),
        _ => decode_openzeppelin(&bytes).unwrap(),
    }
}

#[test]
fn every_set_of_leaves_of_a_list_or_a_tree_has_a_proof() {
    for len in 1..=9 {
        let list = MemoryList::new(hash(), &values(1..=len)).unwrap();
        let tree = tree_of(&Shape::new(hash(), 2, 4).unwrap(), len);
        for set in 1..1u64 << len {
            let indexes = Vec::from_iter((0..len).filter(|index| set >> index & 1 == 1));
            let mut leaves = Vec::from_iter(indexes.iter().map(|index| v(index + 1)));
            let proof = match indexes[..] {
                [index] => sorted(tree.prove(index).unwrap(), &leaves),
                _ => sorted(tree.prove_many(&indexes).unwrap(), &leaves),
            };
            assert_eq!((proof.verify(&tree.head().into()), &proof.leaves), (Ok(()), &leaves));
            leaves.reverse();
            let proof = sorted(list.prove_many(&indexes).unwrap(), &leaves);
            assert_eq!((proof.verify(&list.head().into()), &proof.leaves), (Ok(()), &leaves));
        }
        let lean = tree_of(&Shape::lean(hash()).unwrap(), len);
        for index in 0..len {
            let proof = sorted(lean.prove_lean(index).unwrap(), &[v(index + 1)]);
            proof.verify(&lean.head().into()).unwrap();
        }
    }
}

#[test]
fn an_altered_proof_is_refused() {
    let list = MemoryList::new(hash(), &values(1..=4)).unwrap();
    let (head, left, right) = (Head::from(list.head()), k(v(1), v(2)), k(v(3), v(4)));
    let root = k(right, left);
    let proof = |leaves: &[Value], nodes: &[Value], flags: &[u8]| {
        SortedProof::new(leaves.into(), nodes.into(), flags.iter().map(|&it| it == 1).collect())
    };
    proof(&[v(4), v(1)], &[v(3), v(2)], &[0, 0, 1]).verify(&head).unwrap();
    let table = [
        (proof(&[v(4), v(5)], &[v(3), v(2)], &[0, 0, 1]), "leads to root"),
        (proof(&[v(1), v(4)], &[v(3), v(2)], &[0, 0, 1]), "leads to root"),
        (proof(&[v(4), v(1)], &[v(3), v(2)], &[0, 0]), "2 flags"),
        (proof(&[v(4), v(1)], &[v(3), v(2)], &[0, 0, 1, 0]), "4 flags"),
        (proof(&[v(4), v(1)], &[v(3), v(2), v(2)], &[0, 0, 1]), "need 4"),
        (proof(&[v(4), v(1)], &[v(3), v(2)], &[0, 0, 0]), "too few"),
        (proof(&[v(4), v(1)], &[v(3), v(2)], &[1, 1, 0]), "too few"),
        // No leaves, which OpenZeppelin takes; and flags that run past the queue, as in CVE-2023-34459.
        (proof(&[], &[root], &[]), "at least one"),
        (proof(&[], &[left, right], &[0]), "at least one"),
        (proof(&[v(8), v(9)], &[left, right], &[1, 1, 0]), "too few"),
    ];
    for (proof, cause) in table {
        assert_says(proof.verify(&head), cause);
        assert_says(proof.verify_without_len(&hash(), root), cause);
    }
    for inner in [
        proof(&[root], &[], &[]),
        proof(&[left], &[right], &[0]),
        proof(&[v(1), v(2), right], &[], &[1, 1]),
    ] {
        inner.verify_without_len(&hash(), root).unwrap();
        assert_refused!(inner.verify(&head), VerifyError::NoLeafAtDepth { .. });
    }
    let empty = MemoryList::new(hash(), &[]).unwrap().head().into();
    assert_refused!(proof(&[v(0)], &[], &[]).verify(&empty), VerifyError::NoLeafAtDepth { .. });
    let unsorted = proof(&[v(1)], &[], &[]).verify_without_len(&HashFn::keccak256(), v(1));
    assert_refused!(unsorted, VerifyError::NotSorted);
}

#[test]
fn a_lean_tree_takes_a_value_only_at_a_depth_where_it_has_a_leaf() {
    for len in 1..=40 {
        let (shape, leaves) = (Shape::lean(hash()).unwrap(), values(1..=len));
        let path = |index| rfc6962::path(&hash(), index, &leaves);
        let depths = Vec::from_iter((0..leaves.len()).map(|index| path(index).len()));
        let (head, mut node, mut siblings) = (tree_of(&shape, len).head().into(), v(1), path(0));
        loop {
            let verdict = SortedProof::of_leaf(node, siblings.clone()).verify(&head);
            assert_eq!(verdict.is_ok(), depths.contains(&siblings.len()), "{len}: {verdict:?}");
            if siblings.is_empty() {
                break;
            }
            node = k(node, siblings.remove(0));
        }
    }
    let long = SortedProof::of_leaf(v(1), vec![v(2); 200]);
    let root = (0..200).fold(v(1), |node, _| k(node, v(2)));
    let head = ListHead::new(hash(), 1, root).into();
    assert_refused!(long.verify(&head), VerifyError::NoLeafAtDepth { .. });
}

#[test]
fn no_verifier_claims_a_position() {
    let (shape, lean) = (Shape::new(hash(), 2, 2).unwrap(), Shape::lean(hash()).unwrap());
    let (tree, lean_tree, cause) = (tree_of(&shape, 4), tree_of(&lean, 4), "show no position");
    let (root, mut proof) = (tree.root(), tree.prove(1).unwrap());
    assert_says(proof.verify_leaf(&shape, root, 1, v(2)), cause);
    // This is why: the same siblings lead to the root from any index.
    proof.index = 3;
    proof.verify(&shape, root).unwrap();

    assert_says(lean_tree.prove_lean(1).unwrap().verify_leaf(&lean_tree.head(), 1, v(2)), cause);
    let subtree = SubtreeProof::new(&shape, root, 1..2, v(2), proof.siblings.clone());
    assert_says(subtree.verify(&shape, root, 1..2), cause);
    let extension = ExtensionProof::new(&shape, root, 2, v(2), proof.siblings);
    assert_says(extension.verify(&tree_of(&shape, 2).head(), &tree.head()), cause);
    let consistency = ConsistencyProof::new(&lean_tree.head(), 2, vec![k(v(3), v(4))]);
    assert_says(consistency.verify(&tree_of(&lean, 2).head(), &lean_tree.head()), cause);
    assert_refused!(tree.prove_subtree(0..2), Error::NoPositions { .. });
    assert_refused!(tree.prove_extension(2), Error::NoPositions { .. });
    assert_refused!(lean_tree.prove_consistency(2), Error::NoPositions { .. });
}

#[test]
fn the_new_hashes_take_only_pairs() {
    for hash in [hash(), HashFn::sha256_sorted(), HashFn::rfc6962()] {
        assert_says(Shape::new(hash.clone(), 3, 2), "only pairs");
        assert_says(hash.hash(&values(1..=3)), "only pairs");
    }
}
