//! Why a command or a request did not succeed.

use std::io;

use merkle_core::formats::{FormatError, WriteTreeError};
use merkle_core::{Value, VerifyError};
use merkle_input::Error as InputError;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Store(#[from] merkle_lmdb::Error),
    #[error(transparent)]
    Core(#[from] merkle_core::Error),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    #[error("there is no tree or list named {name:?}{}", suggestion(near))]
    UnknownName { name: String, near: Option<String> },
    #[error("no leaf of {name:?} holds {value}")]
    ValueNotFound { name: String, value: Value },
    /// A proof that we made does not verify.
    #[error("the store is damaged: {name:?} gives a proof that fails ({cause}); run merkle check")]
    BadProofFromStore { name: String, cause: Box<VerifyError> },
    /// The arguments or the request cannot be carried out.
    #[error("{0}")]
    Usage(String),
    /// The arguments are good, and the machine or the store stands in the way.
    #[error("{0}")]
    Unable(String),
    /// A clean "no" of any other kind.
    #[error("{0}")]
    No(String),
}

impl From<WriteTreeError<merkle_lmdb::Error>> for Failure {
    fn from(error: WriteTreeError<merkle_lmdb::Error>) -> Self {
        match error {
            WriteTreeError::Io(cause) => Self::Output(cause),
            other => Self::Unable(other.to_string()),
        }
    }
}

fn suggestion(near: &Option<String>) -> String {
    near.as_ref().map(|near| format!("; did you mean {near:?}?")).unwrap_or_default()
}

impl Failure {
    /// Whether the command worked and its answer is no, which exits with 1 and not 2.
    pub fn is_clean_no(&self) -> bool {
        use merkle_lmdb::Error::{RootNotKept, UnexpectedLen, UnexpectedMeta, UnexpectedRoot};
        matches!(
            self,
            Self::No(_)
                | Self::ValueNotFound { .. }
                | Self::Store(
                    RootNotKept { .. }
                        | UnexpectedLen { .. }
                        | UnexpectedRoot { .. }
                        | UnexpectedMeta { .. }
                )
        )
    }
}
