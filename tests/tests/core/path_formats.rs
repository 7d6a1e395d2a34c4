//! The formats `siblings`, `circom` and `openzeppelin`, and `zk-kit` for a lean tree.

use merkle_core::formats::{
    Format, FormatError, decode_bincode, decode_circom, decode_json, decode_openzeppelin,
    decode_siblings, decode_zk_kit_lean, proof_from_siblings,
};
use merkle_core::{HashFn, Head, LeanProof, ListHead, ListProof, Proof, Shape, TreeHead, Value};
use serde_json::{Value as Json, json};

use crate::lean::{head, lean};
use crate::{assert_says, h, list_of, shape, tree_of, v, values};

fn written(format: Format, proof: impl Into<Proof>) -> Json {
    serde_json::from_slice(&format.encode(&proof.into()).unwrap()).unwrap()
}

fn bytes(json: &Json) -> Vec<u8> {
    json.to_string().into()
}

#[test]
fn leaf_4_of_6_in_each_format() {
    let (tree, four) = (tree_of(&lean(), 6), head(4).root);
    let (proof, root) = (tree.prove_lean(4).unwrap(), head(6).root);
    let (four_10, root_10) = (four.to_decimal(), root.to_decimal());
    assert_eq!(written(Format::Siblings, proof.clone()), json!([v(6), four]));
    assert_eq!(
        written(Format::Json, proof.clone()),
        json!({"kind": "lean", "hash": "blake2b-ckb", "len": 6, "root": root, "index": 4, "leaf": v(5), "siblings": [v(6), four]})
    );
    assert_eq!(
        written(Format::ZkKit, proof.clone()),
        json!({"root": root_10, "leaf": "5", "index": 2, "siblings": ["6", four_10]})
    );
    assert_eq!(
        written(Format::Circom, proof),
        json!({"root": root_10, "leaf": "5", "pathElements": ["6", four_10], "pathIndices": ["0", "1"]})
    );
    assert_eq!(
        written(Format::Siblings, tree.prove_consistency(4).unwrap()),
        json!([h(&[v(5), v(6)])])
    );
}

#[test]
fn the_other_tools_formats_have_these_exact_bytes() {
    let text =
        |format: Format, proof: Proof| String::from_utf8(format.encode(&proof).unwrap()).unwrap();
    let hex = |number: u8| format!("\"0x{number:064x}\"");
    let head = TreeHead::new(Shape::lean(HashFn::keccak256_sorted()).unwrap(), 4, v(1));
    let one = Proof::from(LeanProof::new(&head, 1, v(2), vec![v(3), v(4)]));
    let array = format!("[{},{}]", hex(3), hex(4));
    for (format, expected) in [
        (Format::Siblings, &array[..]),
        (Format::OpenZeppelin, &array),
        (Format::ZkKit, r#"{"root":"1","leaf":"2","index":1,"siblings":["3","4"]}"#),
        (
            Format::Circom,
            r#"{"leaf":"2","root":"1","pathElements":["3","4"],"pathIndices":["1","0"]}"#,
        ),
    ] {
        assert_eq!(text(format, one.clone()), expected);
    }
    // Items 0 and 1 of four are siblings, so their parent needs the one lemma.
    let list = ListHead::new(HashFn::keccak256_sorted(), 4, v(1));
    let many = ListProof::new(&list, vec![3, 4], vec![v(2), v(3)], vec![v(4)]);
    let [two, three, four] = [2, 3, 4].map(hex);
    assert_eq!(
        text(Format::OpenZeppelin, many.into()),
        format!(r#"{{"leaves":[{three},{two}],"proof":[{four}],"proofFlags":[true,false]}}"#)
    );
}

#[test]
fn circom_is_flat_only_at_arity_2() {
    let input = written(Format::Circom, tree_of(&shape(2, 2), 3).prove(2).unwrap());
    assert_eq!(input["pathElements"], json!(["0", h(&[v(1), v(2)]).to_decimal()]));
    assert_eq!(input["pathIndices"], json!(["0", "1"]));
    let input = written(Format::Circom, tree_of(&shape(3, 1), 3).prove(2).unwrap());
    assert_eq!(
        (&input["pathElements"], &input["pathIndices"]),
        (&json!([["1", "2"]]), &json!(["2"]))
    );
}

#[test]
fn each_proof_reads_back() {
    for len in 1..=13 {
        let (tree, list) = (tree_of(&lean(), len), list_of(&values(1..=len)));
        let [binary, wide] = [shape(2, 4), shape(4, 2)].map(|shape| tree_of(&shape, len));
        for index in 0..len {
            let proof = tree.prove_lean(index).unwrap();
            let zk_kit = bytes(&written(Format::ZkKit, proof.clone()));
            assert_eq!(decode_zk_kit_lean(&zk_kit, &head(len)).unwrap(), proof);
            let proofs: [(Head, Proof); 4] = [
                (head(len).into(), proof.into()),
                (binary.head().into(), binary.prove(index).unwrap().into()),
                (list.head().into(), list.prove(index).unwrap().into()),
                (wide.head().into(), wide.prove(index).unwrap().into()),
            ];
            for (head, proof) in &proofs[..3] {
                let siblings = decode_siblings(&Format::Siblings.encode(proof).unwrap()).unwrap();
                assert_eq!(
                    &proof_from_siblings(head, index, v(index + 1), siblings).unwrap(),
                    proof
                );
            }
            for (head, proof) in proofs.iter().filter_map(|(head, it)| Some((head.as_tree()?, it)))
            {
                assert_eq!(
                    &decode_circom(&Format::Circom.encode(proof).unwrap(), head).unwrap(),
                    proof
                );
            }
            let ours: [Proof; 3] = [
                proofs[0].1.clone(),
                tree.prove_lean_many(&[0, index]).unwrap().into(),
                tree.prove_consistency(index).unwrap().into(),
            ];
            for (tag, proof) in (5..).zip(ours) {
                let (json, compact) =
                    (Format::Json.encode(&proof).unwrap(), Format::Bincode.encode(&proof).unwrap());
                assert_eq!(json, serde_json::to_vec(&proof).unwrap());
                assert_eq!((decode_json(&json).unwrap(), compact[0]), (proof.clone(), tag));
                assert_eq!(decode_bincode(&compact).unwrap(), proof);
            }
        }
    }
}

#[test]
fn a_path_that_no_leaf_has_is_refused() {
    let read = |index: Json, siblings: &[&str]| {
        let proof = json!({"root": "1", "leaf": "1", "index": index, "siblings": siblings});
        decode_zk_kit_lean(&bytes(&proof), &head(6))
    };
    assert_eq!(read(json!(3), &["1", "2"]).unwrap().index, 5);
    // The first is the proof of an inner node, which zk-kit's own verifier takes.
    for (index, siblings) in [(0, &["1", "2"][..]), (4, &["1", "2", "3"]), (0, &[]), (0, &["1"; 4])]
    {
        assert_refused!(read(json!(index), siblings), FormatError::NoSuchPath { len: 6, .. });
    }
    assert_says(read(json!(4), &["1", "2"]), "a side for each of 2");
    assert_says(read(Json::Null, &["1", "2"]), "a side for each of 2");
    assert_says(read(json!(0), &["1"; 64]), "more siblings than any tree has");

    let read = |places: Json| {
        let input =
            json!({"root": "1", "leaf": "1", "pathElements": ["1", "2"], "pathIndices": places});
        decode_circom(&bytes(&input), &head(6))
    };
    assert!(matches!(read(json!([1, "1"])), Ok(Proof::Lean(proof)) if proof.index == 5));
    assert_says(read(json!([1, 0])), "no leaf of a lean tree of 6");
    assert_says(read(json!([2, 1])), "not below the arity");
    assert_says(read(json!([16, 1])), "above 15");
    assert_says(read(json!([1])), "1 positions for 2 levels");
}

#[test]
fn a_format_refuses_what_it_cannot_hold() {
    let encode = |format: Format, proof: Proof| format.encode(&proof);
    let sorted = tree_of(&Shape::lean(HashFn::keccak256_sorted()).unwrap(), 5);
    let (list, wide) = (list_of(&values(1..=3)), tree_of(&shape(3, 2), 3));
    assert_says(encode(Format::Siblings, wide.prove(0).unwrap().into()), "at arity 2");
    assert_says(encode(Format::Siblings, list.prove_many(&[0, 1]).unwrap().into()), "one leaf");
    assert_says(encode(Format::Circom, list.prove(0).unwrap().into()), "kind \"list\"");
    assert_says(encode(Format::OpenZeppelin, list.prove(0).unwrap().into()), "sorts pairs");
    assert_says(
        encode(Format::OpenZeppelin, sorted.prove_lean_many(&[0, 4]).unwrap().into()),
        "just one in a lean tree",
    );
    assert_says(encode(Format::Optimisedmt, sorted.prove_lean(0).unwrap().into()), "kind \"lean\"");
    assert_says(proof_from_siblings(&wide.head().into(), 0, v(1), vec![]), "at arity 2");
    assert_says(decode_siblings(&bytes(&json!(vec![Value::ZERO; 257]))), "more siblings");
    assert_says(decode_siblings(b"[\"0x12\"]"), "format siblings");
    assert_says(
        decode_openzeppelin(br#"{"leaves":[["0x11","5"]],"proof":[],"proofFlags":[]}"#),
        "format openzeppelin",
    );
}
