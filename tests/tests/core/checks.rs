//! What a proof asks of its source under each `Check`.

use std::cell::RefCell;

use merkle_core::read::{Check, Claim, Seams, TileSource, Trust, View};
use merkle_core::{Error, NodeIndex, Proof, Value};

use crate::{shape, tree_of};

struct Recording<'s, S> {
    source: &'s S,
    reads: RefCell<Vec<(u64, Trust)>>,
}

impl<'s, S: TileSource<Error = Error>> TileSource for Recording<'s, S> {
    type Error = Error;
    type Tile<'a>
        = S::Tile<'s>
    where
        Self: 'a;

    fn get(&self, key: NodeIndex, trust: Trust) -> Result<Option<S::Tile<'s>>, Error> {
        self.reads.borrow_mut().push((key.0, trust));
        self.source.get(key, trust)
    }

    fn error(&self, error: Error) -> Error {
        error
    }
}

#[test]
fn a_proof_of_many_leaves_checks_each_tile_once() {
    let tree = tree_of(&shape(2, 8), 256);
    let (tiles, claim) = (tree.view(), Claim::Leaves(vec![0, 70, 71, 200]));
    let seams = Seams::default();
    for check in [Check::Tiles(&seams), Check::Both(&seams)] {
        let source = Recording { source: tiles.source(), reads: RefCell::default() };
        let view = View::new(tiles.scheme().clone(), source, &tiles.head());
        assert_eq!(view.prove_with(&claim, check).unwrap(), tiles.prove(&claim).unwrap());
        assert_eq!(view.source().reads.take(), [0, 504, 64, 192].map(|key| (key, Trust::Verify)));
    }
}

#[test]
fn a_proof_may_have_more_tiles_than_are_kept() {
    let (shape, indexes) = (shape(2, 20), Vec::from_iter((0..5000).map(|tile| tile * 64)));
    let mut tree = tree_of(&shape, 0);
    indexes.iter().for_each(|&index| tree.set(index, Value::from(index + 1)).unwrap());
    let proof =
        tree.view().prove_with(&Claim::Leaves(indexes), Check::Tiles(&Seams::default())).unwrap();
    let Proof::Multi(proof) = proof else { panic!("{} is not a proof of many", proof.kind()) };
    assert_eq!((proof.leaves.len(), proof.verify(&shape, tree.root())), (5000, Ok(())));
}

/// Gives one tile from another tree, as a lost write or a damaged pointer would.
struct Mixed<'s, S> {
    sources: [&'s S; 2],
    stale: NodeIndex,
}

impl<'s, S: TileSource<Error = Error>> TileSource for Mixed<'s, S> {
    type Error = Error;
    type Tile<'a>
        = S::Tile<'s>
    where
        Self: 'a;

    fn get(&self, key: NodeIndex, trust: Trust) -> Result<Option<S::Tile<'s>>, Error> {
        self.sources[usize::from(key == self.stale)].get(key, trust)
    }

    fn error(&self, error: Error) -> Error {
        error
    }
}

#[test]
fn a_sound_tile_of_another_version_is_refused_whatever_was_seen_before() {
    let seams = Seams::default();
    // The tiles on the way up from leaf 0, by `docs/format.md`.
    let cases: [(_, &[u64]); _] = [(shape(2, 14), &[0, 32256, 32760]), (shape(5, 4), &[0, 750])];
    for (shape, firsts) in cases {
        let (old, mut new) = (tree_of(&shape, 200), tree_of(&shape, 200));
        new.set(1, 9000.into()).unwrap();
        let (old, new, claim) = (old.view(), new.view(), Claim::Leaves(vec![0]));
        for view in [&old, &new] {
            let proof = view.prove_with(&claim, Check::Tiles(&seams)).unwrap();
            assert_eq!(proof, view.prove(&claim).unwrap());
        }
        for &first in firsts {
            let source = Mixed { sources: [new.source(), old.source()], stale: NodeIndex(first) };
            let view = View::new(new.scheme().clone(), source, &new.head());
            let refusal = view.prove_with(&claim, Check::Tiles(&seams)).unwrap_err();
            assert!(refusal.to_string().contains("does not hash to the node above"), "{refusal}");
        }
    }
}
