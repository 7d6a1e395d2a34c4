//! Proofs and trees as bytes, in our forms and in other tools'.
//!
//! Decoding checks the form alone. What it gives is a claim, to be verified like any other.
//!
//! ```
//! use merkle_core::formats::{Format, decode_zk_kit};
//! use merkle_core::{MemoryTree, Shape, Value};
//!
//! let shape = Shape::default();
//! let mut tree = MemoryTree::new(shape.clone())?;
//! tree.append(Value::from(7))?;
//!
//! let bytes = Format::ZkKit.encode(&tree.prove(0)?.into())?;
//! decode_zk_kit(&bytes, &shape)?.verify(&shape, tree.root())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ckb;
mod decimal;
mod error;
mod native;
mod path;
mod tree;

use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use serde::{Deserialize, Serialize};

pub use ckb::{CkbProof, decode_ckb, decode_molecule};
pub use error::FormatError;
pub use native::{decode_bincode, decode_json};
pub use path::{decode_optimisedmt, decode_optimisedmt_subtree, decode_zk_kit};
pub use tree::{OptimisedmtTree, read_optimisedmt_tree};
#[cfg(feature = "std")]
pub use tree::{WriteTreeError, write_optimisedmt_tree};

use crate::Proof;

/// The most bytes of an encoded proof: 256 MiB. Every proof decoder refuses more unread.
pub const MAX_PROOF_BYTES: usize = 256 << 20;

/// A way to write a proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Our JSON. It holds every kind of proof.
    #[default]
    Json,
    /// Our compact form. It holds every kind of proof. These are the bytes of a [`Proof`] in
    /// bincode 2's standard configuration, not those of bincode 1's `serialize`.
    Bincode,
    /// The JSON of CKB's RPC. It holds a list proof, less the leaves.
    Ckb,
    /// The bytes of CKB's `MerkleProof`. It holds a list proof, less the leaves.
    Molecule,
    /// The JSON of `@zk-kit/imt`. It holds a leaf proof.
    ZkKit,
    /// The JSON of `optimisedmt`. It holds a leaf or subtree proof.
    Optimisedmt,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] =
        &[Self::Json, Self::Bincode, Self::Ckb, Self::Molecule, Self::ZkKit, Self::Optimisedmt];

    /// The name that it prints as and parses from.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Bincode => "bincode",
            Self::Ckb => "ckb",
            Self::Molecule => "molecule",
            Self::ZkKit => "zk-kit",
            Self::Optimisedmt => "optimisedmt",
        }
    }

    /// Whether it is raw bytes. The others are one line of JSON.
    pub const fn is_binary(self) -> bool {
        matches!(self, Self::Bincode | Self::Molecule)
    }

    /// `proof` in this format, with no newline at the end.
    ///
    /// # Errors
    /// If the format cannot hold this kind of proof, the proof's index does not fit its
    /// siblings, or the result is over [`MAX_PROOF_BYTES`].
    pub fn encode(self, proof: &Proof) -> Result<Vec<u8>, FormatError> {
        let bytes = match (self, proof) {
            (Self::Json, _) => self.write_json(proof),
            (Self::Bincode, _) => native::encode_bincode(proof),
            (Self::Ckb, Proof::List(proof)) => ckb::encode_json(proof),
            (Self::Molecule, Proof::List(proof)) => ckb::encode_molecule(proof),
            (Self::ZkKit, Proof::Leaf(proof)) => path::encode_zk_kit(proof),
            (Self::Optimisedmt, Proof::Leaf(proof)) => path::encode_optimisedmt(proof),
            (Self::Optimisedmt, Proof::Subtree(proof)) => path::encode_optimisedmt_subtree(proof),
            _ => Err(FormatError::UnsupportedKind { format: self, kind: proof.kind() }),
        }?;
        check_size(bytes.len())?;
        Ok(bytes)
    }

    fn write_json(self, proof: &impl Serialize) -> Result<Vec<u8>, FormatError> {
        serde_json::to_vec(proof).map_err(|cause| FormatError::malformed(self, cause))
    }

    fn read_json<'a, T: Deserialize<'a>>(self, bytes: &'a [u8]) -> Result<T, FormatError> {
        check_size(bytes.len())?;
        serde_json::from_slice(bytes).map_err(|cause| FormatError::malformed(self, cause))
    }
}

fn check_size(size: usize) -> Result<(), FormatError> {
    if size <= MAX_PROOF_BYTES { Ok(()) } else { Err(FormatError::TooLarge) }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = FormatError;

    fn from_str(name: &str) -> Result<Self, FormatError> {
        let found = Self::ALL.iter().copied().find(|format| format.name() == name);
        found.ok_or_else(|| FormatError::UnknownFormat { name: name.into() })
    }
}
