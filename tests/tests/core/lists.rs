//! `MemoryList` against `merkle-cbt`.

use merkle_cbt::merkle_tree::Merge;
use merkle_cbt::{CBMT, MerkleProof};
use merkle_core::VerifyError::{self, Refused};
use merkle_core::{Error, HashFn, ListProof, MemoryList, NodeIndex, Value, ckb_transactions_root};
use rand::prelude::*;

use crate::{h, list_of, modulus_plus, v, values};

struct Ckb;

impl Merge for Ckb {
    type Item = Value;

    fn merge(left: &Value, right: &Value) -> Value {
        h(&[*left, *right])
    }
}

type Peer = CBMT<Value, Ckb>;
type PeerProof = MerkleProof<Value, Ckb>;

/// Lists of every size to 300, of items drawn from the first `variety` numbers.
fn compare_with_peer(variety: u64) {
    let mut rng = StdRng::seed_from_u64(variety);
    for len in 0..=300 {
        let items: Vec<_> = (0..len).map(|_| v(rng.random_range(0..variety))).collect();
        let (list, peer) = (list_of(&items), Peer::build_merkle_tree(&items));
        assert_eq!((list.root(), list.nodes()), (peer.root(), peer.nodes()), "len {len}");
        assert_eq!((list.len(), list.leaves()), (len.into(), &items[..]));

        for count in [1, 2, 3, len / 2, len].into_iter().filter(|count| (1..=len).contains(count)) {
            let mut chosen: Vec<u32> = (0..len).choose_multiple(&mut rng, count as usize);
            chosen.shuffle(&mut rng);
            let indexes: Vec<_> = chosen.iter().copied().map(u64::from).collect();
            let (ours, theirs) =
                (list.prove_many(&indexes).unwrap(), peer.build_proof(&chosen).unwrap());
            assert_eq!((&*ours.indices, &*ours.lemmas), (theirs.indices(), theirs.lemmas()));

            let leaves = Peer::retrieve_leaves(&items, &theirs).unwrap();
            assert_eq!(list.leaves_of(&ours).as_ref(), Ok(&leaves));
            assert!(PeerProof::new(ours.indices, ours.lemmas).verify(&peer.root(), &ours.leaves));
            let (indices, lemmas) = (theirs.indices().to_vec(), theirs.lemmas().to_vec());
            let theirs = ListProof::new(&list.head(), indices, leaves, lemmas);
            assert_eq!(theirs.verify(&list.head()), Ok(()));
            assert_eq!(theirs.verify_without_len(&HashFn::default(), peer.root()), Ok(()));
        }
    }
}

#[test]
fn distinct_items_give_the_same_nodes_and_proofs() {
    compare_with_peer(u64::MAX);
}

#[test]
fn equal_and_zero_items_give_the_same_nodes_and_proofs() {
    compare_with_peer(3);
}

#[test]
fn an_item_that_the_peer_leaves_out_of_the_root_is_refused() {
    let (head, leaves) = (list_of(&values(1..=2)).head(), [1, 2, 9].map(v));
    assert!(PeerProof::new(vec![1, 2, 5], vec![]).verify(&head.root, &leaves));

    let proof = ListProof::new(&head, vec![1, 2, 5], leaves.to_vec(), vec![]);
    for verdict in [proof.verify(&head), proof.verify_without_len(&head.hash, head.root)] {
        assert_refused!(verdict, Refused(Error::NotAnItem { index: NodeIndex(5), .. }));
    }
}

/// Every set of nodes of a small list, with any of the lemmas that could matter.
#[test]
fn without_len_every_leaf_still_goes_into_the_root() {
    let list = list_of(&values(1..=4));
    let (head, nodes) = (list.head(), list.nodes());
    let members = |set: u32| (0..9).rev().filter(move |node| set >> node & 1 == 1);
    let node = |index: u32| nodes.get(index as usize).copied().unwrap_or(v(99));
    let mut accepted = 0;
    for (claimed, given) in (1..1 << 9).flat_map(|set| (0..1 << 7).map(move |given| (set, given))) {
        let (leaves, lemmas) = (members(claimed).map(node), members(given).map(node));
        let indices = members(claimed).collect();
        let proof = ListProof::new(&head, indices, leaves.collect(), lemmas.collect());
        if proof.verify_without_len(&head.hash, head.root).is_err() {
            continue;
        }
        accepted += 1;
        for place in 0..proof.leaves.len() {
            let mut altered = proof.clone();
            altered.leaves[place] = v(77);
            let verdict = altered.verify_without_len(&head.hash, head.root);
            assert_refused!(verdict, VerifyError::WrongRoot { .. });
        }
    }
    // The sets of items of lists of 1 to 4, whose nodes these also are: {0}; 3 within {1, 2};
    // 6 more within {2, 3, 4}; 12 more within {3, 4, 5, 6}.
    assert_eq!(accepted, 1 + 3 + 6 + 12);
}

#[test]
fn a_block_commits_to_its_transactions_and_witnesses() {
    let (transactions, witnesses) = (values(1..=5), values(11..=15));
    let witnesses_root = Peer::build_merkle_root(&witnesses);
    let root = h(&[Peer::build_merkle_root(&transactions), witnesses_root]);
    assert_eq!(ckb_transactions_root(&transactions, &witnesses), Ok(root));

    let proof = list_of(&transactions).prove_many(&[0, 3]).unwrap();
    assert_eq!(proof.verify_ckb_transactions(witnesses_root, root), Ok(()));
    assert_refused!(proof.verify_ckb_transactions(v(1), root), VerifyError::WrongRoot { .. });
    let wrong_root = proof.verify_ckb_transactions(witnesses_root, proof.root);
    assert_refused!(wrong_root, VerifyError::WrongRoot { .. });
}

#[test]
fn a_proof_is_of_a_set_of_items_in_range() {
    let list = list_of(&values(1..=5));
    assert_eq!(list.prove_many(&[3, 1, 3]).unwrap(), list.prove_many(&[1, 3]).unwrap());
    assert_refused!(list.prove_many(&[]), Error::NothingToProve);
    for index in [5, 1 << 32, u64::MAX] {
        assert_refused!(list.prove_many(&[0, index]), Error::IndexOutOfRange { limit: 5, .. });
    }
    let foreign = list_of(&values(1..=9)).prove(8).unwrap();
    assert_refused!(list.leaves_of(&foreign), Error::NotAnItem { .. });
    let outside = MemoryList::new(HashFn::poseidon(), &[modulus_plus(0)]);
    assert_refused!(outside, Error::ValueRefused { .. });
}
