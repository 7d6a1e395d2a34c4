//! Requests and replies as they cross to JavaScript.

use std::{fmt, io};

use merkle_core::formats::Format;
use merkle_core::read::parse_meta_key;
use merkle_core::{HashFn, Value};
use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize};
use serde_path_to_error::Segment;

use crate::failure::{Failure, Result};

/// A little less than V8's longest string.
const MAX_REPLY_BYTES: usize = 500 << 20;

/// Reads a request. The fields of its options have the names that the caller used.
pub fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).or_else(|_| {
        let again = serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json));
        again.map_err(|error| {
            let cause = error.inner().to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
            let failure = Failure::bad_request(cause);
            match error.path().iter().rfind(|it| matches!(it, Segment::Map { .. })) {
                Some(field) if !cause.starts_with("unknown field") => failure.at(field),
                _ => failure,
            }
        })
    })
}

/// A value as it was written, since how it is read depends on the hash.
pub struct Spelled(pub String);

impl Spelled {
    pub fn value(&self, hash: &HashFn) -> Result<Value> {
        Ok(hash.parse_value(&self.0)?)
    }

    pub fn values(all: &[Self], hash: &HashFn) -> Result<Vec<Value>> {
        all.iter().map(|it| it.value(hash)).collect()
    }
}

impl<'de> Deserialize<'de> for Spelled {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let refuse = |_| de::Error::custom("a value is a bigint, a hex string or 32 bytes");
        String::deserialize(deserializer).map(Self).map_err(refuse)
    }
}

/// A hash, by its id.
pub struct HashId(pub HashFn);

impl<'de> Deserialize<'de> for HashId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        HashFn::builtin(&String::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
    }
}

/// A proof's format, by its name.
#[derive(Clone, Copy, Default)]
pub struct FormatName(pub Format);

impl<'de> Deserialize<'de> for FormatName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(de::Error::custom)
    }
}

/// A metadata key, as the command and the server spell it.
pub struct MetaKey(pub Vec<u8>);

impl<'de> Deserialize<'de> for MetaKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_meta_key(&String::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
    }
}

/// A metadata value, in hex.
pub struct MetaBytes(pub Vec<u8>);

impl<'de> Deserialize<'de> for MetaBytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        const_hex::decode(<&str>::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
    }
}

/// The 32-byte records of a bulk input.
pub fn records(input: &[u8]) -> Result<&[Value]> {
    bytemuck::try_cast_slice(input).map_err(|_| {
        let message =
            format_args!("{} bytes are not a whole number of 32-byte values", input.len());
        Failure::new("bad_value", message)
    })
}

pub fn text(input: &[u8]) -> Result<&str> {
    str::from_utf8(input).map_err(|cause| Failure::new("bad_format", cause))
}

pub enum Reply {
    Json(String),
    Bytes(Vec<u8>),
}

impl Reply {
    pub fn of(value: &impl Serialize) -> Result<Self> {
        let mut out = Bounded::default();
        out.push(value)?;
        Self::from_json(&out.0)
    }

    /// An array, which ends early if it grows too long.
    pub fn list<E: Into<Failure>>(
        items: impl Iterator<Item = Result<impl Serialize, E>>,
    ) -> Result<Self> {
        let mut out = Bounded(b"[".into());
        for item in items {
            if out.0.len() > 1 {
                out.0.push(b',');
            }
            out.push(&item.map_err(Into::into)?)?;
        }
        out.0.push(b']');
        Self::from_json(&out.0)
    }

    /// `JSON.parse` would round an integer from 2^53 on, so each goes as `{"":"digits"}`. No other
    /// object has an empty key.
    pub fn from_json(json: &[u8]) -> Result<Self> {
        let (mut rest, mut out) = (text(json)?, String::with_capacity(json.len()));
        while !rest.is_empty() {
            let token;
            (token, rest) = rest.split_at(token_len(rest));
            match token.parse::<u64>() {
                Ok(number) if number >> 53 > 0 => out.extend([r#"{"":""#, token, r#""}"#]),
                _ => out.push_str(token),
            }
        }
        if out.len() > MAX_REPLY_BYTES { Err(too_large()) } else { Ok(Self::Json(out)) }
    }
}

/// The length of the string, the digits or the other byte that `json` starts with.
fn token_len(json: &str) -> usize {
    if !json.starts_with('"') {
        return json.bytes().take_while(u8::is_ascii_digit).count().max(1);
    }
    let is_escaped =
        |at: usize| json[..at].bytes().rev().take_while(|&b| b == b'\\').count() % 2 == 1;
    let end = json.match_indices('"').find(|&(at, _)| at > 0 && !is_escaped(at));
    end.map_or(json.len(), |(at, _)| at + 1)
}

/// Text that is to become one string of JavaScript's.
#[derive(Default)]
pub struct Bounded(pub Vec<u8>);

impl Bounded {
    fn push(&mut self, value: &impl Serialize) -> Result<()> {
        serde_json::to_writer(self, value).map_err(|_| too_large())
    }
}

impl io::Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > MAX_REPLY_BYTES {
            return Err(io::Error::other(fmt::Error));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn too_large() -> Failure {
    let limit = MAX_REPLY_BYTES >> 20;
    let message =
        format_args!("the result is over {limit} MiB; ask for less, or use the merkle command");
    Failure::new("too_large", message)
}
