//! Exchanges proofs and trees with `optimisedmt` and `@zk-kit/imt`, on `poseidon-lite`.

use std::ops::Range;

use merkle_core::formats::{self, Format};
use merkle_core::{HashFn, MemoryTree, Proof, Shape, Value};
use serde_json::{Value as Json, json};

use crate::leaf;
use crate::peer::Peer;

fn encode(format: Format, proof: impl Into<Proof>) -> String {
    String::from_utf8(format.encode(&proof.into()).unwrap()).unwrap()
}

fn export(tree: &MemoryTree) -> String {
    let (mut out, nodes) = (Vec::new(), tree.nodes().map(Ok::<_, std::convert::Infallible>));
    formats::write_optimisedmt_tree(&mut out, &tree.head(), nodes).unwrap();
    String::from_utf8(out).unwrap()
}

/// Has the packages build `tree`, with `fields` in place of the request's empty ones.
fn ask(tree: &MemoryTree, fields: Json) -> Json {
    let shape = tree.shape();
    let leaves: Vec<_> = tree.leaves(..).unwrap().map(|leaf| leaf.to_decimal()).collect();
    let mut request = json!({
        "arity": shape.arity(), "depth": shape.depth(), "zero": shape.zero().to_decimal(),
        "leaves": leaves, "updates": [], "indexes": [], "subtrees": [],
        "zkKitProofs": [], "optimisedmtProofs": [], "tree": export(tree), "next": "77",
    });
    request.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    Peer::start("imt").call("exchange", json!([request]))
}

fn text(json: &Json) -> &[u8] {
    json.as_str().unwrap().as_bytes()
}

fn exchange(arity: usize, depth: usize, len: u64, zero: Value) {
    let shape = Shape::new(HashFn::poseidon(), arity, depth).unwrap().with_zero(zero).unwrap();
    let mut tree = MemoryTree::new(shape.clone()).unwrap();
    tree.extend((0..len).map(leaf)).unwrap();
    let root = tree.root();

    let indexes: Vec<_> = (0..len).collect();
    // Of each size that optimisedmt proves: the first, the one that is partly filled, the last.
    let spans = (1..depth as u32).map(|level| (arity as u64).pow(level));
    let around =
        |span| [0, len, shape.capacity() - 1].map(|at| at - at % span..at - at % span + span);
    let subtrees: Vec<Range<u64>> = spans.filter(|&span| span < 300).flat_map(around).collect();

    // The first proof of each list is false, to show that the packages can say no.
    let mut proofs: Vec<_> =
        [0].iter().chain(&indexes).map(|&at| tree.prove(at).unwrap()).collect();
    proofs[0].leaf = leaf(len);
    let encoded = |format| Vec::from_iter(proofs.iter().map(|proof| encode(format, proof.clone())));
    let (zk_kit, mut optimisedmt) = (encoded(Format::ZkKit), encoded(Format::Optimisedmt));
    let subtree = |leaves: &Range<u64>| tree.prove_subtree(leaves.clone()).unwrap();
    optimisedmt.extend(subtrees.iter().map(|leaves| encode(Format::Optimisedmt, subtree(leaves))));

    let ranges: Vec<_> = subtrees.iter().map(|leaves| [leaves.start, leaves.end]).collect();
    let reply = ask(
        &tree,
        json!({
            "indexes": indexes, "subtrees": ranges,
            "zkKitProofs": zk_kit, "optimisedmtProofs": optimisedmt,
        }),
    );

    let all_but_first = |count| json!(Vec::from_iter((0..count).map(|place| place > 0)));
    assert_eq!(reply["zkKitVerdicts"], all_but_first(zk_kit.len()));
    assert_eq!(reply["optimisedmtVerdicts"], all_but_first(optimisedmt.len()));

    for (place, ours) in proofs[1..].iter().enumerate() {
        for theirs in [
            formats::decode_zk_kit(text(&reply["zkKitProofs"][place]), &shape).unwrap(),
            formats::decode_optimisedmt(text(&reply["leafProofs"][place]), &shape).unwrap(),
            formats::decode_optimisedmt(text(&reply["loadedProofs"][place]), &shape).unwrap(),
        ] {
            assert_eq!((theirs.verify(&shape, root), &theirs), (Ok(()), ours));
        }
    }
    for (place, leaves) in subtrees.iter().enumerate() {
        let bytes = text(&reply["subtreeProofs"][place]);
        let theirs = formats::decode_optimisedmt_subtree(bytes, &shape, leaves.clone()).unwrap();
        assert_eq!(theirs.verify(&shape, root, leaves.clone()), Ok(()));
        assert_eq!(theirs, subtree(leaves));
    }

    assert_eq!(reply["tree"], export(&tree));
    let read = formats::read_optimisedmt_tree(text(&reply["tree"]), HashFn::poseidon()).unwrap();
    assert_eq!((&read.tree, read.next_index), (&tree, len));
    tree.append(Value::from(77)).unwrap();
    assert_eq!(reply["loadedRootAfterNext"], tree.root().to_decimal());
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn arity_2() {
    exchange(2, 1, 1, Value::ZERO);
    exchange(2, 20, 21, leaf(1000));
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn arity_5() {
    exchange(5, 4, 32, leaf(1000));
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn arity_16() {
    exchange(16, 2, 35, Value::ZERO);
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn a_tree_with_a_numeric_zero_and_leaves_past_next_index() {
    // The most nodes that the package can index, with leaves where its keys are out of order.
    let mut tree = MemoryTree::new(Shape::new(HashFn::poseidon(), 2, 52).unwrap()).unwrap();
    tree.extend((0..3).map(leaf)).unwrap();
    let updates = [(1 << 51, leaf(3)), (1 << 40, leaf(4)), (1, Value::ZERO)];
    let decimal = updates.map(|(index, leaf)| (index, leaf.to_decimal()));
    let reply = ask(&tree, json!({"zero": 0, "updates": decimal, "indexes": [2]}));

    let proof = formats::decode_zk_kit(text(&reply["zkKitProofs"][0]), tree.shape());
    assert_eq!(proof.unwrap(), tree.prove(2).unwrap());
    tree.set_many(&updates).unwrap();
    let read = formats::read_optimisedmt_tree(text(&reply["tree"]), HashFn::poseidon()).unwrap();
    assert_eq!((read.tree, read.next_index), (tree, 3));
}
