//! Errors as clients see them.

use std::fmt::Display;
use std::sync::Arc;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use merkle_core::formats::FormatError;
use merkle_core::read::{ReadError, ReadErrorKind};
use serde::Serialize;
use utoipa::ToSchema;

use crate::reply::{JSON, reply};

/// What went wrong, for programs. Kinds are never renamed; more may be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ErrorKind)]
pub enum Kind {
    BadRequest,
    BadName,
    BadValue,
    BadFormat,
    TooManyIndexes,
    UnknownRoute,
    UnknownName,
    IndexOutOfRange,
    ValueNotFound,
    VersionNotKept,
    RootNotKept,
    Pruned,
    EmptySlot,
    MetaNotExposed,
    MetaNotSet,
    MetaNotKept,
    MethodNotAllowed,
    HeaderTimeout,
    BodyTooLarge,
    UrlTooLong,
    HeadersTooLarge,
    Damaged,
    Internal,
    UnknownHash,
    Overloaded,
    Timeout,
    Unavailable,
}

/// Why a request failed.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Error)]
pub struct ApiError {
    kind: Kind,
    /// For people; its wording may change.
    message: String,
    /// For the log alone: it may name paths and records.
    #[serde(skip)]
    cause: Option<Arc<str>>,
}

/// The body of a reply with a 4xx or 5xx status.
#[derive(Serialize, ToSchema)]
pub struct ErrorReply<'e> {
    #[schema(inline)]
    error: &'e ApiError,
}

impl ApiError {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), cause: None }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(Kind::BadRequest, message)
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::new(Kind::Internal, "the server failed; its log says why").logging(cause)
    }

    pub fn logging(self, cause: impl Display) -> Self {
        Self { cause: Some(cause.to_string().into()), ..self }
    }

    pub fn status(&self) -> StatusCode {
        use Kind::*;
        match self.kind {
            BadRequest | BadName | BadValue | BadFormat | TooManyIndexes => StatusCode::BAD_REQUEST,
            UnknownRoute | UnknownName | IndexOutOfRange | ValueNotFound | VersionNotKept
            | RootNotKept | Pruned | EmptySlot | MetaNotExposed | MetaNotSet | MetaNotKept => {
                StatusCode::NOT_FOUND
            }
            MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            HeaderTimeout => StatusCode::REQUEST_TIMEOUT,
            BodyTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            UrlTooLong => StatusCode::URI_TOO_LONG,
            HeadersTooLarge => StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
            Damaged | Internal => StatusCode::INTERNAL_SERVER_ERROR,
            UnknownHash => StatusCode::NOT_IMPLEMENTED,
            Overloaded | Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            Timeout => StatusCode::GATEWAY_TIMEOUT,
        }
    }

    pub fn body(&self) -> Vec<u8> {
        serde_json::to_vec(&ErrorReply { error: self }).expect("two strings always serialise")
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = reply(JSON, self.body());
        *response.status_mut() = self.status();
        if self.status() == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from(1));
        }
        if let Some(cause) = self.cause {
            response.extensions_mut().insert(cause);
        }
        response
    }
}

/// Only a kind that is listed here shows its message, so a new one cannot leak.
impl From<ReadError> for ApiError {
    fn from(error: ReadError) -> Self {
        let kind = match error.kind {
            ReadErrorKind::BadRequest => Kind::BadRequest,
            ReadErrorKind::BadName => Kind::BadName,
            ReadErrorKind::BadValue => Kind::BadValue,
            ReadErrorKind::UnknownName => Kind::UnknownName,
            ReadErrorKind::IndexOutOfRange => Kind::IndexOutOfRange,
            ReadErrorKind::ValueNotFound => Kind::ValueNotFound,
            ReadErrorKind::VersionNotKept => Kind::VersionNotKept,
            ReadErrorKind::RootNotKept => Kind::RootNotKept,
            ReadErrorKind::Pruned => Kind::Pruned,
            ReadErrorKind::EmptySlot => Kind::EmptySlot,
            ReadErrorKind::MetaNotKept => Kind::MetaNotKept,
            ReadErrorKind::UnknownHash => Kind::UnknownHash,
            ReadErrorKind::Unavailable => Kind::Unavailable,
            ReadErrorKind::Damaged => {
                let message = "the store is damaged; the server's log says where";
                return Self::new(Kind::Damaged, message).logging(error);
            }
            _ => return Self::internal(error),
        };
        Self::new(kind, error.to_string())
    }
}

impl From<FormatError> for ApiError {
    fn from(error: FormatError) -> Self {
        match error {
            FormatError::UnknownFormat { .. }
            | FormatError::UnsupportedKind { .. }
            | FormatError::Unfit { .. } => Self::new(Kind::BadFormat, error.to_string()),
            _ => Self::internal(error),
        }
    }
}
