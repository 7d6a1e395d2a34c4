//! The other trees, and bare LMDB.

pub mod bare;
pub mod per_node;
pub mod pmtree;
pub mod semaphore;

use std::marker::PhantomData;
use std::sync::LazyLock;

use merkle_core::{HashFn, Value};

pub type Node = [u8; 32];

/// `blake2b-ckb` of two nodes. Each rival runs once with each.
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

/// Our hash, one node at a time, as the rivals' traits ask for it.
pub struct OurHash;

impl Merge for OurHash {
    fn merge(left: &Node, right: &Node) -> Node {
        static HASH: LazyLock<HashFn> = LazyLock::new(HashFn::blake2b_ckb);
        HASH.hash(&[Value(*left), Value(*right)]).expect("it takes any two values").0
    }
}

/// A [`Merge`] under each rival's own trait.
pub struct With<M>(PhantomData<M>);

impl<M: Merge> merkle_cbt::merkle_tree::Merge for With<M> {
    type Item = Node;

    fn merge(left: &Node, right: &Node) -> Node {
        M::merge(left, right)
    }
}
