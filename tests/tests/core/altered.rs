//! For each kind of proof, a table of altered claims that must fail, each for its own reason.

use std::ops::Range;

use merkle_core::Error::*;
use merkle_core::VerifyError::{self, *};
use merkle_core::{
    ExtensionProof, HashFn, LeafProof, ListHead, ListProof, MemoryList, MultiProof, Shape,
    Siblings, SubtreeProof, TreeHead, Value,
};

use crate::{modulus_plus, poseidon, shape, tree_of, v, values};

/// A proof, and what its verifier's caller trusts.
#[derive(Clone)]
struct Claim<P, T> {
    proof: P,
    trusted: T,
}

struct Row<C> {
    name: &'static str,
    alter: fn(&mut C),
    is_expected: fn(&VerifyError) -> bool,
}

type Rows<P, T> = Vec<Row<Claim<P, T>>>;

macro_rules! rows {
    ($c:ident; $($name:literal: $alter:expr => $error:pat,)+) => {
        vec![$(Row {
            name: $name,
            alter: |$c| {
                let _ = $alter;
            },
            is_expected: |error| matches!(error, $error),
        }),+]
    };
}

fn run<C: Clone>(claim: C, rows: Vec<Row<C>>, verify: impl Fn(&C) -> Result<(), VerifyError>) {
    assert_eq!(verify(&claim), Ok(()));
    for Row { name, alter, is_expected } in rows {
        let mut altered = claim.clone();
        alter(&mut altered);
        let verdict = verify(&altered);
        assert!(verdict.as_ref().is_err_and(is_expected), "{name}: {verdict:?}");
    }
}

/// The head of the leaves 1 to `len`. Poseidon, so that some values are refused.
fn head(len: u64) -> TreeHead {
    tree_of(&poseidon(3, 3), len).head()
}

fn flip(value: &mut Value) {
    value.0[31] ^= 1;
}

fn edit<T>(siblings: &mut Siblings, change: impl FnOnce(&mut Vec<Vec<Value>>) -> T) {
    let mut levels = siblings.levels().map(<[Value]>::to_vec).collect();
    change(&mut levels);
    *siblings = Siblings::from_levels(&levels).unwrap();
}

fn unknown_hash() -> HashFn {
    serde_json::from_str("\"mine\"").unwrap()
}

/// The rows for the root and shape, where the caller trusts a [`TreeHead`].
fn head_rows<P>() -> Rows<P, TreeHead> {
    rows![c;
        "another root": flip(&mut c.trusted.root) => WrongRoot { .. },
        "another hash": c.trusted.shape = shape(3, 3) => WrongRoot { .. },
        "an unknown hash": c.trusted.shape = Shape::new(unknown_hash(), 3, 3).unwrap()
            => Refused(UnknownHash { .. }),
    ]
}

/// The rows for the siblings of a path of two levels or more.
macro_rules! path_rows {
    () => {
        rows![c;
            "a flipped sibling": edit(&mut c.proof.siblings, |s| flip(&mut s[1][1]))
                => WrongRoot { .. },
            "siblings swapped": edit(&mut c.proof.siblings, |s| s[0].swap(0, 1))
                => WrongRoot { .. },
            "levels swapped": edit(&mut c.proof.siblings, |s| s.swap(0, 1)) => WrongRoot { .. },
            "a level too few": edit(&mut c.proof.siblings, Vec::pop) => WrongLevelCount { .. },
            "a level too many": edit(&mut c.proof.siblings, |s| s.push(vec![v(0); 2]))
                => WrongLevelCount { .. },
            "no levels": edit(&mut c.proof.siblings, Vec::clear)
                => WrongLevelCount { actual: 0, .. },
            "narrow levels": edit(&mut c.proof.siblings, |s| s.fill(vec![v(0)]))
                => WrongSiblingCount { expected: 2, actual: 1, .. },
            "wide levels": edit(&mut c.proof.siblings, |s| s.fill(vec![v(0); 3]))
                => WrongSiblingCount { expected: 2, actual: 3, .. },
            "a sibling outside the field":
                edit(&mut c.proof.siblings, |s| s[0][0] = modulus_plus(0))
                => Refused(ValueRefused { .. }),
        ]
    };
}

fn leaf_table() -> (Claim<LeafProof, TreeHead>, Rows<LeafProof, TreeHead>) {
    let mut rows: Rows<LeafProof, TreeHead> = rows![c;
        "a flipped leaf": flip(&mut c.proof.leaf) => WrongRoot { .. },
        "a leaf outside the field": c.proof.leaf = modulus_plus(14) => Refused(ValueRefused { .. }),
        "the next index": c.proof.index += 1 => WrongRoot { .. },
        "the index plus the capacity": c.proof.index += 27 => Refused(IndexOutOfRange { .. }),
        "the largest index": c.proof.index = u64::MAX => Refused(IndexOutOfRange { .. }),
        "a true proof of another tree": c.proof = tree_of(&c.trusted.shape, 19).prove(13).unwrap()
            => WrongRoot { .. },
        "a deeper tree": c.trusted.shape = poseidon(3, 4)
            => WrongLevelCount { expected: 4, actual: 3, .. },
        "an inner node as a leaf": {
            let inner = tree_of(&c.trusted.shape, 20).prove_subtree(3..6).unwrap();
            let (node, siblings) = (inner.subtree_root, inner.siblings);
            c.proof = LeafProof::new(&poseidon(3, 2), inner.root, 1, node, siblings);
        } => WrongLevelCount { expected: 3, actual: 2, .. },
    ];
    let path: Rows<LeafProof, TreeHead> = path_rows!();
    rows.extend(path.into_iter().chain(head_rows()));
    (Claim { proof: tree_of(&poseidon(3, 3), 20).prove(13).unwrap(), trusted: head(20) }, rows)
}

#[test]
fn leaf_proofs() {
    let (claim, rows) = leaf_table();
    run(claim, rows, |c| c.proof.verify(&c.trusted.shape, c.trusted.root));
}

#[test]
fn leaf_proofs_in_a_batch() {
    let (claim, rows) = leaf_table();
    let sound = claim.clone();
    run(claim, rows, |c| {
        let neighbour = (&sound.proof, sound.trusted.root);
        let batch = [neighbour, (&c.proof, c.trusted.root), neighbour];
        let verdicts = LeafProof::verify_batch(&c.trusted.shape, batch);
        if c.trusted.shape == sound.trusted.shape {
            assert_eq!((&verdicts[0], &verdicts[2]), (&Ok(()), &Ok(())));
        }
        verdicts[1].clone()
    });
}

#[test]
fn multi_proofs() {
    let mut rows: Rows<MultiProof, TreeHead> = rows![c;
        "a flipped leaf": flip(&mut c.proof.leaves[1]) => WrongRoot { .. },
        "a flipped node": flip(&mut c.proof.nodes[2]) => WrongRoot { .. },
        "leaves swapped": c.proof.leaves.swap(0, 1) => WrongRoot { .. },
        "nodes swapped": c.proof.nodes.swap(0, 1) => WrongRoot { .. },
        "the next index": c.proof.indices[2] += 1 => WrongRoot { .. },
        "a node too few": c.proof.nodes.pop() => TooFewNodes,
        "a node too many": c.proof.nodes.push(v(0)) => UnusedNodes { count: 1, .. },
        "a leaf too few": c.proof.leaves.pop() => UnpairedLeaves { indices: 3, leaves: 2, .. },
        "a leaf too many": c.proof.leaves.push(v(9)) => UnpairedLeaves { .. },
        "an index twice, truly": (c.proof.indices.push(3), c.proof.leaves.push(v(4)))
            => RepeatedIndex { index: 3, .. },
        "an index twice, falsely": (c.proof.indices.push(3), c.proof.leaves.push(v(9)))
            => RepeatedIndex { index: 3, .. },
        "an invented leaf": (c.proof.indices.push(26), c.proof.leaves.push(v(9))) => TooFewNodes,
        "an index plus the capacity": c.proof.indices[0] += 27 => Refused(IndexOutOfRange { .. }),
        "no leaves": (c.proof.indices.clear(), c.proof.leaves.clear()) => Refused(NothingToProve),
        "the root as a leaf": {
            (c.proof.indices, c.proof.leaves) = (vec![0], vec![c.trusted.root]);
            (c.proof.nodes, c.proof.depth) = (vec![], 0);
        } => TooFewNodes,
        "a leaf outside the field": c.proof.leaves[0] = modulus_plus(4)
            => Refused(ValueRefused { .. }),
        "a node outside the field": c.proof.nodes[0] = modulus_plus(5)
            => Refused(ValueRefused { .. }),
    ];
    rows.extend(head_rows());
    let proof = tree_of(&poseidon(3, 3), 20).prove_many(&[3, 5, 13]).unwrap();
    run(Claim { proof, trusted: head(20) }, rows, |c| {
        c.proof.verify(&c.trusted.shape, c.trusted.root)
    });
}

#[test]
fn subtree_proofs() {
    type Table = Rows<SubtreeProof, (TreeHead, Range<u64>)>;
    let own: Table = rows![c;
        "another root": flip(&mut c.trusted.0.root) => WrongRoot { .. },
        "a flipped subtree root": flip(&mut c.proof.subtree_root) => WrongRoot { .. },
        "a subtree root outside the field": c.proof.subtree_root = modulus_plus(0)
            => Refused(ValueRefused { .. }),
        "another range asked": c.trusted.1 = 6..9 => WrongSubtree { .. },
        "another range stated": c.proof.end = u64::MAX => WrongSubtree { .. },
        "moved sideways": (c.proof.start, c.proof.end, c.trusted.1) = (6, 9, 6..9)
            => WrongRoot { .. },
        "moved down to a leaf": (c.proof.start, c.proof.end, c.trusted.1) = (1, 2, 1..2)
            => WrongLevelCount { expected: 3, actual: 2, .. },
        "moved up": (c.proof.start, c.proof.end, c.trusted.1) = (9, 18, 9..18)
            => WrongLevelCount { expected: 1, actual: 2, .. },
        "not aligned": (c.proof.start, c.proof.end, c.trusted.1) = (4, 7, 4..7)
            => Refused(NotASubtree { .. }),
        "moved by the capacity": (c.proof.start, c.proof.end, c.trusted.1) = (30, 33, 30..33)
            => Refused(IndexOutOfRange { .. }),
    ];
    let path: Table = path_rows!();
    let proof = tree_of(&poseidon(3, 3), 20).prove_subtree(3..6).unwrap();
    run(Claim { proof, trusted: (head(20), 3..6) }, own.into_iter().chain(path).collect(), |c| {
        c.proof.verify(&c.trusted.0.shape, c.trusted.0.root, c.trusted.1.clone())
    });
}

#[test]
fn extension_proofs() {
    #[derive(Clone)]
    struct Heads {
        old: TreeHead,
        new: TreeHead,
    }
    type Table = Rows<ExtensionProof, Heads>;
    let own: Table = rows![c;
        "another new root": flip(&mut c.trusted.new.root) => WrongRoot { .. },
        "another old root": flip(&mut c.trusted.old.root) => NotAnExtension { .. },
        "a flipped leaf": flip(&mut c.proof.leaf) => WrongRoot { .. },
        "a leaf outside the field": c.proof.leaf = modulus_plus(14) => Refused(ValueRefused { .. }),
        "another old head": c.trusted.old = head(13)
            => WrongOldLen { expected: 13, actual: 14, .. },
        "moved to another old head": (c.trusted.old, c.proof.old_len) = (head(13), 13)
            => WrongRoot { .. },
        "the old root of fewer leaves": c.trusted.old.root = head(13).root => NotAnExtension { .. },
        "the old root of more leaves": c.trusted.old.root = head(15).root => NotAnExtension { .. },
        "a tree that shrank": c.trusted.new.len = 13 => Refused(LenTooLarge { .. }),
        "a new root at the same len": c.trusted.new.len = 14 => WrongRoot { .. },
        "another zero value": c.trusted.old.shape = poseidon(3, 3).with_zero(v(1)).unwrap()
            => ShapesDiffer,
        "lens past the capacity":
            (c.proof.old_len, c.trusted.old.len, c.trusted.new.len) = (41, 41, 50)
            => Refused(IndexOutOfRange { .. }),
        "an old len of 0 with a leaf": {
            c.proof = tree_of(&poseidon(3, 3), 20).prove_extension(0).unwrap();
            (c.trusted.old.len, c.trusted.old.root) = (0, head(1).root);
        } => NotAnExtension { len: 0, .. },
    ];
    let path: Table = path_rows!();
    let proof = tree_of(&poseidon(3, 3), 20).prove_extension(14).unwrap();
    let claim = Claim { proof, trusted: Heads { old: head(14), new: head(20) } };
    run(claim, own.into_iter().chain(path).collect(), |c| {
        c.proof.verify(&c.trusted.old, &c.trusted.new)
    });
}

#[test]
fn list_proofs() {
    type Table = Rows<ListProof, ListHead>;
    let with_or_without_len = || -> Table {
        rows![c;
            "another root": flip(&mut c.trusted.root) => WrongRoot { .. },
            "another hash": c.trusted.hash = HashFn::sha256() => WrongRoot { .. },
            "an unknown hash": c.trusted.hash = unknown_hash() => Refused(UnknownHash { .. }),
            "a flipped leaf": flip(&mut c.proof.leaves[0]) => WrongRoot { .. },
            "a flipped lemma": flip(&mut c.proof.lemmas[2]) => WrongRoot { .. },
            "leaves swapped": c.proof.leaves.swap(0, 1) => WrongRoot { .. },
            "lemmas swapped": c.proof.lemmas.swap(0, 1) => WrongRoot { .. },
            "the sibling's index": c.proof.indices[1] = 10 => WrongRoot { .. },
            "a lemma too few": c.proof.lemmas.pop() => TooFewNodes,
            "a lemma too many": c.proof.lemmas.push(v(0)) => UnusedNodes { count: 1, .. },
            "a leaf too few": c.proof.leaves.pop() => UnpairedLeaves { .. },
            "a leaf too many": c.proof.leaves.push(v(9)) => UnpairedLeaves { .. },
            "an index twice": (c.proof.indices.push(6), c.proof.leaves.push(v(2)))
                => RepeatedIndex { index: 6, .. },
            "a child of an item": (c.proof.indices.push(13), c.proof.leaves.push(v(9)))
                => Refused(NotAnItem { .. }),
            "the root as well": (c.proof.indices.push(0), c.proof.leaves.push(c.trusted.root))
                => Refused(NotAnItem { .. }),
            "the largest index": c.proof.indices.splice(.., [u32::MAX - 1, u32::MAX])
                => Refused(NotAnItem { .. }),
            "no leaves": (c.proof.indices.clear(), c.proof.leaves.clear())
                => Refused(NothingToProve),
            "a leaf outside the field": c.proof.leaves[0] = modulus_plus(2)
                => Refused(ValueRefused { .. }),
            "a lemma outside the field": c.proof.lemmas[0] = modulus_plus(6)
                => Refused(ValueRefused { .. }),
        ]
    };
    let with_len: Table = rows![c;
        "a shorter list": c.trusted.len = 5 => Refused(NotAnItem { .. }),
        "a longer list": c.trusted.len = 8 => Refused(NotAnItem { .. }),
        "a list too long to exist": c.trusted.len = u64::MAX => Refused(Full { .. }),
    ];
    let list = MemoryList::new(HashFn::poseidon(), &values(1..=6)).unwrap();
    let claim = Claim { proof: list.prove_many(&[1, 4]).unwrap(), trusted: list.head() };
    run(claim.clone(), with_len, |c| c.proof.verify(&c.trusted));
    run(claim.clone(), with_or_without_len(), |c| c.proof.verify(&c.trusted));
    run(claim, with_or_without_len(), |c| {
        c.proof.verify_without_len(&c.trusted.hash, c.trusted.root)
    });
}

#[test]
fn the_root_and_shape_in_a_proof_only_inform() {
    let tree = tree_of(&shape(2, 3), 5);
    let mut proof = tree.prove(1).unwrap();
    (proof.hash, proof.arity, proof.depth, proof.root) = (unknown_hash(), 0, usize::MAX, v(0));
    assert_eq!(proof.verify(tree.shape(), tree.root()), Ok(()));
}
