//! What can go wrong, short of a proof that does not hold.

use alloc::format;
use alloc::string::String;

use crate::value::excerpt;
use crate::{Kernel, NodeIndex, ParseValueError, Position, Value};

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
         sha256, sha256-sorted, rfc6962, keccak256, keccak256-sorted and poseidon; any other must \
         be supplied by the program"
    )]
    #[non_exhaustive]
    UnknownHash {
        /// The id.
        id: String,
    },
    /// The id cannot name a caller's own hash.
    #[error(
        "{id:?} cannot be the id of your own hash: use at most 64 bytes with a / among them and no \
         control character, such as \"my-chain/mimc\""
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
    #[error("arity {arity} is not possible with hash {hash:?}; {}", arities(hash))]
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
    /// The depth is 0, or gives more than 2^63 leaves.
    #[error("depth {depth} is not possible at arity {arity}; use a depth from 1 to {max}")]
    #[non_exhaustive]
    BadDepth {
        /// The depth.
        depth: usize,
        /// The arity.
        arity: usize,
        /// The largest depth at that arity.
        max: usize,
    },
    /// A tile cannot have that many levels.
    #[error("a tile of this tree or list cannot have {height} levels")]
    #[non_exhaustive]
    BadTileHeight {
        /// The number of levels.
        height: usize,
    },
    /// The leaves do not fit.
    #[error("there is room for no more than {capacity} leaves")]
    #[non_exhaustive]
    Full {
        /// The most leaves that the tree or list can hold.
        capacity: u64,
    },
    /// The leaf index is at or past the tree's capacity, or the list's len.
    #[error("index {index} is out of range: {}", below(*limit))]
    #[non_exhaustive]
    IndexOutOfRange {
        /// The index.
        index: u64,
        /// The first index that is out of range.
        limit: u64,
    },
    /// An update of a leaf at or past len.
    #[error("cannot update leaf {index}: len is {len}; {}, or append first", below(*len))]
    #[non_exhaustive]
    UpdatePastLen {
        /// The index.
        index: u64,
        /// The tree's len.
        len: u64,
    },
    /// A length to read at, to truncate or prune to, or to prove an extension of, is above len.
    #[error("there are no first {wanted} leaves: len is {len}")]
    #[non_exhaustive]
    LenTooLarge {
        /// The length that was given.
        wanted: u64,
        /// The tree's len.
        len: u64,
    },
    /// The call needs a leaf that the tree no longer holds, or never did.
    #[error("leaf {index} is pruned: the tree holds its leaves from {first} on")]
    #[non_exhaustive]
    Pruned {
        /// The leaf's index.
        index: u64,
        /// The lowest index that is held.
        first: u64,
    },
    /// A search of a pruned tree found nothing, which does not show that the value is absent.
    #[error(
        "no leaf from {first} on holds {value}, and those below are pruned, so one of them may"
    )]
    #[non_exhaustive]
    MayBePruned {
        /// The value.
        value: Value,
        /// The lowest index that is held.
        first: u64,
    },
    /// A frontier has too many entries, or too few.
    #[error("a frontier of {len} leaves has {expected} live entries, not {actual}")]
    #[non_exhaustive]
    WrongEntryCount {
        /// Its len.
        len: u64,
        /// How many entries that takes.
        expected: usize,
        /// How many were given.
        actual: usize,
    },
    /// A list was asked for an earlier len, or for its frontier.
    #[error("this needs a tree: a list does not grow, so it has no earlier len and no frontier")]
    NotATree,
    /// The node index is past the last node.
    #[error("node {index} is out of range: {}", below(*count))]
    #[non_exhaustive]
    NodeOutOfRange {
        /// The node index.
        index: NodeIndex,
        /// How many nodes there are.
        count: u64,
    },
    /// The node is an inner node of the list, or past its end.
    #[error("node {index} is not an item of a list of {len}")]
    #[non_exhaustive]
    NotAnItem {
        /// The node index.
        index: NodeIndex,
        /// The list's len.
        len: u64,
    },
    /// The tree has no node there.
    #[error("there is no node at level {}, offset {}", position.level, position.offset)]
    #[non_exhaustive]
    PositionOutOfRange {
        /// The position.
        position: Position,
    },
    /// The range is not the leaves of one subtree.
    #[error(
        "leaves {start}..{end} are not a subtree: their number must be a power of {arity}, \
         and the start a multiple of that number"
    )]
    #[non_exhaustive]
    NotASubtree {
        /// The first leaf.
        start: u64,
        /// One past the last leaf.
        end: u64,
        /// The tree's arity.
        arity: usize,
    },
    /// A proof of no leaves was asked for.
    #[error("a proof needs at least one index")]
    NothingToProve,
    /// A list was given another number of items than announced.
    #[error("the list was to have {expected} items, but was given {actual}")]
    #[non_exhaustive]
    WrongItemCount {
        /// The number announced.
        expected: u64,
        /// The number given so far.
        actual: u64,
    },
    /// A lean tree was asked for what only a tree of fixed depth has.
    #[error("a lean tree has no {what}")]
    #[non_exhaustive]
    NotInLeanTree {
        /// What was asked for.
        what: &'static str,
    },
    /// A tree of fixed depth was asked for a lean tree's proof.
    #[error("this needs a lean tree, and the tree has a fixed depth")]
    NotLean,
    /// A write would leave a gap in a lean tree.
    #[error("cannot write leaf {index}: len is {len}, and a lean tree has no gaps")]
    #[non_exhaustive]
    Gap {
        /// The index.
        index: u64,
        /// The tree's len.
        len: u64,
    },
    /// The claim is about where leaves are, and the hash sorts each pair.
    #[error("hash {hash:?} sorts each pair, so its proofs show no position and no order")]
    #[non_exhaustive]
    NoPositions {
        /// The hash's id.
        hash: String,
    },
    /// Stored nodes are missing or cannot be read. The store turns this into its own error.
    #[doc(hidden)]
    #[error("the tile at node {first} {cause}")]
    #[non_exhaustive]
    DamagedTile {
        /// The index of the tile's first node.
        first: NodeIndex,
        /// What is wrong with it.
        cause: &'static str,
    },
}

fn below(limit: u64) -> String {
    match limit.checked_sub(1) {
        Some(last) => format!("use an index from 0 to {last}"),
        None => "no index is valid".into(),
    }
}

fn arities(hash: &str) -> &'static str {
    match hash {
        "rfc6962" | "sha256-sorted" | "keccak256-sorted" => "it hashes only pairs",
        _ => "an arity is from 2 to 16",
    }
}

fn refusal(hash: &str) -> &'static str {
    match hash {
        "poseidon" => "it is at or above the field's modulus",
        _ => "it is outside that hash's range",
    }
}

impl Error {
    pub(crate) fn bad_value(text: &str, cause: ParseValueError) -> Self {
        Self::BadValue { text: excerpt(text), cause }
    }
}
