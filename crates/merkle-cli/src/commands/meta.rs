//! `meta`.

use std::fmt;
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::output::plain;

#[derive(Args)]
pub struct Meta {
    /// The store's directory
    store: PathBuf,
    /// The key; without it, all of them
    key: Option<String>,
    /// Read a kept version
    #[arg(long, value_name = "VERSION")]
    at: Option<u64>,
}

/// A program may store any bytes. In JSON, those that are not UTF-8 cannot pass for text.
#[derive(Serialize)]
#[serde(untagged)]
enum Bytes<'a> {
    Text(&'a str),
    Binary { hex: String },
}

impl<'a> Bytes<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        let binary = |_| Self::Binary { hex: const_hex::encode_prefixed(bytes) };
        str::from_utf8(bytes).map_or_else(binary, Self::Text)
    }
}

impl fmt::Display for Bytes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(&plain(text)),
            Self::Binary { hex } => f.write_str(hex),
        }
    }
}

/// Marks a key that is written in hex. No key from `--meta` has an `=`, so each of those stays text.
const HEX_KEY: &str = "=0x";

/// A different text for each key, since a JSON object holds no key twice.
fn spell(key: &[u8]) -> String {
    match str::from_utf8(key) {
        Ok(text) if !text.starts_with(HEX_KEY) => text.into(),
        _ => format!("{HEX_KEY}{}", const_hex::encode(key)),
    }
}

/// The inverse of [`spell`].
fn unspell(text: &str) -> Result<Vec<u8>> {
    let Some(digits) = text.strip_prefix(HEX_KEY) else { return Ok(text.into()) };
    const_hex::decode(digits)
        .map_err(|cause| Failure::Usage(format!("the key {text:?} is not hex bytes: {cause}")))
}

impl Meta {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let snapshot = context.open_to_read(&self.store)?.read()?;
        let version = self.at.unwrap_or(snapshot.version());
        let snapshot = snapshot.at(version)?;
        let Some(key) = self.key else {
            let entries = snapshot
                .meta_with_prefix("")
                .map(|entry| entry.map(|(key, value)| (spell(&key), Bytes::new(value))));
            return context.out.map(entries, |(key, value)| format!("{}={value}", plain(key)));
        };
        let found = snapshot.meta(unspell(&key)?)?.map(|value| (key.clone(), Bytes::new(value)));
        let missing = found.is_none().then(|| Failure::No(format!("metadata {key:?} is not set")));
        let entries = found.into_iter().map(Ok::<_, Failure>);
        context.out.map(entries, |(_, value)| value.to_string())?;
        missing.map_or(Ok(()), Err)
    }
}
