//! What a proof asks of its source under each `Check`.

use std::cell::RefCell;

use merkle_core::read::{Check, Claim, TileSource, Trust, View};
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
    for check in [Check::Checksums, Check::Both] {
        let source = Recording { source: tiles.source(), reads: RefCell::default() };
        let view = View::new(tiles.scheme().clone(), source, tiles.len(), tiles.root());
        assert_eq!(view.prove_with(&claim, check).unwrap(), tiles.prove(&claim).unwrap());
        assert_eq!(view.source().reads.take(), [0, 64, 192, 504].map(|key| (key, Trust::Verify)));
    }
}

#[test]
fn a_proof_may_have_more_tiles_than_are_kept() {
    let (shape, indexes) = (shape(2, 20), Vec::from_iter((0..5000).map(|tile| tile * 64)));
    let mut tree = tree_of(&shape, 0);
    indexes.iter().for_each(|&index| tree.set(index, Value::from(index + 1)).unwrap());
    let proof = tree.view().prove_with(&Claim::Leaves(indexes), Check::Checksums).unwrap();
    let Proof::Multi(proof) = proof else { panic!("{} is not a proof of many", proof.kind()) };
    assert_eq!((proof.leaves.len(), proof.verify(&shape, tree.root())), (5000, Ok(())));
}
