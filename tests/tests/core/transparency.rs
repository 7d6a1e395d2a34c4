//! `rfc6962` trees against the `ct-merkle` crate, both ways.

use ct_merkle::mem_backed_tree::MemoryBackedTree;
use merkle_core::{ConsistencyProof, HashFn, LeanProof, MemoryTree, Shape, Value};
use sha2::Sha256;

const LENS: [u64; 15] = [1, 2, 3, 5, 6, 7, 8, 9, 63, 64, 65, 127, 128, 129, 4097];

/// Items of many lengths, empty and repeated ones among them.
fn item(index: u64) -> Vec<u8> {
    vec![index as u8; index as usize % 5 * 16]
}

fn bytes(nodes: &[Value]) -> Vec<u8> {
    bytemuck::cast_slice(nodes).to_vec()
}

fn nodes(bytes: &[u8]) -> Vec<Value> {
    bytemuck::cast_slice(bytes).to_vec()
}

#[test]
fn roots_and_both_kinds_of_proof_are_ct_merkles() {
    let leaf = |item: &[u8]| HashFn::rfc6962().hash_item(item).unwrap();
    let mut ours = MemoryTree::new(Shape::lean(HashFn::rfc6962()).unwrap()).unwrap();
    let mut theirs = MemoryBackedTree::<Sha256, Vec<u8>>::new();
    assert_eq!(ours.root().0, theirs.root().as_bytes()[..]);
    let mut heads = Vec::new();
    for len in LENS {
        for index in ours.len()..len {
            ours.append(leaf(&item(index))).unwrap();
            theirs.push(item(index));
            heads.push((ours.head(), theirs.root()));
        }
        let (head, root) = (ours.head(), theirs.root());
        assert_eq!(head.root.0, root.as_bytes()[..], "{len}");

        for index in (0..len).filter(|index| len < 200 || index % 61 < 2 || len - index < 3) {
            let sent = bytes(&ours.prove_lean(index).unwrap().siblings);
            let got = theirs.prove_inclusion(index as usize);
            assert_eq!(sent, got.as_bytes(), "leaf {index} of {len}");
            let sent = ct_merkle::InclusionProof::from_bytes(sent);
            for (item, is_member) in [(item(index), true), (b"stranger".to_vec(), false)] {
                assert_eq!(root.verify_inclusion(&item, index, &sent).is_ok(), is_member);
                let got = LeanProof::new(&head, index, leaf(&item), nodes(got.as_bytes()));
                assert_eq!(got.verify(&head).is_ok(), is_member);
            }

            let (old_head, old_root) = &heads[index as usize];
            let mut sent = bytes(&ours.prove_consistency(old_head.len).unwrap().nodes);
            let got = theirs.prove_consistency((len - old_head.len) as usize);
            assert_eq!(sent, got.as_bytes(), "from {} to {len}", old_head.len);
            let verdicts = |proof: &[u8]| {
                let theirs = ct_merkle::ConsistencyProof::try_from_bytes(proof.to_vec()).unwrap();
                let ours = ConsistencyProof::new(&head, old_head.len, nodes(proof));
                [
                    root.verify_consistency(old_root, &theirs).is_ok(),
                    ours.verify(old_head, &head).is_ok(),
                ]
            };
            assert_eq!(verdicts(&sent), [true; 2]);
            if let Some(byte) = sent.first_mut() {
                *byte ^= 1;
                assert_eq!(verdicts(&sent), [false; 2]);
            }
        }
    }
}
