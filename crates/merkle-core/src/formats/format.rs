//! The names of the formats.

use core::fmt;

/// The most bytes of an encoded proof: 256 MiB. Every proof decoder refuses more unread.
pub const MAX_PROOF_BYTES: usize = 256 << 20;

/// A way to write a proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Our JSON. It holds every kind of proof.
    #[default]
    Json,
    /// Our compact form. It holds every kind of proof. These are the bytes of a
    /// [`Proof`](crate::Proof) in bincode 2's standard configuration, not those of bincode 1's
    /// `serialize`.
    Bincode,
    /// The JSON of CKB's RPC. It holds a list proof, less the leaves.
    Ckb,
    /// The bytes of CKB's `MerkleProof`. It holds a list proof, less the leaves.
    Molecule,
    /// The JSON of `@zk-kit/imt`, or for a lean tree of `@zk-kit/lean-imt`. It holds a leaf proof.
    ZkKit,
    /// The JSON of `optimisedmt`. It holds a leaf or subtree proof.
    Optimisedmt,
    /// A bare JSON array of hex values. It holds the siblings of one leaf at arity 2, from the
    /// leaf up, or RFC 6962's consistency proof.
    Siblings,
    /// The input of a circom circuit: `leaf`, `root`, `pathElements` and `pathIndices`. It holds
    /// the proof of one leaf of a tree.
    Circom,
    /// The JSON of `@openzeppelin/merkle-tree`, for a hash that sorts pairs. It holds the siblings
    /// of one leaf, or a multiproof in a list or a tree of fixed depth.
    OpenZeppelin,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Json,
        Self::Bincode,
        Self::Ckb,
        Self::Molecule,
        Self::ZkKit,
        Self::Optimisedmt,
        Self::Siblings,
        Self::Circom,
        Self::OpenZeppelin,
    ];

    /// The name that it prints as and parses from.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Bincode => "bincode",
            Self::Ckb => "ckb",
            Self::Molecule => "molecule",
            Self::ZkKit => "zk-kit",
            Self::Optimisedmt => "optimisedmt",
            Self::Siblings => "siblings",
            Self::Circom => "circom",
            Self::OpenZeppelin => "openzeppelin",
        }
    }

    /// Whether it is raw bytes. The others are one line of JSON.
    pub const fn is_binary(self) -> bool {
        matches!(self, Self::Bincode | Self::Molecule)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
