//! Worked examples, and faults that other Merkle libraries have had.

use merkle_core::VerifyError::{self, Refused};
use merkle_core::{Error, HashFn, LeafProof, ListHead, ListProof, NodeIndex, Siblings, Value};

use crate::{h, list_of, modulus_plus, poseidon, shape, tree_of, v, values};

#[test]
fn the_tree_of_four_leaves() {
    let [a, b, c, d] = [1, 2, 3, 4].map(v);
    let (ab, cd, empty) = (h(&[a, b]), h(&[c, d]), h(&[Value::ZERO; 2]));
    let mut tree = tree_of(&shape(2, 2), 2);
    let stored = [(0, a), (1, b), (4, ab), (6, h(&[ab, empty]))];
    assert!(tree.nodes().eq(stored.map(|(index, node)| (NodeIndex(index), node))));

    tree.extend([c, d]).unwrap();
    assert!(tree.nodes().eq((0..).map(NodeIndex).zip([a, b, c, d, ab, cd, h(&[ab, cd])])));
    let proof = tree.prove(2).unwrap();
    assert!(proof.siblings.levels().eq([[d], [ab]]));
    assert_eq!(proof.verify(tree.shape(), h(&[ab, cd])), Ok(()));

    tree.update_many(&[0, 1, 2, 3].map(|index| (index, Value::ZERO))).unwrap();
    assert_eq!((tree.nodes().count(), tree.len(), tree.root()), (0, 4, h(&[empty; 2])));
}

#[test]
fn the_list_of_six_items() {
    let t = [10, 50, 30, 40, 20, 60].map(v);
    let (b3, b4, b2) = (h(&[t[2], t[3]]), h(&[t[4], t[5]]), h(&[t[0], t[1]]));
    let b1 = h(&[b3, b4]);
    let list = list_of(&t);
    assert_eq!(list.nodes(), [&[h(&[b1, b2]), b1, b2, b3, b4][..], &t].concat());

    let proof = list.prove_many(&[1, 4]).unwrap();
    assert_eq!(proof.lemmas, [t[5], t[0], b3]);
    assert_eq!(proof.indices, [9, 6]);
    assert_eq!(proof.leaves, [t[4], t[1]]);
    assert_eq!(proof.item_indexes(6), Ok(vec![4, 1]));
    assert_eq!(proof.verify(&list.head()), Ok(()));
}

#[test]
fn an_invented_item_does_not_ride_on_a_true_proof() {
    let head = list_of(&values(1..=4)).head();
    let verify = |pairs: &[(u32, u64)]| {
        let (indices, leaves) = pairs.iter().map(|&(item, value)| (3 + item, v(value))).unzip();
        ListProof::new(&head, indices, leaves, vec![h(&[v(3), v(4)])]).verify(&head)
    };
    assert_eq!(verify(&[(0, 1), (1, 2)]), Ok(()));
    for place in 0..=2 {
        let with = |extra| {
            let mut pairs = vec![(0, 1), (1, 2)];
            pairs.insert(place, extra);
            verify(&pairs)
        };
        assert_refused!(with((1, 9)), VerifyError::RepeatedIndex { index: 4, .. });
        assert_refused!(with((4, 9)), Refused(Error::NotAnItem { index: NodeIndex(7), .. }));
    }
}

#[test]
fn an_inner_node_is_not_a_leaf_whatever_the_proof_claims() {
    let (left, right) = (h(&[v(1), v(2)]), h(&[v(3), v(4)]));
    let root = h(&[left, right]);
    let siblings = Siblings::from_levels(&[[right]]).unwrap();
    let proof = LeafProof::new(&shape(2, 1), root, 0, left, siblings);
    assert_eq!(proof.verify(&shape(2, 1), root), Ok(()));
    assert_refused!(proof.verify(&shape(2, 2), root), VerifyError::WrongLevelCount { .. });

    let [short, real] = [2, 4].map(|len| ListHead::new(HashFn::default(), len, root));
    let at = |node| ListProof::new(&short, vec![node], vec![left], vec![right]);
    assert_eq!(at(1).verify(&short), Ok(()));
    assert_refused!(at(1).verify(&real), Refused(Error::NotAnItem { .. }));
    assert_refused!(at(3).verify(&real), VerifyError::TooFewNodes);
    // The stated limit of the weaker check.
    assert_eq!(at(1).verify_without_len(&real.hash, root), Ok(()));
}

#[test]
fn a_value_outside_the_field_is_refused_and_never_reduced() {
    let (p, before) = (modulus_plus(0), tree_of(&poseidon(2, 3), 2));
    let mut tree = before.clone();
    assert_refused!(tree.append(p), Error::ValueRefused { .. });
    assert_refused!(tree.update(0, p), Error::ValueRefused { .. });
    assert_refused!(tree.set(5, p), Error::ValueRefused { .. });
    assert_refused!(tree.extend([v(3), p]), Error::ValueRefused { .. });
    assert_refused!(tree.set_many(&[(2, v(3)), (3, p)]), Error::ValueRefused { .. });
    assert!(tree == before && tree.nodes().eq(before.nodes()));

    let mut proof = tree.prove(0).unwrap();
    proof.leaf = modulus_plus(1);
    assert_refused!(proof.verify(tree.shape(), tree.root()), Refused(Error::ValueRefused { .. }));
    assert_eq!(tree.append(modulus_plus(-1)), Ok(2));
}

#[test]
fn a_list_of_one_item_is_its_own_root() {
    let one = list_of(&[v(7)]);
    let proof = one.prove(0).unwrap();
    assert_eq!((one.root(), proof.lemmas.len()), (v(7), 0));
    assert_eq!(proof.verify(&one.head()), Ok(()));

    let two = list_of(&[v(7), v(8)]).head();
    let root_at = |node| ListProof::new(&two, vec![node], vec![two.root], vec![]).verify(&two);
    assert_refused!(root_at(0), Refused(Error::NotAnItem { .. }));
    assert_refused!(root_at(1), VerifyError::TooFewNodes);
}

#[test]
fn an_empty_list_has_a_zero_root_and_no_member() {
    let list = list_of(&[]);
    assert_eq!((list.root(), list.len(), list.is_empty()), (Value::ZERO, 0, true));
    assert_refused!(list.prove(0), Error::IndexOutOfRange { limit: 0, .. });
    let zero = ListProof::new(&list.head(), vec![0], vec![Value::ZERO], vec![]);
    assert_refused!(zero.verify(&list.head()), Refused(Error::NotAnItem { .. }));
}

#[test]
fn a_proof_holds_only_for_the_root_it_was_made_at() {
    let [second, third] = [2, 3].map(|len| tree_of(&shape(2, 4), len));
    let proof = second.prove(0).unwrap();
    assert_eq!(proof.verify(second.shape(), second.root()), Ok(()));
    assert_refused!(proof.verify(third.shape(), third.root()), VerifyError::WrongRoot { .. });
}
