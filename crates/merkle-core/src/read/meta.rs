//! Metadata as it is printed and served. A program may store any bytes.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::Serialize;

use super::{ReadError, ReadErrorKind};

/// Marks a key that is written in hex. No key from `KEY=VALUE` has an `=`, so each of those stays text.
const HEX_KEY: &str = "=0x";

/// A metadata value in JSON, where bytes that are not UTF-8 cannot pass for text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum MetaValue {
    /// UTF-8.
    Text(String),
    /// Any other bytes.
    Binary {
        /// `0x` and two digits for each.
        hex: String,
    },
}

impl From<Vec<u8>> for MetaValue {
    fn from(bytes: Vec<u8>) -> Self {
        String::from_utf8(bytes).map_or_else(
            |other| Self::Binary { hex: const_hex::encode_prefixed(other.as_bytes()) },
            Self::Text,
        )
    }
}

/// A different text for each key, since a JSON object holds no key twice.
pub fn spell_meta_key(key: &[u8]) -> String {
    match str::from_utf8(key) {
        Ok(text) if !text.starts_with(HEX_KEY) => text.into(),
        _ => format!("{HEX_KEY}{}", const_hex::encode(key)),
    }
}

/// The inverse of [`spell_meta_key`].
pub fn parse_meta_key(text: &str) -> Result<Vec<u8>, ReadError> {
    let Some(digits) = text.strip_prefix(HEX_KEY) else { return Ok(text.into()) };
    const_hex::decode(digits).map_err(|cause| {
        let message = format_args!("the key {text:?} is not hex bytes: {cause}");
        ReadError::new(ReadErrorKind::BadRequest, message)
    })
}
