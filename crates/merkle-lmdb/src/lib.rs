//! An embedded, crash-safe Merkle store on LMDB.
//!
//! One [`Store`] holds any number of named trees and lists, and metadata of your own. A
//! [`WriteTxn`] changes any of them together, and a [`Snapshot`] reads them as of one commit.
//!
//! ```
//! use merkle_lmdb::{Shape, Store, Value};
//!
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path();
//! let store = Store::create(path)?;
//! let mut txn = store.write()?;
//! txn.create_tree("orders", &Shape::default())?.extend((1..=1000).map(Value::from))?;
//! txn.commit()?;
//!
//! let snapshot = store.read()?;
//! let tree = snapshot.tree("orders")?;
//! tree.prove(41)?.verify_leaf(tree.shape(), tree.root(), 41, Value::from(42))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A new store keeps no past versions. Call [`Store::retain`] first if you will roll back or prove
//! at past roots.
//!
//! Shapes, hashes and proofs come from [`merkle_core`], which also has the glossary. The
//! features `sha256`, `keccak256` and `poseidon` add those hashes.
//!
//! # Errors
//!
//! Any call that touches the store can fail with [`Error::Damaged`] or [`Error::Io`], and any
//! write with [`Error::MapFull`], [`Error::NoRoom`], [`Error::Poisoned`] or, in a savepoint,
//! [`Error::SavepointTooLarge`]. A read on a read-only mount can fail with [`Error::Overtaken`].
//! Each function lists only its other failures.
//! No function panics on bad input or on a damaged record.

#[cfg(not(all(unix, target_pointer_width = "64")))]
compile_error!("merkle-lmdb needs a 64-bit Unix system");

mod damage;
mod env;
mod error;
#[doc(hidden)]
mod format;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
#[doc(hidden)]
mod hashes;
#[doc(hidden)]
mod index;
mod limits;
mod load;
mod options;
#[doc(hidden)]
pub mod parts;
mod read;
mod records;
mod sort;
mod store;
mod ticker;
mod upkeep;
#[doc(hidden)]
mod workers;
mod write;

pub use damage::Damage;
pub use error::{Error, Result};
#[doc(inline)]
pub use format::check_name;
pub use limits::{
    FORMAT_VERSION, MAX_LOADS, MAX_META_KEY_LEN, MAX_META_PER_TXN, MAX_META_VALUE_LEN,
};
pub use load::Load;
pub use merkle_core;
pub use merkle_core::{
    ConsistencyProof, ExtensionProof, Frontier, HashFn, Hasher, Head, LeafProof, LeanMultiProof,
    LeanProof, ListHead, ListProof, MemoryList, MemoryTree, MultiProof, NodeIndex, ParseValueError,
    Position, Proof, Shape, Siblings, SortedProof, SubtreeProof, TreeHead, Value, VerifyError,
    formats,
};
pub use options::{Durability, StoreOptions};
pub use read::{List, Snapshot, Tree};
pub use sort::Sorter;
pub use store::Store;
#[doc(hidden)]
pub use ticker::while_ticking;
pub use upkeep::{CheckReport, RepairReport};
pub use write::{ListBuilder, Savepoint, TreeMut, WriteTxn};
