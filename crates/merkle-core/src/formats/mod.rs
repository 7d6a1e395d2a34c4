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

mod bounded;
mod circom;
mod ckb;
mod decimal;
mod dump;
mod error;
mod format;
mod frontier;
mod leaf_json;
mod lean_export;
mod lean_imt;
mod native;
mod openzeppelin;
mod path;
mod siblings;
mod tree;

use alloc::vec::Vec;
use core::str::FromStr;

use bounded::check_size;
pub use circom::decode_circom;
pub use ckb::{CkbProof, decode_ckb, decode_molecule};
#[cfg(feature = "std")]
pub use dump::write_openzeppelin_dump;
pub use dump::{OpenZeppelinDump, read_openzeppelin_dump};
pub use error::FormatError;
pub use format::{Format, MAX_PROOF_BYTES};
pub use frontier::{FrontierFile, read_frontier};
#[cfg(feature = "std")]
pub use lean_export::write_lean_imt_tree;
pub use lean_export::{LeanImtExport, read_lean_imt_tree};
pub use lean_imt::decode_zk_kit_lean;
pub use native::{decode_bincode, decode_json};
pub use openzeppelin::decode_openzeppelin;
pub use path::{decode_optimisedmt, decode_optimisedmt_subtree, decode_zk_kit};
pub use siblings::{decode_siblings, proof_from_siblings};
pub use tree::{OptimisedmtTree, read_optimisedmt_tree};
#[cfg(feature = "std")]
pub use tree::{WriteTreeError, write_optimisedmt_tree};

use crate::Proof;

impl Format {
    /// `proof` in this format, with no newline at the end.
    ///
    /// # Errors
    /// If the format cannot hold this kind of proof, the proof's index does not fit its
    /// siblings, or the result is over [`MAX_PROOF_BYTES`].
    pub fn encode(self, proof: &Proof) -> Result<Vec<u8>, FormatError> {
        let bytes = match (self, proof) {
            (Self::Json, Proof::Leaf(proof)) => leaf_json::encode(proof),
            (Self::Json, Proof::Lean(proof)) => leaf_json::encode_lean(proof),
            (Self::Json, Proof::List(proof)) => leaf_json::encode_list(proof),
            (Self::Json, _) => self.write_json(proof),
            (Self::Bincode, _) => native::encode_bincode(proof),
            (Self::Ckb, Proof::List(proof)) => ckb::encode_json(proof),
            (Self::Molecule, Proof::List(proof)) => ckb::encode_molecule(proof),
            (Self::ZkKit, Proof::Leaf(proof)) => path::encode_zk_kit(proof),
            (Self::Optimisedmt, Proof::Leaf(proof)) => path::encode_optimisedmt(proof),
            (Self::Optimisedmt, Proof::Subtree(proof)) => path::encode_optimisedmt_subtree(proof),
            (Self::ZkKit, Proof::Lean(proof)) => lean_imt::encode(proof),
            (Self::Circom, Proof::Leaf(proof)) => circom::encode_leaf(proof),
            (Self::Circom, Proof::Lean(proof)) => circom::encode_lean(proof),
            (Self::Siblings, _) => siblings::encode(proof),
            (Self::OpenZeppelin, _) => openzeppelin::encode(proof),
            _ => Err(FormatError::UnsupportedKind { format: self, kind: proof.kind() }),
        }?;
        check_size(bytes.len())?;
        Ok(bytes)
    }
}

impl FromStr for Format {
    type Err = FormatError;

    fn from_str(name: &str) -> Result<Self, FormatError> {
        let found = Self::ALL.iter().copied().find(|format| format.name() == name);
        found.ok_or_else(|| FormatError::UnknownFormat { name: name.into() })
    }
}
