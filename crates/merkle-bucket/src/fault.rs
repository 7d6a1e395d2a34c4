//! What became of a request that failed.

use std::error::Error;
use std::fmt::Display;
use std::{io, iter};

use merkle_core::read::ReadErrorKind::{Damaged, Other, Unavailable};

use crate::ReadError;

#[derive(Clone, Debug)]
pub enum Fault {
    /// There is no such object.
    Missing,
    /// It ends before the bytes that were asked for.
    CutOff,
    /// It is not the one that a swap expected.
    Changed,
    /// Another try may do better.
    Passing(String),
    /// None will.
    Lasting(String),
    /// It is not allowed. S3 says this of a missing object too, to whoever may not list.
    Forbidden(String),
}

impl Fault {
    /// As an error about the object `name`.
    pub fn about(self, name: impl Display) -> ReadError {
        match self {
            Self::Missing => damage(format_args!("{name} is missing")),
            Self::CutOff => damage(format_args!("{name} is cut off")),
            Self::Changed => ReadError::new(Other, format_args!("{name} has changed")),
            Self::Passing(cause) => {
                ReadError::new(Unavailable, format_args!("the bucket is unavailable: {cause}"))
            }
            Self::Lasting(cause) | Self::Forbidden(cause) => ReadError::new(Other, cause),
        }
    }
}

pub fn damage(what: impl Display) -> ReadError {
    ReadError::new(Damaged, format_args!("the bucket is damaged: {what}"))
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        Self::from(object_store::Error::Generic { store: "", source: cause.into() })
    }
}

/// Only the status and the code of a reply are passed on. The rest can echo the request's secrets.
impl From<object_store::Error> for Fault {
    fn from(error: object_store::Error) -> Self {
        use object_store::Error as E;
        let causes = || iter::successors(Some(&error as &dyn Error), |&it| it.source());
        let text = error.to_string();
        // The library keeps the status private, but for its words.
        let status = between(&text, "status code: ", " ").and_then(|it| it.parse::<u16>().ok());
        let is_word =
            |code: &&str| code.len() < 64 && code.bytes().all(|it| it.is_ascii_alphanumeric());
        let code = between(&text, "<Code>", "</Code>").filter(is_word).unwrap_or_default();
        let system = causes().find_map(|it| it.downcast_ref::<io::Error>());
        let said = match status {
            Some(status) => format!("it answers {status} {code}").trim_end().into(),
            None => causes().last().map(|it| it.to_string()).unwrap_or_default(),
        };
        let said = String::from_iter(said.chars().filter(|it| !it.is_control()).take(300));

        match (&error, status, code) {
            (_, _, "NoSuchBucket") => {
                Self::Lasting("the bucket does not exist; make it first".into())
            }
            (E::NotFound { .. }, ..) => Self::Missing,
            (E::Precondition { .. } | E::AlreadyExists { .. }, ..) if status != Some(409) => {
                Self::Changed
            }
            (_, Some(416), _) => Self::CutOff,
            (_, _, "SignatureDoesNotMatch") => Self::Lasting(format!(
                "the credentials are refused: {said}; AWS_SECRET_ACCESS_KEY is wrong"
            )),
            (_, Some(401 | 403), _) => Self::Forbidden(format!(
                "the credentials are refused, or lack a permission: {said}"
            )),
            (_, Some(408 | 409 | 429 | 500 | 502..), _) | (_, _, "RequestTimeout") => {
                Self::Passing(said)
            }
            (_, Some(_), _) | (E::NotImplemented { .. }, ..) => {
                Self::Lasting(format!("the bucket refuses the request: {said}"))
            }
            (E::NotSupported { .. }, ..) => {
                Self::Lasting("the server does not answer requests for a range of bytes".into())
            }
            _ if text.contains("redirect without LOCATION") => {
                Self::Lasting("the bucket is in another region; set AWS_REGION".into())
            }
            _ if system.is_some_and(is_lasting) => {
                Self::Lasting(format!("cannot use the directory: {said}"))
            }
            _ => Self::Passing(said),
        }
    }
}

fn is_lasting(cause: &io::Error) -> bool {
    use io::ErrorKind::{InvalidFilename, NotADirectory, PermissionDenied, ReadOnlyFilesystem};
    matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem | NotADirectory | InvalidFilename)
}

fn between<'t>(text: &'t str, before: &str, after: &str) -> Option<&'t str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}
