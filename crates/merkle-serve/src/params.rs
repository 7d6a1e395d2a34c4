//! Reading a request's URL. Whatever is unknown, repeated or in conflict is refused: a parameter
//! dropped in silence would give a valid proof of something else.

use std::borrow::Cow;
use std::fmt::Display;
use std::mem::take;
use std::ops::Range;

use axum::http::Uri;
use merkle_core::formats::Format;
use merkle_core::read::{Claim, Past, parse_meta_key};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use utoipa::IntoParams;

use crate::error::{ApiError, Kind};

type Result<T> = std::result::Result<T, ApiError>;

/// The most metadata keys in one log.
const MAX_KEYS: usize = 16;

/// Which version of the store to read.
#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[allow(dead_code, reason = "it only describes")]
pub struct Version {
    /// Read this kept version of the store.
    at: Option<u64>,
    /// Read the newest kept version that had the metadata `KEY=VALUE`, whose key must be exposed.
    at_meta: Option<String>,
}

/// Which state of a tree or list to read.
#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[allow(dead_code, reason = "it only describes")]
pub struct At {
    /// Read the newest kept version at which the tree or list had this root.
    at_root: Option<String>,
    /// Read the tree of the first so many leaves, as they are at that version.
    at_len: Option<u64>,
}

/// Which part of a log to give.
#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[allow(dead_code, reason = "it only describes")]
pub struct LogPage {
    /// Give this metadata with each head. Its key must be exposed. It may repeat.
    #[param(required = false)]
    meta: Vec<String>,
    /// Start with the newest version below this one.
    before: Option<u64>,
    /// Give at most this many: 100 by default, and never over 1,000. If there are more, a `Link`
    /// header has the next page's URL.
    #[param(minimum = 1)]
    limit: Option<u64>,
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
    /// Refuse a slot that is empty.
    member: Option<bool>,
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
    pub past: Option<Past>,
    pub at_len: Option<u64>,
    /// The metadata for a log.
    pub keys: Vec<Vec<u8>>,
    pub before: Option<u64>,
    pub page: Page,
    wanted: Wanted,
}

impl Params {
    /// Reads the query of a route that takes the parameters `known`. Each metadata key in it must
    /// start with one of `prefixes`.
    pub fn parse(uri: &Uri, known: &[&str], prefixes: &[Vec<u8>]) -> Result<Self> {
        let Self { mut at_len, mut keys, mut before, mut page, mut wanted, .. } = Self::default();
        let (mut at, mut at_root, mut at_meta) = (None, None, None);
        for pair in uri.query().unwrap_or_default().split('&').filter(|pair| !pair.is_empty()) {
            let (key, text) = pair.split_once('=').unwrap_or((pair, ""));
            // Forms write a space as `+`. In a name it has always stood for itself.
            let spaced = matches!(key, "at_meta" | "meta").then(|| text.replace('+', " "));
            let (key, text) = (&*decode(key)?, &*decode(spaced.as_deref().unwrap_or(text))?);
            match known.contains(&key).then_some(key) {
                Some("index") => wanted.index.push(number(key, text)?),
                Some("value") => once(key, &mut wanted.value, text.into())?,
                Some("subtree") => once(key, &mut wanted.subtree, range(text)?)?,
                Some("extends") => once(key, &mut wanted.extends, number(key, text)?)?,
                Some("format") => {
                    once(key, &mut wanted.format, text.parse()?)?;
                }
                Some("member") => once(key, &mut wanted.member, boolean(key, text)?)?,
                Some("at") => once(key, &mut at, Past::Version(number(key, text)?))?,
                Some("at_root") => once(key, &mut at_root, Past::Root(text.into()))?,
                Some("at_meta") => once(key, &mut at_meta, key_value(text, prefixes)?)?,
                Some("at_len") => once(key, &mut at_len, number(key, text)?)?,
                Some("meta") if keys.len() == MAX_KEYS => {
                    return Err(ApiError::bad_request(format!("give at most {MAX_KEYS} of meta")));
                }
                Some("meta") => keys.push(exposed(text, prefixes)?),
                Some("before") => once(key, &mut before, number(key, text)?)?,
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
        let mut pasts = [at, at_root, at_meta].into_iter().flatten();
        let (past, None) = (pasts.next(), pasts.next()) else {
            return Err(ApiError::bad_request("give at most one of at, at_root and at_meta"));
        };
        Ok(Self { past, at_len, keys, before, page, wanted })
    }

    /// The claim, its format, and whether it must be of members.
    pub fn take_proof(&mut self, max_indexes: usize) -> Result<(Claim, Format, bool)> {
        let Wanted { index, value, subtree, extends, member, format } = take(&mut self.wanted);
        if member == Some(true) && (subtree.is_some() || extends.is_some()) {
            return Err(ApiError::bad_request("member goes with index or value"));
        }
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
        Ok((claim, format.unwrap_or_default(), member == Some(true)))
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

/// The `{key}` of `/v1/meta/{key}`, which may have a `/` in it.
pub fn key(uri: &Uri) -> Result<String> {
    decode(uri.path().splitn(4, '/').nth(3).unwrap_or_default()).map(String::from)
}

/// The key written as `text`. The refusal is the same whether it is set or not.
pub fn exposed(text: &str, prefixes: &[Vec<u8>]) -> Result<Vec<u8>> {
    let key = parse_meta_key(text)?;
    if prefixes.iter().any(|prefix| key.starts_with(prefix)) {
        return Ok(key);
    }
    Err(ApiError::new(
        Kind::MetaNotExposed,
        format!("this server does not expose metadata {text:?}"),
    ))
}

fn key_value(text: &str, prefixes: &[Vec<u8>]) -> Result<Past> {
    let bad = || ApiError::bad_request(format!("at_meta must be KEY=VALUE, not {text:?}"));
    let (key, value) = text.split_once('=').filter(|(key, _)| !key.is_empty()).ok_or_else(bad)?;
    Ok(Past::Meta(exposed(key, prefixes)?, value.into()))
}

pub fn encode(text: &str) -> impl Display {
    utf8_percent_encode(text, NON_ALPHANUMERIC)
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

fn boolean(key: &str, text: &str) -> Result<bool> {
    text.parse()
        .map_err(|_| ApiError::bad_request(format!("{key} must be true or false, not {text:?}")))
}

fn range(text: &str) -> Result<Range<u64>> {
    let bad = || ApiError::bad_request(format!("subtree must be START,END, not {text:?}"));
    let (start, end) = text.split_once(',').ok_or_else(bad)?;
    Ok(number("a subtree's start", start)?..number("a subtree's end", end)?)
}
