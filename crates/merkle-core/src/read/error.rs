//! Why a read failed, in terms that every source shares.

use alloc::string::{String, ToString};
use core::fmt::Display;

use crate::Error;

/// Why a read failed: a kind for programs, and a message for people.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ReadError {
    /// What sort of failure it is.
    pub kind: ReadErrorKind,
    message: String,
}

/// What sort of failure a [`ReadError`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadErrorKind {
    /// This tree or list cannot give what was asked for.
    BadRequest,
    /// The text cannot be a name.
    BadName,
    /// The text is not a value of this hash.
    BadValue,
    /// No tree or list has the name.
    UnknownName,
    /// An index or a len is out of range.
    IndexOutOfRange,
    /// No leaf holds the value.
    ValueNotFound,
    /// The read needs leaves that are pruned.
    Pruned,
    /// A member was asked for, and the slot is empty.
    EmptySlot,
    /// No kept version has the metadata.
    MetaNotKept,
    /// The version has expired, or never existed.
    VersionNotKept,
    /// No kept version has the root.
    RootNotKept,
    /// The tree's hash was not supplied.
    UnknownHash,
    /// What is stored is not as it was written. The message may name paths and records.
    Damaged,
    /// The same read may succeed in a moment, from a new commit.
    Busy,
    /// The read was [told to stop](super::Commit::interrupt_when).
    Interrupted,
    /// The source cannot be used for now.
    Unavailable,
    /// Anything else. The message may name paths and records.
    Other,
}

impl ReadError {
    /// An error of this kind.
    pub fn new(kind: ReadErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// The error for a name that no tree or list has.
    pub fn unknown_name(name: &str) -> Self {
        let message = format_args!("there is no tree or list named {name:?}");
        Self::new(ReadErrorKind::UnknownName, message)
    }
}

impl From<&Error> for ReadErrorKind {
    fn from(error: &Error) -> Self {
        match error {
            Error::BadValue { .. } | Error::ValueRefused { .. } => Self::BadValue,
            Error::IndexOutOfRange { .. } | Error::LenTooLarge { .. } => Self::IndexOutOfRange,
            Error::NotASubtree { .. }
            | Error::NothingToProve
            | Error::NotInLeanTree { .. }
            | Error::NotLean
            | Error::NotATree
            | Error::NoPositions { .. } => Self::BadRequest,
            Error::Pruned { .. } | Error::MayBePruned { .. } => Self::Pruned,
            Error::UnknownHash { .. } => Self::UnknownHash,
            Error::DamagedTile { .. } => Self::Damaged,
            _ => Self::Other,
        }
    }
}

impl From<Error> for ReadError {
    fn from(error: Error) -> Self {
        Self::new((&error).into(), error)
    }
}
