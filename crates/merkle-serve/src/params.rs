//! Reading a request's URL. Whatever is unknown, repeated or in conflict is refused: a parameter
//! dropped in silence would give a valid proof of something else.

use std::borrow::Cow;
use std::ops::Range;

use axum::http::Uri;
use merkle_core::formats::Format;
use merkle_core::read::Claim;
use percent_encoding::percent_decode_str;
use utoipa::IntoParams;

use crate::error::{ApiError, Kind};

type Result<T> = std::result::Result<T, ApiError>;

/// Which version to read.
#[derive(Default, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct At {
    /// Read this kept version of the store.
    pub at: Option<u64>,
    /// Read the newest kept version at which the tree or list had this root.
    pub at_root: Option<String>,
}

/// What to prove, and in which form.
#[derive(Default, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Wanted {
    /// Prove this leaf or item, counted from 0. Repeat it for one proof of many.
    #[param(required = false)]
    index: Vec<u64>,
    /// Prove the lowest index that holds this value.
    value: Option<String>,
    /// Prove the root of the aligned leaves `START,END`, END excluded.
    #[param(value_type = Option<String>, pattern = "^[0-9]+,[0-9]+$")]
    subtree: Option<Range<u64>>,
    /// Prove that the tree extends its older head of this len.
    extends: Option<u64>,
    /// The form of the proof; `json` by default.
    #[param(schema_with = crate::schemas::formats)]
    format: Option<Format>,
}

/// Which part of a listing to give.
#[derive(Default, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Page {
    /// Start with the first name after this one.
    pub after: Option<String>,
    /// Give at most this many. If there are more, a `Link` header has the next page's URL.
    #[param(minimum = 1)]
    pub limit: Option<u64>,
}

/// The parameters of a query.
#[derive(Default)]
pub struct Params {
    pub at: At,
    pub page: Page,
    wanted: Wanted,
}

impl Params {
    /// Reads the query of a route that takes the parameters `known`.
    pub fn parse(uri: &Uri, known: &[&str]) -> Result<Self> {
        let Self { mut at, mut page, mut wanted } = Self::default();
        for pair in uri.query().unwrap_or_default().split('&').filter(|pair| !pair.is_empty()) {
            let (key, text) = pair.split_once('=').unwrap_or((pair, ""));
            let (key, text) = (&*decode(key)?, &*decode(text)?);
            match known.contains(&key).then_some(key) {
                Some("index") => wanted.index.push(number(key, text)?),
                Some("value") => once(key, &mut wanted.value, text.into())?,
                Some("subtree") => once(key, &mut wanted.subtree, range(text)?)?,
                Some("extends") => once(key, &mut wanted.extends, number(key, text)?)?,
                Some("format") => {
                    once(key, &mut wanted.format, text.parse()?)?;
                }
                Some("at") => once(key, &mut at.at, number(key, text)?)?,
                Some("at_root") => once(key, &mut at.at_root, text.into())?,
                Some("after") => once(key, &mut page.after, text.into())?,
                Some("limit") => once(key, &mut page.limit, number(key, text)?)?,
                _ => {
                    let known = known.join(", ");
                    let message = format!("unknown parameter {key:?}; this route takes {known}");
                    return Err(ApiError::bad_request(message));
                }
            }
        }
        if page.limit == Some(0) {
            return Err(ApiError::bad_request("limit must be 1 or more"));
        }
        if at.at.is_some() && at.at_root.is_some() {
            return Err(ApiError::bad_request("give at or at_root, not both"));
        }
        Ok(Self { at, page, wanted })
    }

    pub fn into_proof(self, max_indexes: usize) -> Result<(Claim, Format, At)> {
        let Wanted { index, value, subtree, extends, format } = self.wanted;
        if index.len() > max_indexes {
            let count = index.len();
            let message = format!(
                "a proof takes at most {max_indexes} indexes, not {count}; ask for several proofs"
            );
            return Err(ApiError::new(Kind::TooManyIndexes, message));
        }
        let claim = match (index.is_empty(), value, subtree, extends) {
            (false, None, None, None) => Claim::Leaves(index),
            (true, Some(text), None, None) => Claim::Value(text),
            (true, None, Some(leaves), None) => Claim::Subtree(leaves),
            (true, None, None, Some(old_len)) => Claim::Extends(old_len),
            _ => {
                let message = "give exactly one of index (it may repeat), value, subtree, extends";
                return Err(ApiError::bad_request(message));
            }
        };
        Ok((claim, format.unwrap_or_default(), self.at))
    }
}

/// The `{name}` of `/v1/trees/{name}`. axum's `Path` would let a stray `%` pass as text.
pub fn name(uri: &Uri) -> Result<String> {
    segment(uri, 3).map(String::from)
}

/// The `{index}` of `/v1/trees/{name}/leaves/{index}`.
pub fn index(uri: &Uri) -> Result<u64> {
    number("index", &segment(uri, 5)?)
}

fn segment(uri: &Uri, place: usize) -> Result<Cow<'_, str>> {
    decode(uri.path().split('/').nth(place).unwrap_or_default())
}

fn decode(text: &str) -> Result<Cow<'_, str>> {
    if !text.contains('%') {
        return Ok(text.into());
    }
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let decoded = percent_decode_str(text).decode_utf8().ok();
    decoded.filter(|_| text.split('%').skip(1).all(is_escape)).ok_or_else(|| {
        ApiError::bad_request(format!("{text:?} is not percent-encoded UTF-8; a % is written %25"))
    })
}

fn once<T>(key: &str, slot: &mut Option<T>, value: T) -> Result<()> {
    match slot.replace(value) {
        None => Ok(()),
        Some(_) => Err(ApiError::bad_request(format!("{key} is given twice"))),
    }
}

fn number(key: &str, text: &str) -> Result<u64> {
    text.parse().ok().filter(|_| !text.starts_with('+')).ok_or_else(|| {
        ApiError::bad_request(format!("{key} must be a decimal number below 2^64, not {text:?}"))
    })
}

fn range(text: &str) -> Result<Range<u64>> {
    let bad = || ApiError::bad_request(format!("subtree must be START,END, not {text:?}"));
    let (start, end) = text.split_once(',').ok_or_else(bad)?;
    Ok(number("a subtree's start", start)?..number("a subtree's end", end)?)
}
