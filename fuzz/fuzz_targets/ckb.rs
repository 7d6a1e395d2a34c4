//! CKB's list proofs, in its RPC's JSON and in Molecule.

#![no_main]

use merkle_core::formats::{CkbProof, Format, decode_ckb, decode_molecule};
use merkle_core::{Proof, Value};
use merkle_fuzz::{LIST, encoded_proofs, seed, verify};

libfuzzer_sys::fuzz_target!(init: seed("ckb", seeds()), |bytes: &[u8]| run(bytes));

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = encoded_proofs(&[Format::Ckb, Format::Molecule]);
    let (proof, root) = (str::from_utf8(&seeds[0]).unwrap(), LIST.root());
    let reply = format!(r#"{{"block_hash":"{root}","witnesses_root":"{root}","proof":{proof}}}"#);
    let envelope = format!(r#"{{"jsonrpc":"2.0","id":1,"result":{reply}}}"#);
    let failure = r#"{"jsonrpc":"2.0","error":{"code":-3,"message":"no\nblock"}}"#.into();
    seeds.extend([reply, envelope, failure].map(String::into_bytes));
    seeds
}

fn run(bytes: &[u8]) {
    match decode_ckb(bytes) {
        Ok(proof) => use_proof(proof),
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
    if let Ok(proof) = decode_molecule(bytes) {
        assert_eq!(Format::Molecule.encode(&proof.clone().with_leaves(&[]).into()).unwrap(), bytes);
        use_proof(proof);
    }
}

fn use_proof(decoded: CkbProof) {
    let node = |&index: &u32| LIST.nodes().get(index as usize).copied().unwrap_or(Value::ZERO);
    let leaves: Vec<_> = decoded.indices.iter().map(node).collect();
    let proof = Proof::from(decoded.clone().with_leaves(&leaves));
    verify(&proof);
    let json = decode_ckb(&Format::Ckb.encode(&proof).unwrap());
    let molecule = decode_molecule(&Format::Molecule.encode(&proof).unwrap());
    for again in [json.unwrap(), molecule.unwrap()] {
        assert_eq!((&again.indices, &again.lemmas), (&decoded.indices, &decoded.lemmas));
    }
}
