//! Why a command did not succeed.

use std::io;

use merkle_core::formats::{FormatError, WriteTreeError};
use merkle_core::read::ReadErrorKind::{EmptySlot, MetaNotKept, RootNotKept, ValueNotFound};
use merkle_core::read::{Commit, ReadError};
use merkle_input::Error as InputError;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Store(#[from] merkle_lmdb::Error),
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Core(#[from] merkle_core::Error),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Format(#[from] FormatError),
    #[cfg(feature = "bucket")]
    #[error(transparent)]
    Publish(#[from] merkle_bucket::PublishError),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    /// The arguments cannot be carried out.
    #[error("{0}")]
    Usage(String),
    /// The arguments are good, and the machine or the store stands in the way.
    #[error("{0}")]
    Unable(String),
    /// A clean "no" of any other kind.
    #[error("{0}")]
    No(String),
}

impl<E: std::error::Error> From<WriteTreeError<E>> for Failure {
    fn from(error: WriteTreeError<E>) -> Self {
        match error {
            WriteTreeError::Io(cause) => Self::Output(cause),
            other => Self::Unable(other.to_string()),
        }
    }
}

impl Failure {
    /// Says that `commit` lacks `name`, and suggests a near one.
    pub fn unknown_name(commit: &impl Commit, name: &str) -> Self {
        /// A store with a list for each block has millions of names; a typo is not worth them all.
        const SEARCHED: usize = 1000;
        let typed = name.to_lowercase();
        let distance = |other: &str| strsim::damerau_levenshtein(&typed, &other.to_lowercase());
        let others = commit.heads_after("").take(SEARCHED).flatten();
        let near = others.map(|(other, _)| (distance(&other), other)).min();
        let near = near.filter(|&(distance, _)| distance <= name.chars().count().div_ceil(3));
        let advice = near.map(|(_, near)| format!("; did you mean {near:?}?")).unwrap_or_default();
        Self::Usage(format!("{}{advice}", ReadError::unknown_name(name)))
    }

    /// Whether the command worked and its answer is no, which exits with 1 and not 2.
    pub fn is_clean_no(&self) -> bool {
        use merkle_lmdb::Error::{self, UnexpectedLen, UnexpectedMeta, UnexpectedRoot};
        match self {
            Self::Read(error) => {
                matches!(error.kind, ValueNotFound | RootNotKept | MetaNotKept | EmptySlot)
            }
            Self::Store(Error::RootNotKept { .. } | Error::MetaNotKept { .. }) => true,
            Self::Store(UnexpectedLen { .. } | UnexpectedRoot { .. } | UnexpectedMeta { .. }) => {
                true
            }
            other => matches!(other, Self::No(_)),
        }
    }
}
