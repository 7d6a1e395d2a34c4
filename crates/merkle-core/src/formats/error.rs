//! Why something cannot be written or read in a format.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use super::{Format, MAX_PROOF_BYTES};
use crate::{Error, Value};

/// Why a proof or a tree cannot be written or read in a format.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// A shape, an index or a value was refused.
    #[error(transparent)]
    Refused(#[from] Error),
    /// No format has this name.
    #[error("unknown format {name:?}; use one of {}", names())]
    #[non_exhaustive]
    UnknownFormat {
        /// The name.
        name: String,
    },
    /// The format has no form for this kind of proof.
    #[error("format {format} cannot hold a proof of kind {kind:?}; json and bincode hold any kind")]
    #[non_exhaustive]
    UnsupportedKind {
        /// The format.
        format: Format,
        /// The proof's [`kind`](crate::Proof::kind).
        kind: &'static str,
    },
    /// The format has a form for some proofs of this kind, but not for this one.
    #[error("format {format} holds {holds}; json and bincode hold any proof")]
    #[non_exhaustive]
    Unfit {
        /// The format.
        format: Format,
        /// What it does hold.
        holds: &'static str,
    },
    /// Only a list by sorted pairs can be written as a dump of OpenZeppelin's.
    #[error("OpenZeppelin's tree is a list of one item or more, by a hash that sorts pairs")]
    NotOpenZeppelins,
    /// The number and sides of the siblings are those of no leaf, so the proof does not hold.
    #[error("no leaf of a lean tree of {len} has that many siblings, on those sides")]
    #[non_exhaustive]
    NoSuchPath {
        /// The tree's len.
        len: u64,
    },
    /// The proof is over [`MAX_PROOF_BYTES`].
    #[error("the proof is over the limit of {} MiB", MAX_PROOF_BYTES >> 20)]
    TooLarge,
    /// The bytes do not follow the format.
    #[error("cannot be read as format {format}: {cause}")]
    #[non_exhaustive]
    Malformed {
        /// The format.
        format: Format,
        /// What is wrong, on one short line with no control character.
        cause: String,
    },
    /// The bytes are not a whole tree, or a frontier, in that tool's form.
    #[error("cannot be read as {form}: {cause}")]
    #[non_exhaustive]
    MalformedTree {
        /// The form.
        form: &'static str,
        /// What is wrong, on one short line with no control character.
        cause: String,
    },
    /// A position among siblings is at or above the arity.
    #[error("position {position} on level {level} of the path is not below the arity, {arity}")]
    #[non_exhaustive]
    BadPosition {
        /// The place in the path, counted from its foot.
        level: usize,
        /// The position.
        position: u64,
        /// The caller's arity.
        arity: usize,
    },
    /// The positions are not the digits of the index.
    #[error("the proof names index {stated}, and its positions give {actual}")]
    #[non_exhaustive]
    IndexMismatch {
        /// The index that the proof states.
        stated: u64,
        /// The index that its positions give.
        actual: u64,
    },
    /// A JSON-RPC reply holds an error, or a null result.
    #[error("the JSON-RPC reply holds no proof: {cause}")]
    #[non_exhaustive]
    NoResult {
        /// What it holds, on one short line with no control character.
        cause: String,
    },
    /// JavaScript's numbers cannot hold the tree's node indexes.
    #[error("the tree has {count} nodes, and optimisedmt can index no more than 2^53")]
    #[non_exhaustive]
    TooManyNodes {
        /// The length of the tree's flat array.
        count: u64,
    },
    /// A frontier's entries do not give the root that came with them.
    #[error(
        "at len {len}, with {shape}, the frontier gives root {actual}, not the file's {expected}; \
         the file is damaged, or was made with another shape"
    )]
    #[non_exhaustive]
    WrongFrontier {
        /// The shape that was tried, in words.
        shape: String,
        /// The len that was tried.
        len: u64,
        /// The root in the file.
        expected: Value,
        /// The root of its entries.
        actual: Value,
    },
    /// A tree's leaves do not give its root.
    #[error(
        "with hash {hash:?} the leaves give root {actual}, not the file's {expected}; \
         the file is damaged, or was made with another hash"
    )]
    #[non_exhaustive]
    WrongRoot {
        /// The id of the hash that was tried.
        hash: String,
        /// The root in the file.
        expected: Value,
        /// The root of its leaves.
        actual: Value,
    },
}

impl FormatError {
    pub(super) fn malformed(format: Format, cause: impl fmt::Display) -> Self {
        Self::Malformed { format, cause: one_line(&cause.to_string()) }
    }

    pub(super) fn not_a_tree(form: &'static str, cause: impl fmt::Display) -> Self {
        Self::MalformedTree { form, cause: one_line(&cause.to_string()) }
    }

    pub(super) fn no_result(cause: impl fmt::Display) -> Self {
        Self::NoResult { cause: one_line(&cause.to_string()) }
    }
}

fn names() -> String {
    Format::ALL.iter().map(|format| format.name()).collect::<Vec<_>>().join(", ")
}

/// A parser quotes its input, at any length. The end is kept too: it says where the fault is.
fn one_line(text: &str) -> String {
    const KEPT_AT_EACH_END: usize = 150;
    let last = text.chars().count().saturating_sub(KEPT_AT_EACH_END);
    let mut line = String::new();
    for (place, character) in text.chars().enumerate() {
        if (KEPT_AT_EACH_END..last).contains(&place) {
            line.extend((place == KEPT_AT_EACH_END).then_some('…'));
        } else if character.is_control() {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}
