//! Proofs, and verifiers that take the root, the shape and the kind of claim from the caller.

mod error;
mod extension;
mod leaf;
mod list;
mod multi;
mod path;
mod subtree;

pub use error::VerifyError;
pub use extension::ExtensionProof;
pub use leaf::LeafProof;
pub use list::ListProof;
pub(crate) use list::prove_items;
pub use multi::MultiProof;
pub(crate) use multi::plan_multi;
pub use path::Siblings;
pub use subtree::SubtreeProof;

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
}

// The order is the tag of the binary form: add new kinds at the end.
serde_by_kind!(Proof "Proof" {
    Leaf(LeafProof) = "tree",
    List(ListProof) = "list",
    Multi(MultiProof) = "multi",
    Subtree(SubtreeProof) = "subtree",
    Extension(ExtensionProof) = "extension",
});

impl Proof {
    /// The `kind` of its JSON: `tree`, `list`, `multi`, `subtree` or `extension`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Leaf(_) => Tag::<{ tag::TREE }>::NAME,
            Self::List(_) => Tag::<{ tag::LIST }>::NAME,
            Self::Multi(_) => Tag::<{ tag::MULTI }>::NAME,
            Self::Subtree(_) => Tag::<{ tag::SUBTREE }>::NAME,
            Self::Extension(_) => Tag::<{ tag::EXTENSION }>::NAME,
        }
    }
}
