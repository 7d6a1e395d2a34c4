//! Our own proofs, in JSON and bincode, and heads.

#![no_main]

use merkle_core::formats::{Format, decode_bincode, decode_json};
use merkle_core::{Head, Proof};
use merkle_fuzz::{LEAN, LIST, TREE, encoded_proofs, seed, verify};

libfuzzer_sys::fuzz_target!(init: seed("native", seeds()), |bytes: &[u8]| run(bytes));

fn seeds() -> Vec<Vec<u8>> {
    let heads = [Head::from(TREE.head()), LEAN.head().into(), LIST.head().into()];
    let mut seeds = encoded_proofs(&[Format::Json, Format::Bincode]);
    seeds.extend(heads.iter().map(|head| serde_json::to_vec(head).unwrap()));
    seeds
}

fn run(bytes: &[u8]) {
    match decode_json(bytes) {
        Ok(proof) => use_proof(&proof),
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
    match decode_bincode(bytes) {
        Ok(proof) => {
            assert_eq!(Format::Bincode.encode(&proof).unwrap(), bytes);
            use_proof(&proof);
        }
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
    if let Ok(head) = serde_json::from_slice::<Head>(bytes) {
        let json = serde_json::to_vec(&head).unwrap();
        assert_eq!(serde_json::from_slice::<Head>(&json).unwrap(), head);
    }
}

fn use_proof(proof: &Proof) {
    verify(proof);
    assert_eq!(&decode_json(&Format::Json.encode(proof).unwrap()).unwrap(), proof);
    assert_eq!(&decode_bincode(&Format::Bincode.encode(proof).unwrap()).unwrap(), proof);
    // The other formats may refuse it, but must not panic.
    Format::ALL.iter().for_each(|format| drop(format.encode(proof)));
}
