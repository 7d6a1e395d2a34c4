//! The proofs of zk-kit, and the proofs and trees of optimisedmt. `npm.rs` asks the real packages.

use std::convert::Infallible;
use std::io;

use merkle_core::VerifyError::{self, Refused};
use merkle_core::formats::{
    Format, FormatError, OptimisedmtTree, WriteTreeError, decode_optimisedmt,
    decode_optimisedmt_subtree, decode_zk_kit, read_optimisedmt_tree, write_optimisedmt_tree,
};
use merkle_core::{
    Error, HashFn, LeafProof, MemoryTree, NodeIndex, Proof, Siblings, SubtreeProof, Value,
};
use serde_json::{Value as Json, json};

use crate::{MODULUS, assert_says, h, poseidon, shape, tree_of, v};

const ZK_KIT: &str = concat!(
    r#"{"root":"1","leaf":"2","leafIndex":7,"#,
    r#""pathIndices":[1,2],"siblings":[["3","4"],["5","6"]]}"#
);
const OPTIMISEDMT: &str =
    r#"{"root":"1","leaf":"2","depth":2,"indices":[1,2],"pathElements":[["3","4"],["5","6"]]}"#;

fn path() -> Siblings {
    Siblings::from_levels(&[[v(3), v(4)], [v(5), v(6)]]).unwrap()
}

fn encode(format: Format, proof: impl Into<Proof>) -> Result<String, FormatError> {
    format.encode(&proof.into()).map(|bytes| String::from_utf8(bytes).unwrap())
}

#[test]
fn decimals_are_right_for_values_that_end_alike() {
    for number in [0u64, 1 << 16, 0, 1 << 40, 1 << 40, 1 << 16] {
        let proof = LeafProof::new(&shape(3, 2), v(1), 7, number.into(), path());
        let expected = ZK_KIT.replace(r#""leaf":"2""#, &format!(r#""leaf":"{number}""#));
        assert_eq!(encode(Format::ZkKit, proof), Ok(expected));
    }
}

#[test]
fn proofs_have_these_exact_bytes() {
    let leaf = LeafProof::new(&shape(3, 2), v(1), 7, v(2), path());
    assert_eq!(encode(Format::ZkKit, leaf.clone()).unwrap(), ZK_KIT);
    assert_eq!(encode(Format::Optimisedmt, leaf.clone()).unwrap(), OPTIMISEDMT);
    assert_eq!(decode_zk_kit(ZK_KIT.as_bytes(), &shape(3, 2)).unwrap(), leaf);
    assert_eq!(decode_optimisedmt(OPTIMISEDMT.as_bytes(), &shape(3, 2)).unwrap(), leaf);

    let subtree = SubtreeProof::new(&shape(3, 4), v(1), 63..72, v(2), path());
    assert_eq!(encode(Format::Optimisedmt, subtree.clone()).unwrap(), OPTIMISEDMT);
    let read = decode_optimisedmt_subtree(OPTIMISEDMT.as_bytes(), &shape(3, 4), 63..72);
    assert_eq!(read.unwrap(), subtree);
}

#[test]
fn the_last_leaf_of_the_deepest_tree_comes_back() {
    for shape in [shape(2, 63), shape(5, 27), shape(16, 15)] {
        let proof = tree_of(&shape, 3).prove(shape.capacity() - 1).unwrap();
        let bytes = |format| encode(format, proof.clone()).unwrap().into_bytes();
        assert_eq!(decode_zk_kit(&bytes(Format::ZkKit), &shape).unwrap(), proof);
        assert_eq!(decode_optimisedmt(&bytes(Format::Optimisedmt), &shape).unwrap(), proof);
    }
}

#[test]
fn a_value_is_decimal_or_hex_or_a_safe_integer() {
    let leaf = |text: &str| {
        decode_zk_kit(ZK_KIT.replace("\"2\"", text).as_bytes(), &shape(3, 2)).map(|p| p.leaf)
    };
    assert_eq!(leaf("9007199254740991"), Ok(v((1 << 53) - 1)));
    assert_eq!(leaf("\"0x1f\""), Ok(v(31)));
    assert_eq!(leaf(&format!("\"{:064}\"", 10)), Ok(v(10)));
    for number in ["9007199254740992", "1e+21", "2.5", "-1", MODULUS, "null"] {
        assert_says(leaf(number), "a whole number from 0 to 2^53 - 1");
    }
    assert_says(leaf("\"\""), "no digits");
    assert_says(leaf("\"-1\""), "'-' is not a decimal digit");
    assert_says(leaf(&format!("\"{MODULUS}0\"")), "does not fit 32 bytes");
}

#[test]
fn bad_positions_are_refused_with_their_cause() {
    let zk_kit = |from, to| decode_zk_kit(ZK_KIT.replace(from, to).as_bytes(), &shape(3, 2));
    let other =
        |from, to| decode_optimisedmt(OPTIMISEDMT.replace(from, to).as_bytes(), &shape(3, 2));
    for (from, to, cause) in [
        // These digits too add up to 7.
        ("[1,2]", "[4,1]", "position 4 on level 0 of the path is not below the arity, 3"),
        ("[1,2]", "[1,3]", "position 3 on level 1"),
        ("[1,2]", "[1,-1]", "line 1 column"),
        ("[1,2]", "[1,2,0]", "3 positions for 2 levels"),
        ("[1,2]", "[1]", "1 positions for 2 levels"),
        (r#"["5","6"]"#, r#"["5"]"#, "the same number of siblings"),
        ("}", "", "EOF while parsing"),
        ("}", "}0", "trailing characters"),
    ] {
        assert_says(zk_kit(from, to), cause);
        assert_says(other(from, to), cause);
    }
    assert_refused!(
        zk_kit("[1,2]", "[2,1]"),
        FormatError::IndexMismatch { stated: 7, actual: 5, .. }
    );
    assert_says(other("\"depth\":2", "\"depth\":1"), "its depth is 1, and it has 2 levels");

    let long = |depth: usize| {
        let (indices, path) = (vec![1; depth], vec![[0]; depth]);
        let json =
            json!({"root": 0, "leaf": 0, "depth": depth, "indices": indices, "pathElements": path});
        decode_optimisedmt_subtree(json.to_string().as_bytes(), &shape(2, 3), 0..2)
    };
    assert_refused!(
        long(64).unwrap().verify(&shape(2, 3), v(0), 0..2),
        VerifyError::WrongSubtree { .. }
    );
    assert_says(long(65), "an index over 64 bits");
}

#[test]
fn a_claim_that_positions_cannot_state_is_not_written() {
    let leaf = LeafProof::new(&shape(3, 2), v(1), 9, v(2), path());
    assert_says(encode(Format::ZkKit, leaf.clone()), "index 9 is out of range");
    assert_says(encode(Format::Optimisedmt, leaf), "index 9 is out of range");
    for (start, end) in [(3, 3), (6, 3), (4, 7)] {
        let subtree = SubtreeProof::new(&shape(3, 3), v(1), start..end, v(2), path());
        assert_says(encode(Format::Optimisedmt, subtree), "are not a subtree");
    }
}

#[test]
fn a_sibling_outside_the_field_does_not_verify() {
    let json = ZK_KIT.replace("\"5\"", &format!("\"{MODULUS}\""));
    let proof = decode_zk_kit(json.as_bytes(), &poseidon(3, 2)).unwrap();
    assert_refused!(proof.verify(&poseidon(3, 2), v(1)), Refused(Error::ValueRefused { .. }));
}

#[test]
fn a_subtree_proof_passes_for_its_own_range_alone() {
    let tree = tree_of(&shape(2, 3), 8);
    let (shape, root) = (tree.shape(), tree.root());
    let bytes =
        encode(Format::Optimisedmt, tree.prove_subtree(2..4).unwrap()).unwrap().into_bytes();
    let read = |leaves| decode_optimisedmt_subtree(&bytes, shape, leaves);
    assert_eq!(read(2..4).unwrap().verify(shape, root, 2..4), Ok(()));
    for leaves in [0..2, 1..2, 4..8, 0..8] {
        let verdict = read(leaves.clone()).unwrap().verify(shape, root, leaves);
        assert_refused!(verdict, VerifyError::WrongSubtree { actual, .. } if actual == (2..4));
    }
    assert_refused!(read(1..3), FormatError::Refused(Error::NotASubtree { .. }));
    let as_leaf = decode_optimisedmt(&bytes, shape).unwrap();
    assert_refused!(as_leaf.verify(shape, root), VerifyError::WrongLevelCount { .. });
}

fn export(tree: &MemoryTree) -> String {
    let mut out = Vec::new();
    write_optimisedmt_tree::<Infallible>(&mut out, &tree.head(), tree.nodes().map(Ok)).unwrap();
    String::from_utf8(out).unwrap()
}

fn import(json: &str) -> Result<OptimisedmtTree, FormatError> {
    read_optimisedmt_tree(json.as_bytes(), HashFn::blake2b_ckb())
}

#[test]
fn trees_have_these_exact_bytes() {
    let shape = shape(2, 2).with_zero(v(9)).unwrap();
    let (pair, empty) = (h(&[v(1), v(2)]), h(&[v(9), v(9)]));
    let stored = format!(r#""0":"1","1":"2","4":"{}","#, pair.to_decimal());
    for (len, stored, root) in [(0, "", h(&[empty, empty])), (2, &stored, h(&[pair, empty]))] {
        let (root, empty) = (root.to_decimal(), empty.to_decimal());
        let json = [
            format!(r#"{{"leavesPerNode":2,"depth":2,"zeroValue":"9","root":"{root}","#),
            format!(r#""nextIndex":{len},"nodes":{{{stored}"6":"{root}"}},"#),
            format!(r#""numNodes":7,"zeros":["9","{empty}"]}}"#),
        ];
        let tree = tree_of(&shape, len);
        assert_eq!(export(&tree), json.concat());
        let read = import(&json.concat()).unwrap();
        assert_eq!((read.tree, read.next_index), (tree, len));
    }
}

fn import_with(
    tree: &MemoryTree,
    alter: impl FnOnce(&mut Json),
) -> Result<OptimisedmtTree, FormatError> {
    let mut json = serde_json::from_str(&export(tree)).unwrap();
    alter(&mut json);
    import(&json.to_string())
}

#[test]
fn len_is_next_index_unless_a_leaf_lies_past_it() {
    let tree = tree_of(&shape(2, 3), 3);
    for (next_index, len) in [(0, 3), (2, 3), (3, 3), (4, 4), (8, 8)] {
        let read = import_with(&tree, |json| {
            json["nextIndex"] = json!(next_index);
            // The package keeps a leaf that was cleared, and a zero value given as a number.
            (json["nodes"]["6"], json["zeroValue"]) = (json!("0"), json!(0));
        });
        let read = read.unwrap();
        assert_eq!((read.next_index, read.tree.len()), (next_index, len));
        assert!(read.tree.nodes().eq(tree.nodes()));
    }
}

#[test]
fn a_bad_tree_is_refused_with_its_cause() {
    let tree = tree_of(&shape(2, 3), 3);
    for (field, value, cause) in [
        ("root", json!("5"), "the leaves give root"),
        ("zeroValue", json!("5"), "the leaves give root"),
        ("nodes", json!({"0": "1", "1": "2"}), "the leaves give root"),
        ("nodes", json!({"15": "1"}), "node 15 is out of range"),
        ("nodes", json!({"x": "1"}), "cannot be read as format optimisedmt"),
        ("nextIndex", json!(9), "nextIndex is 9, and the capacity is 8"),
        ("leavesPerNode", json!(1), "arity 1 is not possible"),
        ("depth", json!(4_000_000_000u32), "depth 4000000000 is not possible"),
    ] {
        assert_says(import_with(&tree, |json| json[field] = value), cause);
    }
    let as_poseidon = |json: &str| read_optimisedmt_tree(json.as_bytes(), HashFn::poseidon());
    let json = export(&tree_of(&poseidon(2, 1), 1));
    assert_says(import(&json), "or was made with another hash");
    for field in [r#""zeroValue":""#, r#""0":""#] {
        let (before, after) = json.split_once(field).unwrap();
        let outside = [before, field, MODULUS, &after[1..]].concat();
        assert_says(as_poseidon(&outside), "at or above the field's modulus");
    }
}

#[test]
fn a_tree_of_over_2_to_the_53_nodes_is_refused_unwritten() {
    let mut largest = tree_of(&shape(2, 52), 1);
    largest.set((1 << 52) - 1, v(2)).unwrap();
    assert_eq!(import(&export(&largest)).unwrap().tree, largest);

    let (tree, mut out) = (tree_of(&shape(2, 53), 1), Vec::new());
    let refused =
        write_optimisedmt_tree::<Infallible>(&mut out, &tree.head(), tree.nodes().map(Ok));
    assert_says(refused, "the tree has 18014398509481983 nodes");
    assert!(out.is_empty());
}

#[test]
fn a_failed_read_or_write_fails_the_export() {
    let head = tree_of(&shape(2, 2), 0).head();
    let write = |out: &mut [u8], node: Result<(NodeIndex, Value), io::Error>| {
        write_optimisedmt_tree(out, &head, [node].into_iter())
    };
    assert_says(write(&mut [0; 1000], Err(io::Error::other("a damaged tile"))), "a damaged tile");
    assert_says(write(&mut [0; 1000], Ok((NodeIndex(7), v(1)))), "node 7 is out of range");
    let full = write(&mut [0; 10], Ok((NodeIndex(0), v(1)))).unwrap_err();
    assert!(matches!(full, WriteTreeError::Io(_)));
}
