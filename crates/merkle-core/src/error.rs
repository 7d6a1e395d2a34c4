//! What can go wrong, short of a proof that does not hold.

use alloc::string::String;

use crate::{Kernel, ParseValueError, Value};

/// A call that was refused. Nothing was changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A text is not a value.
    #[error("{text:?} is not a value: {cause}")]
    #[non_exhaustive]
    BadValue {
        /// The text, cut short if it was long.
        text: String,
        /// What is wrong with it.
        cause: ParseValueError,
    },
    /// The hash does not take this value.
    #[error("hash {hash:?} does not accept {value}: {}", refusal(hash))]
    #[non_exhaustive]
    ValueRefused {
        /// The hash's id.
        hash: String,
        /// The value.
        value: Value,
    },
    /// Only the hash's id is known.
    #[error(
        "unknown hash {id:?}: the built-in ones are blake2b-ckb and, each with its Cargo feature, \
         sha256, keccak256 and poseidon; any other must be supplied by the program"
    )]
    #[non_exhaustive]
    UnknownHash {
        /// The id.
        id: String,
    },
    /// The id cannot name a caller's own hash.
    #[error(
        "{id:?} cannot be the id of your own hash: use 1 to 64 bytes with no control character, \
         and not the id of a built-in hash"
    )]
    #[non_exhaustive]
    BadHashId {
        /// The id.
        id: String,
    },
    /// The hash has no such kernel, or this processor cannot run it.
    #[error("hash {hash:?} has no {kernel} kernel on this processor")]
    #[non_exhaustive]
    KernelUnavailable {
        /// The hash's id.
        hash: String,
        /// The kernel that was asked for.
        kernel: Kernel,
    },
    /// The hash is not defined on bytes of any length.
    #[error("hash {hash:?} cannot hash items of any length; use blake2b-ckb, sha256 or keccak256")]
    #[non_exhaustive]
    NotAByteHash {
        /// The hash's id.
        hash: String,
    },
    /// The arity is not from 2 to 16, or the hash does not take it.
    #[error("arity {arity} is not possible with hash {hash:?}; an arity is from 2 to 16")]
    #[non_exhaustive]
    BadArity {
        /// The hash's id.
        hash: String,
        /// The arity.
        arity: usize,
    },
    /// The children do not make one group for each parent.
    #[error("{children} children are not {parents} groups of {arity}")]
    #[non_exhaustive]
    BadBatch {
        /// How many children were given.
        children: usize,
        /// How many parents were asked for.
        parents: usize,
        /// The size of a group.
        arity: usize,
    },
}

fn refusal(hash: &str) -> &'static str {
    match hash {
        "poseidon" => "it is at or above the field's modulus",
        _ => "it is outside that hash's range",
    }
}

impl Error {
    pub(crate) fn bad_value(text: &str, cause: ParseValueError) -> Self {
        const SHOWN: usize = 100;
        let mut shown: String = text.chars().take(SHOWN).collect();
        if shown.len() < text.len() {
            shown.push('…');
        }
        Self::BadValue { text: shown, cause }
    }
}
