//! The other trees, and bare LMDB.

pub mod bare;
pub mod lean_imt;
pub mod node;
pub mod per_node;
pub mod pmtree;
pub mod semaphore;

use std::cell::RefCell;
use std::marker::PhantomData;
use std::sync::LazyLock;

use ark_bn254::Fr;
use light_poseidon::{Poseidon, PoseidonBytesHasher};
use merkle_core::{HashFn, Value};
use tiny_keccak::{Hasher, Keccak};

pub type Node = [u8; 32];

/// The hash of two nodes.
pub trait Merge: Send + Sync + 'static {
    fn merge(left: &Node, right: &Node) -> Node;
}

/// The library that CKB's users take.
pub struct Blake2bRs;

impl Merge for Blake2bRs {
    fn merge(left: &Node, right: &Node) -> Node {
        let mut state = blake2b_rs::Blake2bBuilder::new(32).personal(b"ckb-default-hash").build();
        let mut parent = [0; 32];
        state.update(left);
        state.update(right);
        state.finalize(&mut parent);
        parent
    }
}

/// Our `blake2b-ckb`, one node at a time, as the rivals' traits ask for it.
pub struct OurHash;

impl Merge for OurHash {
    fn merge(left: &Node, right: &Node) -> Node {
        static HASH: LazyLock<HashFn> = LazyLock::new(HashFn::blake2b_ckb);
        HASH.hash(&[Value(*left), Value(*right)]).expect("it takes any two values").0
    }
}

/// Circom's Poseidon, with its constants made once for each thread.
pub struct LightPoseidon;

impl Merge for LightPoseidon {
    fn merge(left: &Node, right: &Node) -> Node {
        thread_local! {
            static HASH: RefCell<Poseidon<Fr>> =
                Poseidon::<Fr>::new_circom(2).expect("it takes two inputs").into();
        }
        HASH.with_borrow_mut(|hash| hash.hash_bytes_be(&[left, right]))
            .expect("both are in the field")
    }
}

/// OpenZeppelin's hash of a pair.
pub struct SortedKeccak;

impl Merge for SortedKeccak {
    fn merge(left: &Node, right: &Node) -> Node {
        keccak([*left.min(right), *left.max(right)].as_flattened())
    }
}

pub fn keccak(bytes: &[u8]) -> Node {
    let (mut state, mut digest) = (Keccak::v256(), [0; 32]);
    state.update(bytes);
    state.finalize(&mut digest);
    digest
}

/// A [`Merge`] under each rival's own trait.
pub struct With<M>(PhantomData<M>);

impl<M: Merge> merkle_cbt::merkle_tree::Merge for With<M> {
    type Item = Node;

    fn merge(left: &Node, right: &Node) -> Node {
        M::merge(left, right)
    }
}
