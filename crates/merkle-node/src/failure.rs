//! Errors as JavaScript sees them. Where the server has a kind for one, that is its code.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use merkle_core::formats::{FormatError, WriteTreeError};
use merkle_core::read::{ReadError, ReadErrorKind};
use merkle_lmdb::Error;
use napi_derive::napi;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[napi(object, object_from_js = false)]
pub struct Failure {
    pub code: &'static str,
    pub message: String,
}

impl Failure {
    pub fn new(code: &'static str, message: impl Display) -> Self {
        Self { code, message: message.to_string() }
    }

    pub fn bad_request(message: impl Display) -> Self {
        Self::new("bad_request", message)
    }

    /// Says which input was at fault.
    pub fn at(self, place: impl Display) -> Self {
        Self::new(self.code, format_args!("{place}: {}", self.message))
    }
}

/// A panic must not reach Node.js. On its way here it drops any transaction, or poisons it.
pub fn caught<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        Err(Failure::new("internal", format_args!("a bug in merkle-lmdb: {text}")))
    })
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        let code = match error.kind {
            ReadErrorKind::BadRequest => "bad_request",
            ReadErrorKind::BadName => "bad_name",
            ReadErrorKind::BadValue => "bad_value",
            ReadErrorKind::UnknownName => "unknown_name",
            ReadErrorKind::IndexOutOfRange => "index_out_of_range",
            ReadErrorKind::ValueNotFound => "value_not_found",
            ReadErrorKind::Pruned => "pruned",
            ReadErrorKind::EmptySlot => "empty_slot",
            ReadErrorKind::MetaNotKept => "meta_not_kept",
            ReadErrorKind::VersionNotKept => "version_not_kept",
            ReadErrorKind::RootNotKept => "root_not_kept",
            ReadErrorKind::UnknownHash => "unknown_hash",
            ReadErrorKind::Damaged => "damaged",
            ReadErrorKind::Busy => "busy",
            _ => "io",
        };
        Self::new(code, error)
    }
}

impl From<merkle_core::Error> for Failure {
    fn from(error: merkle_core::Error) -> Self {
        use merkle_core::Error::{Full, Gap, NodeOutOfRange, PositionOutOfRange, UpdatePastLen};
        let code = match (&error, ReadErrorKind::from(&error)) {
            (Full { .. }, _) => "full",
            (
                UpdatePastLen { .. }
                | Gap { .. }
                | NodeOutOfRange { .. }
                | PositionOutOfRange { .. },
                _,
            ) => "index_out_of_range",
            (_, ReadErrorKind::Other) => "bad_request",
            _ => return ReadError::from(error).into(),
        };
        Self::new(code, error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        use Error::*;
        let code = match &error {
            Refused { cause, .. } | Core(cause) => Self::from(cause.clone()).code,
            NoStore { .. } => "no_store",
            NotADirectory { .. } | NotAStore { .. } | NewerFormat { .. } => "not_a_store",
            EmptyFile { .. } | CutOff { .. } => "damaged",
            PermissionDenied { .. } => "permission_denied",
            PidInUse { .. } => "already_open",
            AlreadyExists { .. } | NameTaken { .. } => "already_exists",
            ReadOnly => "read_only",
            NotATree { .. } | NotAList { .. } | ShapeMismatch { .. } => "shape_mismatch",
            MetaValueTooLong { .. } | TooMuchMeta | SavepointTooLarge => "too_large",
            UnexpectedLen { .. } => "unexpected_len",
            UnexpectedRoot { .. } => "unexpected_root",
            UnexpectedMeta { .. } => "unexpected_meta",
            Poisoned => "poisoned",
            MapFull { .. } | NoRoom { .. } => "no_room",
            _ => return ReadError::from(error).into(),
        };
        Self::new(code, error)
    }
}

impl From<FormatError> for Failure {
    fn from(error: FormatError) -> Self {
        match error {
            FormatError::Refused(cause) => cause.into(),
            FormatError::TooLarge => Self::new("too_large", error),
            FormatError::WrongRoot { .. } | FormatError::WrongFrontier { .. } => {
                Self::new("unexpected_root", error)
            }
            _ => Self::new("bad_format", error),
        }
    }
}

impl<E: Into<Failure>> From<WriteTreeError<E>> for Failure {
    fn from(error: WriteTreeError<E>) -> Self {
        match error {
            WriteTreeError::Format(cause) => cause.into(),
            WriteTreeError::Nodes(cause) => cause.into(),
            // The text goes to memory, so only its limit can stop it.
            _ => crate::wire::too_large(),
        }
    }
}

impl From<merkle_input::AbiError> for Failure {
    fn from(error: merkle_input::AbiError) -> Self {
        Self::new("bad_value", error)
    }
}
