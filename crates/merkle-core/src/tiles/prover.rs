//! A long run of proofs from one view.

use core::fmt;

use super::checksummed::Checksummed;
use super::walk::until_error;
use super::{Seams, TileSource, View};
use crate::{Head, Proof, Value};

/// Makes the proofs of many single leaves or items, in at most about 20 MiB.
///
/// It keeps damage out of them as [`Check::Tiles`](crate::read::Check::Tiles) does, and remembers
/// the tiles that it has checked. So it hashes once for a tile, and not for each proof.
///
/// ```
/// use merkle_core::formats::Format;
/// use merkle_core::{MemoryTree, Shape, Value};
///
/// let mut tree = MemoryTree::new(Shape::default())?;
/// tree.extend((1..=1000).map(Value::from))?;
/// for proved in tree.view().prover().proofs() {
///     let (index, leaf, proof) = proved?;
///     assert_eq!(leaf, Value::from(index + 1));
///     let json = Format::Siblings.encode(&proof)?;
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Prover<'v, S: TileSource> {
    view: View<Checksummed<'v, S, Seams>>,
    head: Head,
}

impl<S: TileSource> View<S> {
    /// For the proof of every leaf or item, or of many.
    pub fn prover(&self) -> Prover<'_, S> {
        Prover { view: self.checksummed(Seams::default()), head: self.head() }
    }
}

impl<S: TileSource> Prover<'_, S> {
    /// Each of the [`leaves`](Self::leaves) with its proof. Nothing follows an error.
    pub fn proofs(&self) -> impl Iterator<Item = Result<(u64, Value, Proof), S::Error>> {
        let prove = |(index, leaf)| Ok((index, leaf, self.prove(index)?));
        until_error(self.leaves().map(move |leaf| leaf.and_then(prove)))
    }

    /// The leaves from first up to len with their indexes, in order, less the empty ones of a tree
    /// of fixed depth. Those cost nothing.
    pub fn leaves(&self) -> impl Iterator<Item = Result<(u64, Value), S::Error>> {
        self.view.stored_leaves(0..self.view.len)
    }

    /// The proof of leaf or item `index`: a [`Proof::Leaf`], [`Proof::Lean`] or [`Proof::List`].
    pub fn prove(&self, index: u64) -> Result<Proof, S::Error> {
        match &self.head {
            Head::Tree(head) if head.shape.is_lean() => {
                self.view.prove_lean(index).map(Proof::Lean)
            }
            Head::Tree(_) => self.view.prove_leaf(index).map(Proof::Leaf),
            Head::List(_) => self.view.prove_item(index).map(Proof::List),
        }
    }
}

impl<S: TileSource> fmt::Debug for Prover<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Prover").field(&self.head).finish()
    }
}
