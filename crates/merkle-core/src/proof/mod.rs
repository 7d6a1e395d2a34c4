//! Proofs, and verifiers that take the root, the shape and the kind of claim from the caller.

mod consistency;
mod error;
mod extension;
mod leaf;
mod lean;
mod list;
mod multi;
mod path;
mod sorted;
mod subtree;

use core::slice;

pub use consistency::ConsistencyProof;
pub(crate) use consistency::plan_consistency;
pub use error::VerifyError;
pub use extension::ExtensionProof;
pub use leaf::LeafProof;
pub(crate) use lean::lean_path;
pub use lean::{LeanMultiProof, LeanProof};
pub use list::ListProof;
pub(crate) use list::prove_items;
pub use multi::MultiProof;
pub(crate) use multi::plan_multi;
#[cfg(feature = "formats")]
pub(crate) use path::AtMost;
pub(crate) use path::FIXED_PROOFS;
pub use path::Siblings;
pub use sorted::SortedProof;
pub use subtree::SubtreeProof;

use crate::Shape;
use crate::tag::{self, Tag, serde_by_kind};

/// A proof of any kind, for reading and writing. In JSON, `kind` says which.
///
/// It has no `verify`: match on the kind of claim that you asked for, and verify that.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proof {
    /// One leaf of a tree.
    Leaf(LeafProof),
    /// Items of a list.
    List(ListProof),
    /// Many leaves of a tree.
    Multi(MultiProof),
    /// The root of a subtree.
    Subtree(SubtreeProof),
    /// That a tree extends an older head.
    Extension(ExtensionProof),
    /// One leaf of a lean tree.
    Lean(LeanProof),
    /// Many leaves of a lean tree.
    LeanMulti(LeanMultiProof),
    /// That a lean tree extends an older head.
    Consistency(ConsistencyProof),
}

// The order is the tag of the binary form: add new kinds at the end.
serde_by_kind!(Proof "Proof" {
    Leaf(LeafProof) = "tree",
    List(ListProof) = "list",
    Multi(MultiProof) = "multi",
    Subtree(SubtreeProof) = "subtree",
    Extension(ExtensionProof) = "extension",
    Lean(LeanProof) = "lean",
    LeanMulti(LeanMultiProof) = "lean-multi",
    Consistency(ConsistencyProof) = "consistency",
});

impl Proof {
    /// The first index that it shows to hold the zero value of `shape`. Such a proof is valid, and
    /// shows no member. Only a tree of fixed depth has empty slots.
    pub fn empty_slot(&self, shape: &Shape) -> Option<u64> {
        let (indexes, leaves) = match self {
            Self::Leaf(proof) => (slice::from_ref(&proof.index), slice::from_ref(&proof.leaf)),
            Self::Multi(proof) => (&proof.indices[..], &proof.leaves[..]),
            _ => return None,
        };
        indexes.iter().zip(leaves).find(|(_, leaf)| **leaf == shape.zero()).map(|(&index, _)| index)
    }

    /// The `kind` of its JSON: `tree`, `list`, `multi`, `subtree`, `extension`, `lean`,
    /// `lean-multi` or `consistency`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Leaf(_) => Tag::<{ tag::TREE }>::NAME,
            Self::List(_) => Tag::<{ tag::LIST }>::NAME,
            Self::Multi(_) => Tag::<{ tag::MULTI }>::NAME,
            Self::Subtree(_) => Tag::<{ tag::SUBTREE }>::NAME,
            Self::Extension(_) => Tag::<{ tag::EXTENSION }>::NAME,
            Self::Lean(_) => Tag::<{ tag::LEAN }>::NAME,
            Self::LeanMulti(_) => Tag::<{ tag::LEAN_MULTI }>::NAME,
            Self::Consistency(_) => Tag::<{ tag::CONSISTENCY }>::NAME,
        }
    }
}
