//! The proofs of `@zk-kit/imt` and `optimisedmt`, the latter's trees, and frontiers.

#![no_main]

use std::convert::Infallible;
use std::error::Error;

use merkle_core::formats::{
    Format, decode_optimisedmt, decode_optimisedmt_subtree, decode_zk_kit, read_frontier,
    read_optimisedmt_tree, write_optimisedmt_tree,
};
use merkle_core::{HashFn, MemoryTree, Proof};
use merkle_fuzz::{TREE, encoded_proofs, seed, verify};

libfuzzer_sys::fuzz_target!(init: seed("javascript", seeds()), |bytes: &[u8]| run(bytes));

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = encoded_proofs(&[Format::ZkKit, Format::Optimisedmt]);
    let empty = MemoryTree::new(TREE.shape().clone()).unwrap();
    seeds.extend([&*TREE, &empty].map(|tree| serialise(tree).unwrap()));
    let entries = TREE.view().frontier().unwrap().entries().to_vec();
    let mut ours = serde_json::json!(TREE.head());
    ours["frontier"] = serde_json::json!(entries);
    let theirs = serde_json::json!({"data": {"finalized": entries, "deposit_count": "5"}});
    let levels = serde_json::json!({"branch": vec![&entries; TREE.shape().depth()], "count": 5});
    seeds.extend([ours, theirs, levels].map(|json| json.to_string().into_bytes()));
    seeds
}

fn serialise(tree: &MemoryTree) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut bytes = Vec::new();
    write_optimisedmt_tree::<Infallible>(&mut bytes, &tree.head(), tree.nodes().map(Ok))?;
    Ok(bytes)
}

fn run(bytes: &[u8]) {
    if let Ok(file) = read_frontier(bytes) {
        let shape = file.shape.as_ref().unwrap_or(TREE.shape());
        match file.frontier(shape, file.len.unwrap_or(5)) {
            Ok(mut frontier) => drop((frontier.append(1.into()), frontier.root())),
            Err(error) => assert!(!error.to_string().contains(char::is_control)),
        }
    }
    let shape = TREE.shape();
    type Decoder<'a, T> = &'a dyn Fn(&[u8]) -> T;
    let decoders: [(Format, Decoder<_>); 3] = [
        (Format::ZkKit, &|bytes| decode_zk_kit(bytes, shape).map(Proof::from)),
        (Format::Optimisedmt, &|bytes| decode_optimisedmt(bytes, shape).map(Proof::from)),
        (Format::Optimisedmt, &|bytes| {
            decode_optimisedmt_subtree(bytes, shape, 3..6).map(Proof::from)
        }),
    ];
    for (format, decode) in decoders {
        match decode(bytes) {
            Ok(proof) => {
                verify(&proof);
                // With siblings of another arity, the positions written are not those read.
                let again = format.encode(&proof).and_then(|bytes| decode(&bytes));
                assert!(again.is_ok_and(|again| again == proof) || !has_our_arity(&proof));
            }
            Err(error) => assert!(!error.to_string().contains(char::is_control)),
        }
    }
    let read = |bytes| read_optimisedmt_tree(bytes, HashFn::blake2b_ckb());
    match read(bytes) {
        Ok(first) => {
            assert!(first.next_index <= first.tree.len());
            // Trees with more nodes than JavaScript can count are not written.
            if let Ok(bytes) = serialise(&first.tree) {
                let again = read_optimisedmt_tree(&bytes, HashFn::blake2b_ckb());
                assert_eq!(again.unwrap().tree, first.tree);
            }
        }
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
}

fn has_our_arity(proof: &Proof) -> bool {
    let siblings = match proof {
        Proof::Leaf(proof) => &proof.siblings,
        Proof::Subtree(proof) => &proof.siblings,
        _ => return false,
    };
    siblings.levels().all(|level| level.len() + 1 == TREE.shape().arity())
}
