//! What the fuzz targets share: a tree and a list whose contents are known, and their proofs.

pub mod tiles;

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use merkle_core::formats::Format;
use merkle_core::{HashFn, MemoryList, MemoryTree, Position, Proof, Shape, TreeHead, Value};

/// The len of [`OLD_HEAD`].
const OLD_LEN: u64 = 5;

fn tree(len: u64) -> MemoryTree {
    let mut tree = MemoryTree::new(Shape::new(HashFn::blake2b_ckb(), 3, 3).unwrap()).unwrap();
    tree.extend((1..=len).map(Value::from)).unwrap();
    tree
}

/// The tree that proofs are verified against.
pub static TREE: LazyLock<MemoryTree> = LazyLock::new(|| tree(14));
/// A head that [`TREE`] extends.
pub static OLD_HEAD: LazyLock<TreeHead> = LazyLock::new(|| tree(OLD_LEN).head());
/// The list that proofs are verified against.
pub static LIST: LazyLock<MemoryList> = LazyLock::new(|| {
    MemoryList::new(HashFn::blake2b_ckb(), &[4, 9, 2, 2, 0, 7].map(Value::from)).unwrap()
});

fn lean(len: u64) -> MemoryTree {
    let mut tree = MemoryTree::new(Shape::lean(HashFn::blake2b_ckb()).unwrap()).unwrap();
    tree.extend((1..=len).map(Value::from)).unwrap();
    tree
}

/// The lean tree that proofs are verified against.
pub static LEAN: LazyLock<MemoryTree> = LazyLock::new(|| lean(11));
static OLD_LEAN_HEAD: LazyLock<TreeHead> = LazyLock::new(|| lean(OLD_LEN).head());

/// Writes valid inputs into the corpus of `target`, for the fuzzer to start from.
pub fn seed(target: &str, inputs: impl IntoIterator<Item = Vec<u8>>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&corpus).unwrap();
    for (number, input) in inputs.into_iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), input).unwrap();
    }
}

/// True proofs of every kind, in each of the `formats` that can hold them.
pub fn encoded_proofs(formats: &[Format]) -> Vec<Vec<u8>> {
    let proofs: [Proof; 12] = [
        LEAN.prove_lean(4).unwrap().into(),
        LEAN.prove_lean(10).unwrap().into(),
        LEAN.prove_lean_many(&[0, 1, 10]).unwrap().into(),
        LEAN.prove_consistency(OLD_LEN).unwrap().into(),
        TREE.prove(4).unwrap().into(),
        TREE.prove(26).unwrap().into(),
        TREE.prove_many(&[0, 1, 13]).unwrap().into(),
        TREE.prove_subtree(3..6).unwrap().into(),
        TREE.prove_extension(OLD_LEN).unwrap().into(),
        LIST.prove(0).unwrap().into(),
        LIST.prove_many(&[1, 4]).unwrap().into(),
        LIST.prove_many(&[0, 1, 2, 3, 4, 5]).unwrap().into(),
    ];
    let encode = |format: &Format| proofs.each_ref().map(|proof| format.encode(proof).ok());
    formats.iter().flat_map(encode).flatten().collect()
}

/// Verifies `proof`. If it passes, what it claims must be true of [`TREE`], [`LEAN`] or [`LIST`].
pub fn verify(proof: &Proof) {
    let (shape, root) = (TREE.shape(), TREE.root());
    match proof {
        Proof::Leaf(proof) if proof.verify(shape, root).is_ok() => {
            assert_eq!(TREE.leaf(proof.index), Ok(proof.leaf));
        }
        Proof::Multi(proof) if proof.verify(shape, root).is_ok() => {
            let leaves: Result<Vec<_>, _> = proof.indices.iter().map(|&i| TREE.leaf(i)).collect();
            assert_eq!(leaves.as_ref(), Ok(&proof.leaves));
        }
        Proof::Subtree(proof) if proof.verify(shape, root, proof.start..proof.end).is_ok() => {
            let top: Position = shape.subtree(proof.start..proof.end).unwrap();
            assert_eq!(TREE.node(shape.node_index(top).unwrap()), Ok(proof.subtree_root));
        }
        Proof::Extension(proof) => {
            let _ = proof.verify(&OLD_HEAD, &TREE.head());
            let other = TreeHead::new(shape.clone(), OLD_LEN, root);
            assert!(proof.verify(&other, &TREE.head()).is_err());
        }
        Proof::Lean(proof) if proof.verify(&LEAN.head()).is_ok() => {
            assert_eq!(LEAN.leaf(proof.index), Ok(proof.leaf));
        }
        Proof::LeanMulti(proof) if proof.verify(&LEAN.head()).is_ok() => {
            let leaves: Result<Vec<_>, _> = proof.indices.iter().map(|&i| LEAN.leaf(i)).collect();
            assert_eq!(leaves.as_ref(), Ok(&proof.leaves));
        }
        Proof::Consistency(proof) if proof.verify(&OLD_LEAN_HEAD, &LEAN.head()).is_ok() => {
            assert_eq!(proof.nodes, LEAN.prove_consistency(OLD_LEN).unwrap().nodes);
        }
        Proof::List(proof) => {
            let with_len = proof.verify(&LIST.head()).is_ok();
            let without_len = proof.verify_without_len(&LIST.head().hash, LIST.root()).is_ok();
            assert!(without_len || !with_len);
            if without_len {
                let nodes = proof.indices.iter().map(|&node| LIST.nodes()[node as usize]);
                assert_eq!(nodes.collect::<Vec<_>>(), proof.leaves);
            }
            assert!(proof.verify_ckb_transactions(root, root).is_err());
        }
        _ => {}
    }
}
