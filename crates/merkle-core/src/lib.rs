//! Index math, hashes, proofs and strict verifiers for Merkle trees, with no I/O.
//!
//! ```
//! use merkle_core::{HashFn, MemoryTree, Shape, Value};
//!
//! let shape = Shape::new(HashFn::blake2b_ckb(), 2, 20)?;
//! let mut tree = MemoryTree::new(shape.clone())?;
//! tree.extend((1..=1000).map(Value::from))?;
//!
//! let proof = tree.prove(41)?;
//! proof.verify_leaf(&shape, tree.root(), 41, Value::from(42))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Glossary
//!
//! | word | meaning |
//! |---|---|
//! | tree | a Merkle tree whose leaves can change. It has a fixed depth, unless it is lean |
//! | [lean tree](Shape::lean) | a binary tree that grows in depth, where a lone node moves up unhashed |
//! | list | a Complete Binary Merkle Tree (CKB RFC 0006), written once; its leaves are *items* |
//! | [value](Value) | 32 bytes: a leaf or an inner node |
//! | [shape](Shape) | a tree's hash, arity, depth and zero value |
//! | [level, offset](Position) | where a node is: leaves are level 0, the root is level `depth` |
//! | index | an offset on level 0, or an item's place in its list. Like len, a plain `u64` |
//! | [node index](NodeIndex) | a node's place in the flat array of its tree or list |
//! | zero value | what an empty leaf holds; `zeros[l]` is the empty node of level `l` |
//! | len | the index that the next append takes |
//! | [head](Head) | shape, len and root: what a verifier must trust |
//! | [frontier](Frontier) | the few nodes of a tree that it takes to append |
//! | [first](TreeHead::first) | the lowest index that a tree holds; the leaves below it are *pruned* |
//!
//! # Features
//!
//! Without default features the crate is `no_std` with `alloc`, needs no C compiler, and still
//! has `blake2b-ckb` and every verifier.
//!
//! | feature | default | gives |
//! |---|---|---|
//! | `std` | yes | vector kernels, chosen at run time |
//! | `blake2b-items` | yes | [`HashFn::hash_item`] for `blake2b-ckb` |
//! | `formats` | yes | proofs and trees as bytes, in our forms and in other tools' |
//! | `sha256`, `keccak256`, `poseidon` | no | those hashes and their sorted forms; `sha256` also gives `rfc6962` |

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod cbmt;
mod error;
#[cfg(feature = "formats")]
pub mod formats;
mod frontier;
mod hash;
mod head;
mod memory;
mod position;
mod proof;
pub mod read;
mod shape;
mod tag;
#[doc(hidden)]
pub mod tiles;
mod value;

pub use error::Error;
pub use frontier::Frontier;
pub use hash::{HashFn, Hasher, Kernel};
pub use head::{Head, ListHead, TreeHead};
pub use memory::{MemoryList, MemoryTree, ckb_transactions_root};
pub use position::{NodeIndex, Position};
pub use proof::{
    ConsistencyProof, ExtensionProof, LeafProof, LeanMultiProof, LeanProof, ListProof, MultiProof,
    Proof, Siblings, SortedProof, SubtreeProof, VerifyError,
};
pub use shape::Shape;
pub use value::{ParseValueError, Value};
