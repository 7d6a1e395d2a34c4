//! Lean trees' proofs in every format, and `siblings`, `circom` and `openzeppelin`.

#![no_main]

use std::convert::Infallible;
use std::sync::LazyLock;

use merkle_core::formats::{self, Format, FormatError};
use merkle_core::{
    ConsistencyProof, HashFn, Head, MemoryList, NodeIndex, Proof, SortedProof, Value,
};
use merkle_fuzz::{LEAN, LIST, TREE, encoded_proofs, seed, verify};

libfuzzer_sys::fuzz_target!(init: seed("paths", seeds()), |bytes: &[u8]| run(bytes));

const ITEMS: [u64; 6] = [4, 9, 2, 2, 0, 7];
static SORTED: LazyLock<MemoryList> =
    LazyLock::new(|| MemoryList::new(HashFn::keccak256_sorted(), &ITEMS.map(Value::from)).unwrap());

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = encoded_proofs(&[Format::ZkKit, Format::Siblings, Format::Circom]);
    let proofs = [&[1][..], &[0, 4], &[1, 2, 3, 5]].map(|it| SORTED.prove_many(it).unwrap().into());
    seeds.extend(proofs.map(|proof| Format::OpenZeppelin.encode(&proof).unwrap()));
    let nodes = (0..).map(NodeIndex).zip(SORTED.nodes().iter().copied()).map(Ok::<_, Infallible>);
    let (values, dump) = ((0..6).map(|item| Ok((item, item))), seeds.push_mut(Vec::new()));
    formats::write_openzeppelin_dump(dump, &SORTED.head(), None, nodes, values).unwrap();
    seeds.push(br#"[["1","2","3"],["4","3"],["5"]]"#.into());
    seeds.push(br#""[[\"1\",\"2\"],[\"3\"]]""#.into());
    seeds
}

fn run(bytes: &[u8]) {
    let (lean, tree) = (LEAN.head(), TREE.head());
    use_proof(formats::decode_zk_kit_lean(bytes, &lean).map(Proof::from));
    use_proof(formats::decode_circom(bytes, &lean));
    use_proof(formats::decode_circom(bytes, &tree));
    if let Ok(proof) = formats::decode_openzeppelin(bytes) {
        verify_sorted(&proof);
    }
    if let Ok(export) = formats::read_lean_imt_tree(bytes) {
        assert_eq!(export.root.is_none(), export.leaves.is_empty());
    }
    if let Ok(dump) = formats::read_openzeppelin_dump(bytes) {
        let mut items = Vec::from_iter(dump.values.iter().map(|&(_, item)| item));
        items.sort_unstable();
        assert!(!items.is_empty() && items.into_iter().eq(0..dump.items.len() as u64));
    }
    let Ok(siblings) = formats::decode_siblings(bytes) else { return };
    verify(&ConsistencyProof::new(&lean, 5, siblings.clone()).into());
    for (index, leaf) in [(0, 4), (4, 5), (10, 11), (11, 9)].map(|(at, it)| (at, Value::from(it))) {
        verify_sorted(&SortedProof::of_leaf(leaf, siblings.clone()));
        for head in [Head::from(lean.clone()), tree.clone().into(), LIST.head().into()] {
            use_proof(formats::proof_from_siblings(&head, index, leaf, siblings.clone()));
        }
    }
}

fn use_proof(proof: Result<Proof, FormatError>) {
    match proof {
        Ok(proof) => {
            verify(&proof);
            Format::ALL.iter().for_each(|format| drop(format.encode(&proof)));
        }
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
}

fn verify_sorted(proof: &SortedProof) {
    let head = SORTED.head();
    let is_weakly_valid = proof.verify_without_len(&head.hash, head.root).is_ok();
    assert!(is_weakly_valid || proof.verify(&head.into()).is_err());
    assert!(!is_weakly_valid || proof.leaves.iter().all(|leaf| SORTED.nodes().contains(leaf)));
}
