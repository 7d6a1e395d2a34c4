//! CKB's JSON and Molecule.

use merkle_core::formats::{CkbProof, Format, FormatError, decode_ckb, decode_molecule};
use merkle_core::{MemoryList, VerifyError};
use serde_json::{Value as Json, json};

use crate::{assert_says, h, list_of, v};

/// The six items of RFC 0006, of which items 1 and 4 are proved.
fn list() -> MemoryList {
    list_of(&[10, 50, 30, 40, 20, 60].map(v))
}

fn bare() -> Json {
    json!({"indices": ["0x9", "0x6"], "lemmas": [v(60), v(10), h(&[v(30), v(40)])]})
}

fn molecule(words: [u32; 7]) -> Vec<u8> {
    let lemmas = [v(60), v(10), h(&[v(30), v(40)])];
    let words = words.into_iter().flat_map(u32::to_le_bytes);
    words.chain(lemmas.into_iter().flat_map(|lemma| lemma.0)).collect()
}

const WORDS: [u32; 7] = [20 + 4 * 2 + 32 * 3, 12, 16 + 4 * 2, 2, 9, 6, 3];

fn read(json: Json) -> Result<CkbProof, FormatError> {
    decode_ckb(json.to_string().as_bytes())
}

#[test]
fn both_forms_have_these_exact_bytes() {
    let mut proof = list().prove_many(&[1, 4]).unwrap();
    // The second time, the pairs are out of order, which our own forms allow.
    for _ in 0..2 {
        let encode = |format: Format| format.encode(&proof.clone().into()).unwrap();
        assert_eq!(String::from_utf8(encode(Format::Ckb)).unwrap(), bare().to_string());
        assert_eq!(encode(Format::Molecule), molecule(WORDS));
        proof.indices.reverse();
        proof.leaves.reverse();
    }
}

#[test]
fn the_leaves_come_from_the_caller_in_any_order() {
    for proof in [read(bare()).unwrap(), decode_molecule(&molecule(WORDS)).unwrap()] {
        assert_eq!((proof.witnesses_root, proof.block_hash), (None, None));
        let verify = |leaves: &[_]| proof.clone().with_leaves(leaves).verify(&list().head());
        assert_eq!(verify(&[v(50), v(20)]), Ok(()));
        assert_eq!(verify(&[v(20), v(50)]), Ok(()));
        assert_refused!(verify(&[v(20), v(51)]), VerifyError::WrongRoot { .. });
        assert_refused!(verify(&[v(20)]), VerifyError::UnpairedLeaves { .. });
        assert_refused!(verify(&[v(20), v(50), v(60)]), VerifyError::UnpairedLeaves { .. });
    }
}

#[test]
fn proofs_of_lone_and_of_equal_items_come_back() {
    for len in [1, 2, 40] {
        let list = list_of(&Vec::from_iter((0..len).map(|item| v(item % 3))));
        let proof = list.prove_many(&Vec::from_iter((0..len).step_by(4))).unwrap();
        let encode = |format: Format| format.encode(&proof.clone().into()).unwrap();
        for read in [decode_ckb(&encode(Format::Ckb)), decode_molecule(&encode(Format::Molecule))] {
            let read = read.unwrap();
            assert_eq!((&read.indices, &read.lemmas), (&proof.indices, &proof.lemmas));
            assert_eq!(read.with_leaves(&proof.leaves).verify(&list.head()), Ok(()));
        }
    }
}

#[test]
fn a_reply_is_read_bare_or_in_its_envelope() {
    let reply = json!({"block_hash": v(1), "proof": bare(), "witnesses_root": v(2)});
    for json in [json!({"jsonrpc": "2.0", "result": reply, "id": 42}), reply] {
        let proof = read(json).unwrap();
        assert_eq!((proof.block_hash, proof.witnesses_root), (Some(v(1)), Some(v(2))));
        let proof = proof.with_leaves(&[v(50), v(20)]);
        assert_eq!(proof.verify_ckb_transactions(v(2), h(&[list().root(), v(2)])), Ok(()));
    }
}

#[test]
fn bad_json_is_refused_with_its_cause() {
    let error = json!({"code": -32602, "message": "not yet in\na block"});
    for (json, cause) in [
        (json!({"jsonrpc": "2.0", "error": error, "id": 1}), r"error -32602: not yet in\na block"),
        (json!({"jsonrpc": "2.0", "result": null, "id": 1}), "its result is null"),
        (json!({"jsonrpc": "2.0", "result": {}, "id": 1}), "it needs either"),
        (json!({"indices": ["0x0"]}), "it needs either"),
        (json!({"proof": bare()}), "it needs either"),
        (json!({"indices": [], "lemmas": [], "proof": bare(), "witnesses_root": v(2)}), "either"),
        (json!({"indices": [9], "lemmas": []}), "expected a string"),
        (json!({"indices": [], "lemmas": ["0x00"]}), "it has 2 hex digits"),
        (json!("0x9"), "expected a CKB proof"),
    ] {
        assert_says(read(json), cause);
    }
    for index in ["9", "0x", "0x09", "0x+9", "0x-9", "0x100000000", "0xg", "0x9 "] {
        assert_says(read(json!({"indices": [index], "lemmas": []})), "a 32-bit index in hex");
    }
}

#[test]
fn bad_molecule_is_refused_with_its_cause() {
    let good = molecule(WORDS);
    for len in 0..good.len() {
        let cause = if len < 12 { "cut short" } else { "its header says 124 bytes" };
        assert_says(decode_molecule(&good[..len]), cause);
    }
    assert_says(decode_molecule(&[&good[..], &[0]].concat()), "and there are 125");
    for (place, word, cause) in [
        (0, u32::MAX, "its header says 4294967295 bytes"),
        (1, 16, "not the offsets of two fields"),
        (2, 8, "not the offsets of two fields"),
        (2, 125, "not the offsets of two fields"),
        (2, 12, "its indices have no count"),
        (2, 25, "it counts 2 indices, and 9 bytes follow"),
        (3, 1, "it counts 1 indices, and 8 bytes follow"),
        (3, u32::MAX, "it counts 4294967295 indices"),
        (6, 2, "it counts 2 lemmas, and 96 bytes follow"),
        // Times 32, this is 96 in 32 bits.
        (6, 3 + (1 << 27), "it counts 134217731 lemmas"),
    ] {
        let mut words = WORDS;
        words[place] = word;
        assert_says(decode_molecule(&molecule(words)), cause);
    }
}
