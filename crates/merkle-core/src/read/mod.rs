//! One way to read trees and lists, wherever their heads and tiles are kept.
//!
//! A [`Source`] gives its latest [`Commit`], a commit gives a [`View`] of each tree or list, and a
//! view has every read and proof. A storage supplies only heads, and tiles through [`TileSource`].
//!
//! ```
//! use merkle_core::read::Claim;
//! use merkle_core::{MemoryTree, Shape, Value};
//!
//! let mut tree = MemoryTree::new(Shape::default())?;
//! tree.extend((1..=1000).map(Value::from))?;
//! assert_eq!(tree.view().prove(&Claim::Leaves(vec![7, 41]))?.kind(), "multi");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![allow(clippy::missing_errors_doc, reason = "each is a `ReadError`, whose kinds are documented")]

mod claim;
mod commit;
mod error;
mod meta;
mod named;

pub use claim::{Check, Claim, MAX_INDEXES};
pub use commit::{Commit, Past, Source};
pub use error::{ReadError, ReadErrorKind};
pub use meta::{MetaValue, parse_meta_key, spell_meta_key};
pub use named::NamedHead;

#[doc(inline)]
pub use crate::tiles::{Indexes, Prover, Scheme, Seams, TileSource, Trust, View};
